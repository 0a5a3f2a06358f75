"""The compiled functions of any formula. They call its machine code, and invert it numerically.

A diagram is held as its hesitation V(0) − V, so one code serves both.
"""

from ...arrays import Array
from ..cells import DIAGRAM_BLOCK, HESITATION_BLOCK, larger, smaller
from ..compiling import inline, inner
from .formula_code import OFFSET, PEAK_AT, POINT, ROWS, VALLEY, VALLEY_AT, call
from .laws import DiagramKernels, HesitationKernels

# No root is sought beyond this multiple of the jam density.
DENSEST = 1e3
# A wave speed below this is rounding, as where the cars stand and the flow is level.
_LEVEL = 1e-9
# A wave that slows the cars by less than this share of their lag has the lag as its speed, to that accuracy.
_FAINT = 1e-7
# Up to this share, one Newton step finds the state behind the wave, with an error of its square.
_WEAK = 0.01


@inline
def _at(density: float, weight: float, law: Array) -> float:
    """h + weight · ρh′."""
    return call(law[HESITATION_BLOCK + POINT], (density, weight, law[HESITATION_BLOCK:]))  # type: ignore[call-arg]


@inner
def _root(target: float, weight: float, low: float, high: float, law: Array) -> float:
    """The last density in [low, high] at which `_at` is at most `target`, by the Illinois method and bisection."""
    below, top = _at(low, weight, law) - target, smaller(high, larger(2 * low, 1.0))
    if below > 0:
        return low
    above = _at(top, weight, law) - target
    while above <= 0:
        if top >= smaller(high, DENSEST):
            return top
        low, below, top = top, above, smaller(high, 2 * top)
        above = _at(top, weight, law) - target
    side = 0
    for step in range(200):
        if top - low <= 1e-13 * top + 1e-16:
            break
        middle = low - below * (top - low) / (above - below)
        if step % 4 == 3 or not low < middle < top:  # a kink or a level stretch would stall the secant
            middle = (low + top) / 2
        found = _at(middle, weight, law) - target
        if abs(found) <= 1e-15 * target:
            return middle
        if found <= 0:
            low, below, above, side = middle, found, above / 2 if side < 0 else above, -1
        else:
            top, above, below, side = middle, found, below / 2 if side > 0 else below, 1
    return low


@inline
def _rows(density: Array, law: Array, out: Array, lags: Array) -> bool:
    call(law[HESITATION_BLOCK + ROWS], (density, len(density), law[HESITATION_BLOCK:], out, lags))  # type: ignore[call-arg]
    return True


@inline
def _value(density: float, law: Array) -> float:
    return _at(density, 0.0, law)


@inline
def _lag(density: float, h: float, law: Array) -> float:
    return _at(density, 1.0, law) - _at(density, 0.0, law)


@inline
def _density(h: float, law: Array) -> float:
    return _root(larger(h, 0.0), 0.0, 0.0, DENSEST, law)


@inner
def _sonic_density(w: float, low: float, high: float, law: Array) -> float:
    """A flow that is not concave has a candidate on each side of the peak of (ρh)′. A level flow counts as falling."""
    peak = smaller(larger(law[HESITATION_BLOCK + PEAK_AT], low), high)
    first = _root(w - _LEVEL, 1.0, low, peak, law)
    second = _root(w - _LEVEL, 1.0, peak, high, law) if peak < high else first
    gain = second * (w - _at(second, 0.0, law)) - first * (w - _at(first, 0.0, law)) if second > first else 0.0
    return second if gain > 0 else first


@inner
def _braking_wave(density: float, h: float, lag: float, closing: float, first: float, law: Array) -> float:
    """The mean of the wave speeds on its two sides; or the speed of the shock, where that is higher."""
    if closing <= _FAINT * lag + 1e-13:
        return lag + closing
    is_weak = closing < _WEAK * lag
    behind = density * (1 + closing / lag) if is_weak else _root(h + closing, 0.0, density, DENSEST, law)
    mean = (lag + _at(behind, 1.0, law) - h) / 2
    return larger(mean, larger(lag + closing, closing * behind / larger(behind - density, 1e-13 * behind)))


@inline
def _speed(density: float, law: Array) -> float:
    block = law[DIAGRAM_BLOCK:]
    return larger(-block[OFFSET] - call(block[POINT], (smaller(density, 1.0), 0.0, block)), 0.0)  # type: ignore[call-arg]


@inner
def _flows_and_waves(density: Array, law: Array, flows: Array, waves: Array) -> None:
    """(ρV)′ = V(0) − (ρh)′. Where the flow is not concave, the waves at a peak and a valley of that count too."""
    block = law[DIAGRAM_BLOCK:]
    call(block[ROWS], (density, len(density), block, flows, waves))  # type: ignore[call-arg]
    free_speed, valley_at, valley, at_jam = -block[OFFSET], block[VALLEY_AT], block[VALLEY], _speed(1.0, law)
    for i in range(len(density)):
        rho, h = density[i], flows[i]
        slowing = h + waves[i]
        least = smaller(slowing, valley) if rho < valley_at else slowing
        flows[i], waves[i] = rho * larger(free_speed - h, at_jam), larger(slowing - free_speed, free_speed - least)


@inline
def _as_prepared(density: float, flow: float, wave: float, number: float) -> tuple[float, float]:
    return flow, wave


HESITATION = HesitationKernels(_rows, _value, _lag, _density, _sonic_density, _braking_wave)
DIAGRAM = DiagramKernels(_speed, _flows_and_waves, _as_prepared, _flows_and_waves)
