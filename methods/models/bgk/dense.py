"""The literal Galerkin system of BGK."""

import numpy as np

from ....cases import Case
from ...arrays import Array
from ..dense import DenseSystem, Products, apply
from ..ranges import starts_maxwellian


class DenseBgk(DenseSystem):
    def __init__(self, case: Case, algebra: Products, parameters: Array, w: Array) -> None:
        super().__init__(case, algebra, parameters)
        self.w = w

    def random_states(self, density: Array, to_modes: Array, random: np.random.Generator) -> Array:
        shares = random.dirichlet(np.full(len(self.w), 0.5), density.shape)
        return (density[..., None] * shares).swapaxes(1, 2) @ to_modes

    def load(self, density: Array, momentum: Array) -> Array:
        if starts_maxwellian(self.case):
            return self.maxwellian(density)
        rho = self.algebra.evaluate(density)
        return self._deposit(rho[..., None], (self.algebra.evaluate(momentum) / rho)[..., None])

    def density(self, u: Array) -> Array:
        return u.sum(axis=1)

    def momentum(self, u: Array) -> Array:
        return self.w @ u

    def flux(self, u: Array) -> Array:
        return self.w[:, None] * u - u @ self.P(self.hesitation(self.density(u))[0])

    def jacobian(self, u: Array) -> Array:
        cells, nodes, size = u.shape
        h, slope = self.hesitation(self.density(u))
        blocks = np.repeat(-(self.P(u) @ slope[..., None, :, :])[:, :, :, None, :], nodes, axis=3)
        p_h = self.P(h)
        for node, w in enumerate(self.w):
            blocks[:, node, :, node, :] += w * self.algebra.identity - p_h
        return blocks.reshape(cells, nodes * size, nodes * size)

    def extreme_speeds(self, u: Array) -> list[Array]:
        rho, w, one = self.density(u), self.w, self.algebra.one
        h, slope = self.hesitation(rho)
        return [w[-1] * one - h, w[0] * one - h - apply(slope, rho)]

    def equilibrium(self, u: Array) -> Array:
        return self.maxwellian(self.density(u))

    def maxwellian(self, density: Array) -> Array:
        """The modes of M_g(w; ρ(ξ))."""
        rho = self.algebra.evaluate(density)
        speeds, shares = self.law.shares(rho)
        return self._deposit(rho[..., None] * shares, speeds + self.law.hesitation(np.abs(rho))[..., None])

    def _deposit(self, masses: Array, w: Array) -> Array:
        """Dirac masses, given as (cell, point, mass), on hat functions in w. One off the grid gives NaN."""
        grid = self.w
        hats = np.maximum(1 - np.abs(w[:, None] - grid[:, None, None]) / (grid[1] - grid[0]), 0)
        masses = np.where((masses != 0) & ((w < grid[0]) | (w > grid[-1])), np.nan, masses)
        return self.algebra.project((hats * masses[:, None]).sum(axis=-1))
