"""The Lighthill-Whitham-Richards model (Lighthill and Whitham, 1955; Richards, 1956), the limit ε → 0."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..dense import DenseSystem, Products
from ..equilibria.equilibrium import Equilibrium
from ..model import Model
from .dense import DenseLwr
from .kernels import KERNELS


@dataclass(frozen=True)
class Lwr(Model):
    name = "lwr"
    kernels = KERNELS
    is_scalar = True
    exact_solutions = ("constant state", "Riemann solution", "Lax-Hopf formula")
    exact_scope = "an exact solution only under 'greenshields' and 'triangular'"
    has_lagrangian_form = True

    @property
    def variables(self) -> int:
        return 1

    @property
    def typical_speed(self) -> float:
        return max(*self.reach, self.least_speed)

    def _reach(self) -> tuple[float, float]:
        """The flow is concave. So the fastest waves are those of the least and the greatest density."""
        rho = np.tile([self.ranges.density_low, self.ranges.density_high], (2, 1))
        waves = self.extremes.speed(rho) + rho * self.extremes.speed_slope(rho)
        return -float(waves.min()), float(waves.max())

    def decline(self) -> str | None:
        if where := self.equilibrium.unbounded_waves:
            return (
                f"lwr cannot take equilibrium = {self.equilibrium.name!r}: its wave speed (ρV)′ is unbounded {where}, "
                "so no time step meets the CFL condition. Use 'greenshields', or arz with a small epsilon"
            )
        return super().decline()

    @property
    def highest_density(self) -> float:
        return 1.0

    @property
    def has_maximum_principle(self) -> bool:
        return True

    @property
    def can_empty(self) -> bool:
        return self.ranges.density_low == 0

    def boundary_wave_speed(self, equilibrium: Equilibrium, density: Array, speed: Array) -> Array:
        return equilibrium.lwr_steepness(equilibrium.steepness)

    def dense_system(self, products: Products, gamma: Array) -> DenseSystem:
        return DenseLwr(self.case, products, gamma)
