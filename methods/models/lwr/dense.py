"""The literal Galerkin system of LWR."""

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
        return self.algebra.one - u[:, 0]

    def flux(self, u: Array) -> Array:
        return u - apply(self.P(u), u)

    def jacobian(self, u: Array) -> Array:
        return self.algebra.identity - 2 * self.P(u[:, 0])

    def extreme_speeds(self, u: Array) -> list[Array]:
        return [self.algebra.one - 2 * u[:, 0]]

    def equilibrium(self, u: Array) -> Array:
        return u
