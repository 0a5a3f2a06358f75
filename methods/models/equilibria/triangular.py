"""The triangular equilibrium: V = min(1, c (1/ρ − 1)), with h = 1 − V continued along its tangent above ρ = 1.

Its steepness is c, the speed of waves in a queue over the free speed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ..cells import EMPTY, larger
from ..compiling import inline
from .equilibrium import Equilibrium


@dataclass(frozen=True)
class Triangular(Equilibrium):
    name = "triangular"
    code = 2

    @staticmethod
    def steepness_of(values: Mapping[str, Any]) -> Any:
        return values["wave_speed"] / values["free_speed"]

    def spread(self, density: Array) -> tuple[Array, Array]:
        speeds = np.minimum(self.steepness * (1 / np.maximum(density, EMPTY) - 1), 1.0)[..., None]
        return speeds, np.ones_like(speeds)

    def speed_slope(self, density: Array) -> Array:
        return -self.hesitation_slope(density)

    def hesitation(self, density: Array) -> Array:
        return 1 - self.speed(density) + self.steepness * np.maximum(density - 1, 0)

    def hesitation_slope(self, density: Array) -> Array:
        c = self.steepness
        return np.where(density > c / (1 + c), c / np.clip(density, EMPTY, 1) ** 2, 0.0)

    def largest_lag(self, hesitation: Any) -> Any:
        return (hesitation > 0) * (self.steepness + np.maximum(1, hesitation - 1))

    def lwr_steepness(self, steepness: Array) -> Array:
        return steepness


@inline
def critical_density(c: float) -> float:
    return c / (1 + c)


@inline
def hesitation(density: float, c: float) -> float:
    return larger(1 + c - c / larger(density, EMPTY), 0.0) if density < 1 else 1 + c * (density - 1)


@inline
def lag(h: float, c: float) -> float:
    """ρh′."""
    return c + abs(1 - h) if h > 0 else 0.0


@inline
def density_at(h: float, c: float) -> float:
    """The largest density with this hesitation."""
    return c / (1 + c - h) if h < 1 else 1 + (h - 1) / c


@inline
def sonic_density(w: float, c: float) -> float:
    """Where ρ (w − h) is largest."""
    return critical_density(c) if w <= 1 + c else (w - 1 + c) / (2 * c)


@inline
def flow(density: float, c: float) -> float:
    return density if density < critical_density(c) else larger(c * (1 - density), 0.0)


@inline
def wave_speed(density: float, c: float) -> float:
    """(ρV)′."""
    return 1.0 if density < critical_density(c) else -c


@inline
def braking_wave(density: float, h: float, closing: float, c: float) -> float:
    """In free flow, cars first close up to the critical density, and nobody behind notices."""
    room = larger(c - density * (1 + c), 0.0)
    return closing + (lag(h, c) if h > 0 else c * closing / (room + density * closing + EMPTY))
