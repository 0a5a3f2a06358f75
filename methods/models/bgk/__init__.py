"""The kinetic model of Herty and Iacomini, with the relaxation operator of Bhatnagar, Gross and Krook (1954)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from .. import cells
from ..dense import DenseSystem, Products
from ..initial import Batch
from ..marker import MarkerModel
from ..ranges import starts_maxwellian
from .dense import DenseBgk
from .kernels import KERNELS

DEFAULT_W_NODES = 33


@dataclass(frozen=True)
class Bgk(MarkerModel):
    name = "bgk"
    kernels = KERNELS
    is_kinetic = True
    exact_solutions = (
        "constant state",
        "multi-class Riemann solution",
        "Lax-Hopf formula for one class",
        "Osher's formula for one class",
    )
    exact_scope = (
        "an exact solution only for a constant state, one jump on an open road with epsilon = inf and h = ρ, or one w "
        "that all cars keep, with h = V(0) − V and a concave flow. Faster cars overtake, so arz's solutions do not hold"
    )
    has_class_form = True
    spectral_form = "bgk"
    controls = ("arz", "lwr")

    @property
    def variables(self) -> int:
        return self.w_nodes or DEFAULT_W_NODES

    @property
    def masses(self) -> int:
        return self.variables

    @cached_property
    def w(self) -> Array:  # type: ignore[override]
        """The margin is for projections, which can overshoot the data a little."""
        low, high = self.ranges.w_low, self.ranges.w_high
        margin = 0.05 * (high - low) + 0.005
        return np.linspace(low - margin, high + margin, self.variables)

    @property
    def typical_speed(self) -> float:
        return max(self.ranges.wave_speed, self.least_speed) + (self.ranges.w_high - self.ranges.w_low) / 2

    def _reach(self) -> tuple[float, float]:
        """The slowest and the fastest drivers carry information too."""
        ranges, (backward, forward) = self.ranges, super()._reach()
        least = float(self.extremes.hesitation(np.array([ranges.density_low])).min())
        slowest = ranges.w_low - min(ranges.hesitation_high, float(self.extremes.hesitation(np.ones(1)).max()))
        return backward + max(ranges.speed_low - slowest, 0.0), max(forward, ranges.w_high - least)

    def decline(self) -> str | None:
        if self.case.road.ends:
            return (
                "bgk cannot take a prescribed boundary condition: a density and a mean speed do not say how the "
                "speeds of the entering cars are spread. Use arz or lwr"
            )
        return super().decline()

    @property
    def closure(self) -> str:
        return "kinetic" if self.equilibrium.classes else "arz"

    @property
    def other_breakdown(self) -> str:
        return f", or left the grid in w [{self.w[0]:.3g}, {self.w[-1]:.3g}],"

    def laws(self, batch: Batch) -> Array:
        laws = super().laws(batch)
        laws[:, cells.W_START], laws[:, cells.W_STEP] = self.w[0], self.w[1] - self.w[0]
        laws[:, cells.W_END] = self.variables
        laws[:, cells.STARTS_MAXWELLIAN] = starts_maxwellian(self.case)
        return laws

    def dense_system(self, products: Products, parameters: Array) -> DenseSystem:
        return DenseBgk(self.case, products, parameters, self.w)
