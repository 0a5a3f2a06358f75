"""The hesitation h = ρ^γ."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ..cells import POWER, larger
from ..compiling import inline, inner
from ..powers import powers
from .laws import Hesitation, HesitationKernels, Parameters


@inner
def _rows(density: Array, law: Array, out: Array, lags: Array) -> bool:
    gamma = law[POWER]
    if gamma == 1:
        return False
    if gamma == 2:
        for i in range(len(density)):
            out[i] = density[i] * density[i]
    elif gamma == 3:
        for i in range(len(density)):
            out[i] = density[i] * density[i] * density[i]
    else:
        powers(density, gamma, out)
    return True


@inline
def _value(density: float, law: Array) -> float:
    return density if law[POWER] == 1 else abs(density) ** law[POWER]


@inline
def _lag(density: float, h: float, law: Array) -> float:
    return law[POWER] * h


@inline
def _density(h: float, law: Array) -> float:
    return larger(h, 0.0) if law[POWER] == 1 else larger(h, 0.0) ** (1 / law[POWER])


@inline
def _sonic_density(w: float, low: float, high: float, law: Array) -> float:
    return min(max(_density(w / (law[POWER] + 1), law), low), high)


@inline
def _braking_wave(density: float, h: float, lag: float, closing: float, gamma: float, law: Array) -> float:
    return gamma * h + larger(0.5 + 0.5 * gamma, 1.0) * closing


@dataclass(frozen=True)
class PowerLaw(Hesitation):
    kernels = HesitationKernels(_rows, _value, _lag, _density, _sonic_density, _braking_wave)

    gamma: float | None = None  # by default the first parameter

    def exponent(self, parameters: Parameters) -> Any:
        return self.gamma or parameters[0]

    def numbers(self, parameters: Parameters) -> list[Any]:
        return [self.exponent(parameters)]

    def value(self, density: Array, parameters: Parameters) -> Array:
        return density ** self.exponent(parameters)

    def slope(self, density: Array, parameters: Parameters) -> Array:
        gamma = self.exponent(parameters)
        return gamma * np.maximum(density, 1e-100) ** (gamma - 1)

    def largest_lag(self, hesitation: float, parameters: Parameters) -> Any:
        return self.exponent(parameters) * hesitation
