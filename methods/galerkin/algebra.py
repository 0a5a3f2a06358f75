"""The literal Galerkin product P(u) = Σ u_l M_l, and what can be measured from it."""

from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from ..arrays import Array
from .bases import Basis
from .chaos import Chaos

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

    def __init__(self, basis: Basis | Chaos) -> None:
        self.basis, self.size = basis, basis.size
        self.identity = np.eye(self.size)
        self.one = self.identity[0]

    @cached_property
    def triple(self) -> Array:
        return self.basis.triple_products()

    @property
    def phi(self) -> Array:
        return self.basis.quadrature[1]

    def matrix(self, modes: Array) -> Array:
        if isinstance(self.basis, Basis):
            return np.tensordot(modes, self.triple, axes=1)
        return (modes.reshape(-1, self.size) @ self._sparse_triple).reshape(*modes.shape, self.size)

    @cached_property
    def _sparse_triple(self) -> Any:
        from scipy.sparse import csr_array

        modes, values = cast(Chaos, self.basis).triples
        return csr_array((values, (modes[:, 0], modes[:, 1] * self.size + modes[:, 2])), (self.size, self.size**2))

    def evaluate(self, modes: Array) -> Array:
        return modes @ self.phi.T

    def project(self, values: Array) -> Array:
        """The modes of a function that no product gives, from its values at the points of `evaluate`."""
        return (values * self.basis.quadrature[0].weights) @ self.phi

    @cached_property
    def eigenvectors(self) -> Array:
        """Of one P(u) with well separated eigenvalues: the V of (A3), if there is one."""
        nodes, phi = self.basis.at_nodes
        staircase = (np.arange(len(phi)) * nodes.weights) @ phi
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
