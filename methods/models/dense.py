"""The Galerkin systems as the paper writes them, with P(u). States are arrays (cell, variable, mode).

Nothing here touches the compiled kernels, so these systems are their independent check.
"""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from ...cases import Case
from ..arrays import Array
from .equilibria.registry import equilibrium_of


def apply(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


class Products(Protocol):
    """What a system needs of a basis. Modes are always the last axis."""

    identity: Array
    one: Array  # the modes of the constant 1

    @property
    def phi(self) -> Array:
        """The functions at the points of `evaluate`."""
        ...

    def matrix(self, modes: Array) -> Array: ...

    def evaluate(self, modes: Array) -> Array: ...

    def project(self, values: Array) -> Array: ...


class DenseSystem(ABC):
    has_true_spectrum = False  # `spectrum` gives the Jacobian's eigenvalues, and not only bounds on them
    inverts_density = True  # so P(ρ) must be positive definite

    def __init__(self, case: Case, algebra: Products, parameters: Array) -> None:
        """`parameters` holds the modes of the laws' parameters. `law` has their values at the points of `evaluate`."""
        self.case, self.algebra, self.P = case, algebra, algebra.matrix
        law = equilibrium_of(case.model)
        self.law = law if law.is_fixed else law.at(algebra.evaluate(parameters).T)
        self.power = int(law.exponent) if law.exponent is not None and law.exponent.is_integer() else None

    @abstractmethod
    def load(self, density: Array, momentum: Array) -> Array: ...

    @abstractmethod
    def flux(self, u: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, u: Array) -> Array:
        """∂flux/∂u, with rows and columns in the order of `u[cell].ravel()`."""

    @abstractmethod
    def extreme_speeds(self, u: Array) -> list[Array]:
        """The modes of functions of ξ that bound the wave speeds."""

    @abstractmethod
    def equilibrium(self, u: Array) -> Array: ...

    @abstractmethod
    def momentum(self, u: Array) -> Array: ...

    def random_states(self, density: Array, to_modes: Array, random: np.random.Generator) -> Array:
        """Admissible states with these densities at the nodes, from which `to_modes` leads to the modes."""
        rho = density @ to_modes
        w = random.uniform(0, 1, density.shape) @ to_modes + self.hesitation(rho)[0]
        return self.load(rho, apply(self.P(rho), w))

    def density(self, u: Array) -> Array:
        return u[:, 0]

    def velocity(self, u: Array) -> Array:
        rho = self.density(u)
        return np.linalg.solve(self.P(rho), self.momentum(u)[..., None])[..., 0] - self.hesitation(rho)[0]

    def spectrum(self, u: Array) -> Array:
        """The eigenvalues whose largest modulus is the spectral viscosity."""
        return np.concatenate([np.linalg.eigvalsh(self.P(speed)) for speed in self.extreme_speeds(u)], axis=1)

    def times(self, values: Array) -> Array:
        """In each cell, the matrix of the product with a function that has these values at the points."""
        return self.algebra.project(values[:, None, :] * self.algebra.phi.T)

    def hesitation(self, rho: Array) -> tuple[Array, Array]:
        """h = P(ρ)^(γ−1) ρ and ∂h/∂ρ. Any other h than a whole power is projected."""
        algebra = self.algebra
        if self.power is None:
            values = np.maximum(algebra.evaluate(rho), 1e-100)
            return algebra.project(self.law.hesitation(values)), self.times(self.law.hesitation_slope(values))
        h, slope = rho, algebra.identity
        for _ in range(self.power - 1):
            p_rho = self.P(rho)
            h, slope = apply(p_rho, h), self.P(h) + p_rho @ slope
        return h, slope
