"""What ARZ and BGK share: each driver carries w = v + h(ρ), a Lagrangian marker that only relaxation changes."""

import numpy as np

from .model import Model


class MarkerModel(Model):
    def _reach(self) -> tuple[float, float]:
        return self.largest_lag - self.ranges.speed_low, self.ranges.speed_high

    def decline(self) -> str | None:
        if self.extremes.is_singular and self.ranges.density_high >= 1:
            return "the hesitation is unbounded at the jam density, so every density of the case must stay below that"
        return super().decline()

    def _least_speed(self) -> float:
        """Under a singular hesitation, cars that brake have waves far faster than any in the data."""
        return max(super()._least_speed(), self.reach[0] * self.extremes.is_singular)

    @property
    def highest_density(self) -> float:
        """Traffic stands still once its hesitation has grown to the largest w, which may be above the jam density."""
        rho = np.geomspace(1, 1e3, 2001)
        is_reached = np.atleast_2d(self.extremes.hesitation(rho)).min(axis=0) < self.ranges.w_high
        return float(rho[min(int(is_reached.sum()), len(rho) - 1)])

    @property
    def can_empty(self) -> bool:
        """A stretch is empty from the start, or is left empty by cars that cannot keep up."""
        return self.ranges.density_low == 0 or self.ranges.w_low <= self.ranges.speed_high
