"""What an equilibrium answers for itself. Densities are fractions of the jam density, and speeds of the free speed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...arrays import Array


@dataclass(frozen=True)
class Equilibrium(ABC):
    """V(ρ), and the hesitation h(ρ) that goes with it. `compiled.py` has the same for the kernels."""

    name: ClassVar[str]
    code: ClassVar[int]  # by which the kernels know it
    is_polynomial: ClassVar[bool] = False  # V(ρ) is, so Gauss rules project it exactly
    unbounded_waves: ClassVar[str] = ""  # where (ρV)′ has no bound, if anywhere

    velocities: int = 5  # of the discrete Maxwellian, which μ needs under every equilibrium
    # The one parameter of h: a number, an array that broadcasts against the densities, or None where it is random.
    steepness: Any = 1.0

    @staticmethod
    def steepness_of(values: Mapping[str, Any]) -> Any:
        """From the parameters of a case's [model] table."""
        return values["gamma"]

    @property
    def is_fixed(self) -> bool:
        """Whether h is the same in every realisation."""
        return isinstance(self.steepness, float)

    @abstractmethod
    def spread(self, density: Array) -> tuple[Array, Array]:
        """The speeds at equilibrium and the share of cars at each, on a new last axis, for ρ in [0, 1]."""

    @abstractmethod
    def speed_slope(self, density: Array) -> Array:
        """V′(ρ), for ρ in [0, 1]."""

    @property
    def classes(self) -> int:
        """The number of speeds that cars have at one density, or 0 where all drive at V(ρ)."""
        return 0

    @property
    def update_cost(self) -> float:
        """What relaxing adds to the time of an update, in updates."""
        return 0.0

    def shares(self, density: Array) -> tuple[Array, Array]:
        """`spread` at any density. Beyond the jam density, traffic behaves as at it: it stands."""
        return self.spread(np.clip(density, 0.0, 1.0))

    def speed(self, density: Array) -> Array:
        speeds, shares = self.shares(density)
        return (speeds * shares).sum(axis=-1)

    def hesitation(self, density: Array) -> Array:
        return density**self.steepness

    def hesitation_slope(self, density: Array) -> Array:
        return self.steepness * np.maximum(density, 1e-100) ** (self.steepness - 1)

    def largest_lag(self, hesitation: Any) -> Any:
        """The largest ρh′, by which the slow wave lags behind the cars, where h is at most `hesitation`."""
        return self.steepness * hesitation

    def lwr_steepness(self, steepness: Array) -> Array:
        """The steepness at which h = 1 − V, so that ARZ with w = 1 is LWR."""
        return np.ones_like(steepness)

    def attracting_w(self, density: Array) -> list[Array]:
        """Values that span the v + h(ρ) of all cars at equilibrium at these densities."""
        return [self.speed(density) + self.hesitation(density)]
