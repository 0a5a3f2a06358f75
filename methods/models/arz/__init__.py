"""The Aw-Rascle-Zhang model."""

from dataclasses import dataclass

from ...arrays import Array
from ..dense import DenseSystem, Products
from ..model import Model
from .dense import DenseArz
from .kernels import KERNELS


@dataclass(frozen=True)
class Arz(Model):
    name = "arz"
    kernels = KERNELS

    @property
    def variables(self) -> int:
        return 2

    @property
    def typical_speed(self) -> float:
        return max(self.ranges.wave_speed, self.least_speed)

    @property
    def dearness(self) -> float:
        """Roots or powers in every cell take longer than the rest of an update."""
        return 1 + self.relaxes * self.equilibrium.dearness + (self.equilibrium.steepness not in (1, 2, 3))

    def dense_system(self, products: Products, gamma: Array) -> DenseSystem:
        return DenseArz(self.case, products, gamma)
