"""The Lighthill-Whitham-Richards model (Lighthill and Whitham, 1955; Richards, 1956), the limit ε → 0."""

from dataclasses import dataclass

import numpy as np

from ....cases.schema.laws import DENSITIES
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
    exact_solutions = ("constant state", "Riemann solution", "Lax-Hopf formula", "Osher's formula")
    exact_scope = "an exact solution only for one jump on an open road, unless the flow ρV is concave"
    has_lagrangian_form = True
    has_sparse_form = True

    @property
    def variables(self) -> int:
        return 1

    @property
    def typical_speed(self) -> float:
        return max(*self.reach, self.least_speed)

    def _reach(self) -> tuple[float, float]:
        waves = self.extremes.wave_speed(np.linspace(self.ranges.density_low, self.ranges.density_high, 65))
        return -float(waves.min()), float(waves.max())

    def as_solved(self, equilibrium: Equilibrium) -> Equilibrium:
        return equilibrium.for_lwr

    @property
    def update_cost(self) -> float:
        return 1 + self.equilibrium.diagram.update_cost

    @property
    def has_one_capacity(self) -> bool:
        signs = np.sign(np.atleast_2d(self.extremes.wave_speed(DENSITIES)).round(9))
        return bool((signs[np.minimum.accumulate(signs, axis=-1) < 0] <= 0).all())

    def decline(self) -> str | None:
        if where := self.extremes.diagram.unbounded_waves(self.extremes.parameters):
            model = self.case.model
            law = f"speed = {model.speed!r}" if model.speed else f"equilibrium = {model.equilibrium!r}"
            return (
                f"lwr cannot take {law}: its wave speed (ρV)′ is unbounded {where}, "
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
        return np.abs(equilibrium.wave_speed(DENSITIES))

    def dense_system(self, products: Products, parameters: Array) -> DenseSystem:
        return DenseLwr(self.case, products, parameters)
