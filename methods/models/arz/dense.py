"""The literal Galerkin system of ARZ."""

import numpy as np

from ...arrays import Array
from ..dense import DenseSystem, apply


class DenseArz(DenseSystem):
    has_true_spectrum = True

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
        # A few cells at a time, because nothing can interrupt LAPACK.
        parts = np.array_split(u, min(len(u), len(u) * u[0].size ** 3 // 2**24 + 1))
        return np.concatenate([np.linalg.eigvals(self.jacobian(part)) for part in parts])

    def extreme_speeds(self, u: Array) -> list[Array]:
        v = self.velocity(u)
        return [v, v - apply(self.hesitation(u[:, 0])[1], u[:, 0])]

    def equilibrium(self, u: Array) -> Array:
        rho, values = u[:, 0], self.algebra.evaluate(u[:, 0])
        flow = values * self.law.speed(values)
        return self.load(rho, self.algebra.project(flow) + apply(self.P(self.hesitation(rho)[0]), rho))
