"""Greenshields' equilibrium: every car drives at V = 1 − ρ."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..cells import larger
from ..compiling import inline
from .equilibrium import Equilibrium


@dataclass(frozen=True)
class Greenshields(Equilibrium):
    name = "greenshields"
    code = 0
    is_polynomial = True

    def spread(self, density: Array) -> tuple[Array, Array]:
        return 1 - density[..., None], np.ones((*density.shape, 1))

    def speed_slope(self, density: Array) -> Array:
        return np.full_like(density, -1.0)


@inline
def speed(density: float) -> float:
    return larger(1 - density, 0.0)


@inline
def wave_speed(density: float) -> float:
    """(ρV)′."""
    return 1 - 2 * density
