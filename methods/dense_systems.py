"""The Galerkin systems as the paper writes them, with P(u). States are arrays (cell, variable, mode).

Nothing here touches the compiled kernels, so these systems are their independent check.
"""

from abc import ABC, abstractmethod

import numpy as np

from .algebra import Algebra, apply
from .arrays import Array
from .physics.maxwellian import equilibrium_shares, equilibrium_speed
from .problem import Problem
from .ranges import starts_maxwellian


class DenseSystem(ABC):
    def __init__(self, problem: Problem, algebra: Algebra, gamma: Array) -> None:
        """`gamma` holds the modes of γ."""
        self.problem, self.algebra, self.model = problem, algebra, problem.case.model
        self.P = algebra.matrix
        fixed = self.model.gamma
        self.power = int(fixed) if isinstance(fixed, float) and fixed.is_integer() else None
        self.gamma = algebra.evaluate(gamma)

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

    def density(self, u: Array) -> Array:
        return u[:, 0]

    def velocity(self, u: Array) -> Array:
        rho = self.density(u)
        return np.linalg.solve(self.P(rho), self.momentum(u)[..., None])[..., 0] - self.hesitation(rho)[0]

    def spectrum(self, u: Array) -> Array:
        """The eigenvalues whose largest modulus is the spectral viscosity."""
        return np.concatenate([np.linalg.eigvalsh(self.P(speed)) for speed in self.extreme_speeds(u)], axis=1)

    def hesitation(self, rho: Array) -> tuple[Array, Array]:
        """h = P(ρ)^(γ−1) ρ and ∂h/∂ρ. Where γ is no whole number, the projection of ρ(ξ)^γ."""
        algebra = self.algebra
        if self.power is None:
            values = np.maximum(algebra.evaluate(rho), 1e-100)
            slopes = self.gamma * values ** (self.gamma - 1)
            return algebra.project(values**self.gamma), algebra.project(slopes[:, None, :] * algebra.phi.T)
        h, slope = rho, algebra.identity
        for _ in range(self.power - 1):
            p_rho = self.P(rho)
            h, slope = apply(p_rho, h), self.P(h) + p_rho @ slope
        return h, slope


class DenseArz(DenseSystem):
    def load(self, density: Array, momentum: Array) -> Array:
        return np.stack([density, momentum], axis=1)

    def momentum(self, u: Array) -> Array:
        return u[:, 1]

    def flux(self, u: Array) -> Array:
        rho, q = u[:, 0], u[:, 1]
        p_h, w = self.P(self.hesitation(rho)[0]), np.linalg.solve(self.P(rho), q[..., None])[..., 0]
        return np.stack([q - apply(p_h, rho), apply(self.P(q), w) - apply(p_h, q)], axis=1)

    def jacobian(self, u: Array) -> Array:
        rho, q = u[:, 0], u[:, 1]
        h, slope = self.hesitation(rho)
        p_rho, p_q, p_h = self.P(rho), self.P(q), self.P(h)
        inverse = np.linalg.inv(p_rho)
        p_w, ratio = self.P(apply(inverse, q)), p_q @ inverse
        identity = np.broadcast_to(self.algebra.identity, p_h.shape)
        return np.block([[-p_h - p_rho @ slope, identity], [-ratio @ p_w - p_q @ slope, p_w + ratio - p_h]])

    def spectrum(self, u: Array) -> Array:
        return np.linalg.eigvals(self.jacobian(u))

    def extreme_speeds(self, u: Array) -> list[Array]:
        v = self.velocity(u)
        return [v, v - apply(self.hesitation(u[:, 0])[1], u[:, 0])]

    def equilibrium(self, u: Array) -> Array:
        rho, values = u[:, 0], self.algebra.evaluate(u[:, 0])
        flow = values * equilibrium_speed(values, self.model.equilibrium, self.model.velocities)
        return self.load(rho, self.algebra.project(flow) + apply(self.P(self.hesitation(rho)[0]), rho))


class DenseLwr(DenseSystem):
    def load(self, density: Array, momentum: Array) -> Array:
        return density[:, None]

    def momentum(self, u: Array) -> Array:
        return apply(self.P(u[:, 0]), self.velocity(u) + self.hesitation(u[:, 0])[0])

    def velocity(self, u: Array) -> Array:
        return self.algebra.one - u[:, 0]

    def flux(self, u: Array) -> Array:
        return u - apply(self.P(u), u)

    def jacobian(self, u: Array) -> Array:
        return self.algebra.identity - 2 * self.P(u[:, 0])

    def extreme_speeds(self, u: Array) -> list[Array]:
        return [self.algebra.one - 2 * u[:, 0]]

    def equilibrium(self, u: Array) -> Array:
        return u


class DenseBgk(DenseSystem):
    def load(self, density: Array, momentum: Array) -> Array:
        if starts_maxwellian(self.problem.case):
            return self.maxwellian(density)
        rho = self.algebra.evaluate(density)
        return self._deposit(rho[..., None], (self.algebra.evaluate(momentum) / rho)[..., None])

    def density(self, u: Array) -> Array:
        return u.sum(axis=1)

    def momentum(self, u: Array) -> Array:
        return self.problem.w @ u

    def flux(self, u: Array) -> Array:
        return self.problem.w[:, None] * u - u @ self.P(self.hesitation(self.density(u))[0])

    def jacobian(self, u: Array) -> Array:
        cells, nodes, size = u.shape
        h, slope = self.hesitation(self.density(u))
        blocks = np.repeat(-(self.P(u) @ slope[..., None, :, :])[:, :, :, None, :], nodes, axis=3)
        p_h = self.P(h)
        for node, w in enumerate(self.problem.w):
            blocks[:, node, :, node, :] += w * self.algebra.identity - p_h
        return blocks.reshape(cells, nodes * size, nodes * size)

    def extreme_speeds(self, u: Array) -> list[Array]:
        rho, w, one = self.density(u), self.problem.w, self.algebra.one
        h, slope = self.hesitation(rho)
        return [w[-1] * one - h, w[0] * one - h - apply(slope, rho)]

    def equilibrium(self, u: Array) -> Array:
        return self.maxwellian(self.density(u))

    def maxwellian(self, density: Array) -> Array:
        """The modes of M_g(w; ρ(ξ))."""
        rho = self.algebra.evaluate(density)
        speeds, shares = equilibrium_shares(rho, self.model.equilibrium, self.model.velocities)
        return self._deposit(rho[..., None] * shares, speeds + (np.abs(rho) ** self.gamma)[..., None])

    def _deposit(self, masses: Array, w: Array) -> Array:
        """Dirac masses, given as (cell, point, mass), on hat functions in w. One off the grid gives NaN."""
        grid = self.problem.w
        hats = np.maximum(1 - np.abs(w[:, None] - grid[:, None, None]) / (grid[1] - grid[0]), 0)
        masses = np.where((masses != 0) & ((w < grid[0]) | (w > grid[-1])), np.nan, masses)
        return self.algebra.project((hats * masses[:, None]).sum(axis=-1))


SYSTEMS: dict[str, type[DenseSystem]] = {"arz": DenseArz, "bgk": DenseBgk, "lwr": DenseLwr}
