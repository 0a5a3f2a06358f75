"""The literal Galerkin product P(u) = Σ u_l M_l, and what can be measured from it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .bases import Basis

# Triple products are exact to about 1e-14; a basis that fails, fails by more than 0.1.
ASSUMPTION_TOLERANCE = 1e-10


class Assumptions(NamedTuple):
    """Relative defects of the paper's (A1) to (A3). Each is zero where the assumption holds."""

    a1: float  # the M_l commute
    a2: float  # P(u) and P(z) commute, for random u and z
    a3: float  # one V diagonalises every M_l
    orthonormality: float  # M_0 = I

    @property
    def hold(self) -> bool:
        return max(self.a1, self.a2, self.a3) < ASSUMPTION_TOLERANCE


def commutator_norm(first: Array, second: Array) -> Array:
    """‖AB − BA‖ / (‖A‖ ‖B‖) in the Frobenius norm."""
    sizes = np.linalg.norm(first, axis=(-2, -1)) * np.linalg.norm(second, axis=(-2, -1))
    return np.linalg.norm(first @ second - second @ first, axis=(-2, -1)) / np.maximum(sizes, 1e-300)


class Algebra:
    """Arithmetic on modes, which are always the last axis."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.size = basis, basis.size
        self.triple = basis.triple_products()
        self.identity = np.eye(self.size)
        self.one = self.identity[0]
        # Wavelets use their own nodes, where this rule and P agree. Legendre's is exact for P.
        per_element = 3 * basis.per_element // 2 + 1 if basis.family == "legendre" else basis.per_element
        self.points, self.weights = basis.rule(per_element)
        self.phi = basis.values(self.points)

    def matrix(self, modes: Array) -> Array:
        return np.tensordot(modes, self.triple, axes=1)

    def evaluate(self, modes: Array) -> Array:
        return modes @ self.phi.T

    def project(self, values: Array) -> Array:
        """The modes of a function that no product gives, from its values at `points`."""
        return (values * self.weights) @ self.phi

    @cached_property
    def eigenvectors(self) -> Array:
        """Of one P(u) with well separated eigenvalues: the V of (A3), if there is one."""
        nodes = self.basis.nodes
        staircase = (np.arange(self.size) * nodes.weights) @ self.basis.values(nodes.points)
        return np.linalg.eigh(self.matrix(staircase))[1]

    def eigenvalues(self, modes: Array) -> Array:
        """D(u) of (A3), in the order of `eigenvectors`."""
        return modes @ self.eigenvectors / self.eigenvectors[0]

    def diagonalisation_defect(self) -> float:
        rotated = self.eigenvectors.T @ self.triple @ self.eigenvectors
        return float(np.abs(rotated * (1 - self.identity)).max() / np.abs(rotated).max())

    def assumptions(self) -> Assumptions:
        first, second = self.matrix(np.random.default_rng(0).standard_normal((2, 32, self.size)))
        return Assumptions(
            a1=max(float(commutator_norm(m, self.triple[i:]).max()) for i, m in enumerate(self.triple)),
            a2=float(commutator_norm(first, second).max()),
            a3=self.diagonalisation_defect(),
            orthonormality=float(np.abs(self.triple[0] - self.identity).max()),
        )
