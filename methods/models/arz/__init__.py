"""The Aw-Rascle-Zhang model (Aw and Rascle, 2000; Zhang, 2002), with relaxation."""

from dataclasses import dataclass

import numpy as np

from ...arrays import ROUND_OFF, Array
from ..dense import DenseSystem, Products
from ..equilibria.equilibrium import Equilibrium
from ..marker import MarkerModel
from .dense import DenseArz
from .kernels import KERNELS


@dataclass(frozen=True)
class Arz(MarkerModel):
    name = "arz"
    kernels = KERNELS
    exact_solutions = ("constant state", "jamiton", "Riemann solution", "Lax-Hopf formula", "Osher's formula")
    exact_scope = (
        "an exact solution only for a constant state, a jamiton, one jump on an open road with epsilon = inf, or a "
        "uniform w with h = V(0) − V and a concave flow. Model lwr has one for any data if the flow is concave"
    )
    spectral_form = "arz"
    has_lagrangian_form = True
    has_sparse_form = True
    controls = ("lwr",)

    @property
    def variables(self) -> int:
        return 2

    @property
    def typical_speed(self) -> float:
        return max(self.ranges.wave_speed, self.least_speed)

    @property
    def update_cost(self) -> float:
        """Roots or powers in every cell take longer than the rest of an update."""
        return 1 + self.relaxes * self.equilibrium.diagram.update_cost + (self.equilibrium.exponent not in (1, 2, 3))

    @property
    def closure(self) -> str:
        return "arz"

    @property
    def has_maximum_principle(self) -> bool:
        """With one w for all cars it is a scalar law."""
        parts = (self.case.initial, *self.case.road.ends.values())
        is_at_equilibrium = all(isinstance(speed, str) for part in parts for speed in part.velocities)
        return is_at_equilibrium and self.ranges.w_high - self.ranges.w_low < ROUND_OFF

    def boundary_wave_speed(self, equilibrium: Equilibrium, density: Array, speed: Array) -> Array:
        return np.maximum(density * equilibrium.hesitation_slope(density), speed)

    def dense_system(self, products: Products, parameters: Array) -> DenseSystem:
        return DenseArz(self.case, products, parameters)
