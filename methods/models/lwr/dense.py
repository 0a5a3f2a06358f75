"""The literal Galerkin system of LWR."""

import numpy as np

from ...arrays import Array
from ..dense import DenseSystem, apply


class DenseLwr(DenseSystem):
    has_true_spectrum = True
    inverts_density = False

    def load(self, density: Array, momentum: Array) -> Array:
        return density[:, None]

    def momentum(self, u: Array) -> Array:
        return apply(self.P(u[:, 0]), self.velocity(u) + self.hesitation(u[:, 0])[0])

    def velocity(self, u: Array) -> Array:
        if self.law.diagram.is_linear:
            return self.algebra.one - u[:, 0]
        return self.algebra.project(self.law.speed(self.algebra.evaluate(u[:, 0])))

    def flux(self, u: Array) -> Array:
        if self.law.diagram.is_linear:
            return u - apply(self.P(u), u)
        values = self.algebra.evaluate(u[:, 0])
        return self.algebra.project(values * self.law.speed(values))[:, None]

    def jacobian(self, u: Array) -> Array:
        if self.law.diagram.is_linear:
            return self.algebra.identity - 2 * self.P(u[:, 0])
        return self.times(self.law.wave_speed(self.algebra.evaluate(u[:, 0]).clip(0, 1)))

    def extreme_speeds(self, u: Array) -> list[Array]:
        return [self.jacobian(u) @ self.algebra.one]

    def spectrum(self, u: Array) -> Array:
        return np.linalg.eigvalsh(self.jacobian(u))

    def equilibrium(self, u: Array) -> Array:
        return u
