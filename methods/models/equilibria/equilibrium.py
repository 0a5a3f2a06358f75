"""The laws of one case: its diagram, its hesitation and their parameters. Other code asks this, and not either law."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....cases.schema.laws import DENSITIES
from ...arrays import ROUND_OFF, Array
from .laws import Diagram, Hesitation, Parameters

# Changes of a wave speed below this are rounding, as on the straight part of a diagram.
_LEVEL = 1e-9


@dataclass(frozen=True)
class Equilibrium:
    """V(ρ) and h(ρ). Densities are fractions of the jam density, and speeds of the free speed.

    Args:
        diagram: V.
        hesitation_law: h.
        velocities: Of the discrete Maxwellian, which μ needs under every diagram.
        parameters: As `laws` describes them. One that is random is None, until `at` gives it its values.
    """

    diagram: Diagram
    hesitation_law: Hesitation
    velocities: int = 5
    parameters: Parameters = (1.0,)

    @property
    def is_fixed(self) -> bool:
        """Whether the laws are the same in every realisation."""
        return all(isinstance(each, float) for each in self.parameters)

    def at(self, values: Array) -> "Equilibrium":
        """With the parameters on the last axis of `values`. The other axes broadcast against the densities."""
        return replace(self, parameters=tuple(np.moveaxis(values, -1, 0)))

    @property
    def for_lwr(self) -> "Equilibrium":
        """With h = V(0) − V. ARZ with w = V(0) is then LWR."""
        return replace(self, hesitation_law=self.diagram.own_hesitation or self.hesitation_law)

    @property
    def classes(self) -> int:
        return self.diagram.classes

    @property
    def exponent(self) -> Any:
        """γ if h = ρ^γ and γ is known, and otherwise None."""
        return self.hesitation_law.exponent(self.parameters)

    def shares(self, density: Array) -> tuple[Array, Array]:
        """The speeds at equilibrium and the share of cars at each. Above the jam density they are those at it."""
        return self.diagram.spread(np.clip(density, 0.0, 1.0), self.parameters)

    def speed(self, density: Array) -> Array:
        return self.diagram.speed(np.clip(density, 0.0, 1.0), self.parameters)

    @property
    def empty_speed(self) -> Array:
        """V(0). It is the speed that is reported for an empty road."""
        return self.speed(np.zeros(np.shape(self.parameters[0])))

    def speed_slope(self, density: Array) -> Array:
        """V′(ρ), for ρ in [0, 1]."""
        return self.diagram.slope(density, self.parameters)

    def wave_speed(self, density: Array) -> Array:
        """LWR's (ρV)′, for ρ in [0, 1]."""
        return self.speed(density) + density * self.speed_slope(density)

    def hesitation(self, density: Array) -> Array:
        return self.hesitation_law.value(density, self.parameters)

    def hesitation_slope(self, density: Array) -> Array:
        return self.hesitation_law.slope(density, self.parameters)

    def slowing(self, density: Array) -> Array:
        """(ρh)′. The slow wave of cars with a given w runs at w less this."""
        return self.hesitation(density) + density * self.hesitation_slope(density)

    def density_at(self, hesitation: Array, highest: float = 1e3) -> Array:
        """The least density with this hesitation, by bisection; or `highest` if there is none below that."""
        low, high = np.zeros_like(hesitation), np.full_like(hesitation, highest)
        for _ in range(64):
            is_below = self.hesitation(middle := (low + high) / 2) < hesitation
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.where(hesitation > 0, high, 0.0)

    def largest_lag(self, hesitation: float) -> float:
        """The largest ρh′, by which the slow wave lags behind the cars, where h is at most `hesitation`."""
        return float(np.max(self.hesitation_law.largest_lag(hesitation, self.parameters)))

    def attracting_w(self, density: Array) -> list[Array]:
        """Values that span the v + h(ρ) of all cars at equilibrium at these densities."""
        if self.classes:  # the fastest class has the free speed, and from ρ = ½ on the slowest stands
            return [1 + self.hesitation(density), self.hesitation(np.maximum(density, 0.5))]
        return [self.speed(density) + self.hesitation(density)]

    # The questions below hold for all the parameters, which must be numbers or columns.

    @property
    def is_singular(self) -> bool:
        return self.hesitation_law.is_singular(self.parameters)

    @property
    def has_one_equilibrium_w(self) -> bool:
        """Whether h = V(0) − V, so that all cars at equilibrium have the same w."""
        w = self.speed(DENSITIES) + self.hesitation(DENSITIES)
        return not self.classes and bool(np.ptp(w, axis=-1).max() < ROUND_OFF)

    @property
    def has_linear_hesitation(self) -> bool:
        """Whether h = ρ."""
        return bool(np.abs(self.hesitation(2 * DENSITIES) - 2 * DENSITIES).max() < ROUND_OFF)

    @property
    def is_concave(self) -> bool:
        """Whether the flow ρ (w − h) of cars with one w is concave up to the jam density."""
        return bool(np.diff(self.slowing(DENSITIES)).min() > -_LEVEL)

    def has_one_capacity(self, lowest_w: float, highest_w: float, highest_density: float) -> bool:
        """Whether the flow ρ (w − h) rises to one maximum and then falls, for each w in the range."""
        slowing = self.slowing(highest_density * DENSITIES)
        rises_again = (
            np.minimum(np.maximum.accumulate(slowing, axis=-1), highest_w)
            > np.maximum(slowing, lowest_w - 2 * _LEVEL) + _LEVEL
        )
        return not rises_again.any()
