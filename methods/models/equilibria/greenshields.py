"""Greenshields' diagram: every car drives at V = 1 − ρ."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..cells import larger
from ..compiling import inline
from .laws import Diagram, DiagramKernels, Hesitation, Parameters
from .power_law import PowerLaw


@inline
def linear_speed(density: float) -> float:
    return larger(1 - density, 0.0)


@inline
def _speed(density: float, law: Array) -> float:
    return linear_speed(density)


@inline
def _flows(density: Array, law: Array, out: Array, spare: Array) -> None:
    for i in range(len(density)):
        out[i] = density[i] * linear_speed(density[i])


@inline
def _flow_and_wave(density: float, flow: float, wave: float, number: float) -> tuple[float, float]:
    return density * linear_speed(density), abs(1 - 2 * density)


@dataclass(frozen=True)
class Greenshields(Diagram):
    kernels = DiagramKernels(_speed, _flows, _flow_and_wave)
    is_linear = is_quadratic = True

    def speed(self, density: Array, parameters: Parameters) -> Array:
        return 1 - density

    def slope(self, density: Array, parameters: Parameters) -> Array:
        return np.full_like(density, -1.0)

    @property
    def own_hesitation(self) -> Hesitation:
        return PowerLaw(1.0)


def diagram(velocities: int) -> Diagram:
    return Greenshields()
