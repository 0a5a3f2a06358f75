"""The kinetic BGK model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from .. import cells
from ..dense import DenseSystem, Products
from ..model import Model
from ..ranges import starts_maxwellian
from .dense import DenseBgk
from .kernels import KERNELS

DEFAULT_W_NODES = 33


@dataclass(frozen=True)
class Bgk(Model):
    name = "bgk"
    kernels = KERNELS
    is_kinetic = True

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

    @property
    def closure(self) -> str:
        return "kinetic" if self.equilibrium.classes else "arz"

    @property
    def other_breakdown(self) -> str:
        return f", or left the grid in w [{self.w[0]:.3g}, {self.w[-1]:.3g}],"

    def laws(self, gamma: Array, epsilon: Array) -> Array:
        laws = super().laws(gamma, epsilon)
        laws[:, cells.W_START], laws[:, cells.W_STEP] = self.w[0], self.w[1] - self.w[0]
        laws[:, cells.STARTS_MAXWELLIAN] = starts_maxwellian(self.case)
        return laws

    def dense_system(self, products: Products, gamma: Array) -> DenseSystem:
        return DenseBgk(self.case, products, gamma, self.w)
