"""The triangular diagram V = min(1, c (1/ρ − 1)), with h = 1 − V continued along its tangent above ρ = 1.

Its parameter c is the speed of waves in a queue, over the free speed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ..cells import DIAGRAM_BLOCK, EMPTY, HESITATION_BLOCK, larger
from ..compiling import inline, inner
from .laws import Diagram, DiagramKernels, Hesitation, HesitationKernels, Parameters

# Where `law` has c.
_OF_HESITATION, _OF_DIAGRAM = HESITATION_BLOCK + 1, DIAGRAM_BLOCK + 1


@inline
def _critical(c: float) -> float:
    return c / (1 + c)


@inline
def _hesitation(density: float, c: float) -> float:
    return larger(1 + c - c / larger(density, EMPTY), 0.0) if density < 1 else 1 + c * (density - 1)


@inline
def _lag_of(h: float, c: float) -> float:
    return c + abs(1 - h) if h > 0 else 0.0


@inner
def _rows(density: Array, law: Array, out: Array, lags: Array) -> bool:
    c = law[_OF_HESITATION]
    for i in range(len(density)):
        h = _hesitation(density[i], c)
        lags[i], out[i] = _lag_of(h, c), h
    return True


@inline
def _value(density: float, law: Array) -> float:
    return _hesitation(density, law[_OF_HESITATION])


@inline
def _lag(density: float, h: float, law: Array) -> float:
    return _lag_of(h, law[_OF_HESITATION])


@inline
def _density(h: float, law: Array) -> float:
    c = law[_OF_HESITATION]
    return c / (1 + c - larger(h, 0.0)) if h < 1 else 1 + (h - 1) / c


@inline
def _sonic_density(w: float, low: float, high: float, law: Array) -> float:
    c = law[_OF_HESITATION]
    return min(max(_critical(c) if w <= 1 + c else (w - 1 + c) / (2 * c), low), high)


@inline
def _braking_wave(density: float, h: float, lag: float, closing: float, c: float, law: Array) -> float:
    """In free flow, cars first close up to the critical density, and nobody behind notices."""
    room = larger(c - density * (1 + c), 0.0)
    return closing + (lag if h > 0 else c * closing / (room + density * closing + EMPTY))


@inline
def _speed(density: float, law: Array) -> float:
    return larger(1 - _hesitation(density, law[_OF_DIAGRAM]), 0.0)


@inline
def _flow(density: float, c: float) -> float:
    return density if density < _critical(c) else larger(c * (1 - density), 0.0)


@inline
def _flows(density: Array, law: Array, out: Array, spare: Array) -> None:
    c = law[_OF_DIAGRAM]
    for i in range(len(density)):
        out[i] = _flow(density[i], c)


@inline
def _flow_and_wave(density: float, flow: float, wave: float, c: float) -> tuple[float, float]:
    return _flow(density, c), 1.0 if density < _critical(c) else c


@dataclass(frozen=True)
class Triangular(Diagram):
    kernels = DiagramKernels(_speed, _flows, _flow_and_wave)
    is_quadratic = True

    def speed(self, density: Array, parameters: Parameters) -> Array:
        return np.minimum(parameters[0] * (1 / np.maximum(density, EMPTY) - 1), 1.0)

    def slope(self, density: Array, parameters: Parameters) -> Array:
        c = parameters[0]
        return np.where(density > c / (1 + c), -c / np.clip(density, EMPTY, 1) ** 2, 0.0)

    @property
    def own_hesitation(self) -> Hesitation:
        return TriangularHesitation()

    def hesitation_beside(self, power_law: Hesitation) -> Hesitation:
        return self.own_hesitation

    def first_parameter(self, values: Mapping[str, Any]) -> Any:
        return values["wave_speed"] / values["free_speed"]

    def critical_density(self, parameters: Parameters) -> Any:
        return parameters[0] / (1 + parameters[0])

    def steepest_slope(self, parameters: Parameters) -> Any:
        return (1 + parameters[0]) ** 2 / parameters[0]

    def kinks(self, parameters: Parameters) -> Array:
        return np.asarray(self.critical_density(parameters))[..., None]


@dataclass(frozen=True)
class TriangularHesitation(Hesitation):
    kernels = HesitationKernels(_rows, _value, _lag, _density, _sonic_density, _braking_wave)

    def value(self, density: Array, parameters: Parameters) -> Array:
        return 1 - Triangular().speed(np.minimum(density, 1), parameters) + parameters[0] * np.maximum(density - 1, 0)

    def slope(self, density: Array, parameters: Parameters) -> Array:
        return -Triangular().slope(density, parameters)

    def largest_lag(self, hesitation: float, parameters: Parameters) -> Any:
        return (hesitation > 0) * (parameters[0] + np.maximum(1, hesitation - 1))

    def kinks(self, parameters: Parameters) -> Array:
        return Triangular().kinks(parameters)


def diagram(velocities: int) -> Diagram:
    return Triangular()
