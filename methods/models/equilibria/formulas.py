"""A diagram and a hesitation from a user's formulas. What a built-in law has in closed form is found numerically."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....cases.schema.formula import Formula, parse
from ....cases.schema.laws import DENSITIES
from ...arrays import ROUND_OFF, Array
from . import formula_kernels
from .formula_code import compiled
from .laws import Diagram, Hesitation, Parameters

# A hesitation is followed on these densities, from just below the jam density on.
_BEYOND = np.concatenate([DENSITIES[-2:-1], np.geomspace(1, formula_kernels.DENSEST, 129)])
_SCAN = np.concatenate([DENSITIES[:-1], _BEYOND[1:]])
# No car has a w above this, so a hesitation that reaches it at the jam density is as good as unbounded.
_UNREACHABLE = 20.0
# Changes of (ρh)′ below this are rounding, as on the straight part of a diagram.
_LEVEL = 1e-9


def _along_new_axis(parameters: Parameters) -> Parameters:
    return tuple(np.asarray(each)[..., None] for each in parameters)


def _kinks(formula: Formula, parameters: Parameters, densities: Array) -> Array:
    """Where the two sides of a min, a max or an abs cross between two of the `densities`, by bisection."""
    shape = np.broadcast_shapes(*map(np.shape, parameters))
    flat, members, places = [np.broadcast_to(each, shape).ravel() for each in parameters[1:]], [], []
    for pair in formula.switches:
        is_less = np.less(
            *formula.evaluate(densities + np.zeros((np.prod(shape, dtype=int), 1)), _along_new_axis(tuple(flat)), *pair)
        )
        member, index = np.nonzero(np.diff(is_less))
        low, high, own = densities[index], densities[index + 1], [each[member] for each in flat]
        for _ in range(50):
            is_before = np.less(*formula.evaluate(middle := (low + high) / 2, own, *pair)) == is_less[member, index]
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        members.append(member)
        places.append(high)
    member = np.concatenate([np.zeros(0, dtype=int), *members])
    order = np.argsort(member, kind="stable")
    member, place = member[order], np.concatenate([np.zeros(0), *places])[order]
    rank = np.arange(len(member)) - np.searchsorted(member, member)
    kinks = np.zeros((np.prod(shape, dtype=int), rank.max(initial=-1) + 1))
    kinks[member, rank] = place
    return kinks.reshape(*shape, kinks.shape[-1])


@dataclass(frozen=True)
class FormulaHesitation(Hesitation):
    """It holds as written for as long as it is finite and does not fall, but only up to `highest_density`.

    From there on it follows its tangent.
    """

    kernels = formula_kernels.HESITATION

    formula: Formula
    highest_density: float = np.inf

    def offset(self, parameters: Parameters) -> Any:
        return self.formula.evaluate(0.0, parameters[1:], self.formula.value)[0]

    def value(self, density: Array, parameters: Parameters) -> Array:
        inside = self._inside(density, parameters)
        if inside is density:
            return self.formula.evaluate(density, parameters[1:], self.formula.value)[0] - self.offset(parameters)
        value, slope = self.formula.evaluate(inside, parameters[1:], self.formula.value, self.formula.slope)
        return value - self.offset(parameters) + slope * (density - inside)

    def slope(self, density: Array, parameters: Parameters) -> Array:
        return self.formula.evaluate(self._inside(density, parameters), parameters[1:], self.formula.slope)[0]

    def largest_lag(self, hesitation: float, parameters: Parameters) -> Any:
        h, slowing = self._scanned(parameters)
        is_reached = np.roll(h, 1, axis=-1) <= hesitation  # so the first density beyond counts too
        return (np.maximum.accumulate(slowing, axis=-1) - h).max(axis=-1, where=is_reached, initial=0)

    def is_singular(self, parameters: Parameters) -> bool:
        at_jam = self.formula.evaluate(1.0, parameters[1:], self.formula.value)[0] - self.offset(parameters)
        return not np.all(at_jam < _UNREACHABLE)

    def kinks(self, parameters: Parameters) -> Array:
        return _kinks(self.formula, parameters, _SCAN[: np.searchsorted(_SCAN, self.highest_density, "right")])

    def numbers(self, parameters: Parameters) -> list[Any]:
        """A scheme's viscosity must bound the waves of all densities between two cells. Those of the two cells do so
        only where (ρh)′ rises. So the kernels hold it at its peak wherever it has fallen again, and at its valley
        wherever it is still to fall.
        """
        _, slowing = self._scanned(parameters)
        highest = np.maximum.accumulate(slowing, axis=-1)
        lowest = np.flip(np.minimum.accumulate(np.flip(slowing, -1), axis=-1), -1)
        has_fallen, will_fall = highest > slowing + _LEVEL, lowest < slowing - _LEVEL
        before, after = np.roll(_SCAN, 2), np.append(_SCAN[1:], np.inf)
        peak = np.where(has_fallen, before, np.inf).min(axis=-1), highest.max(axis=-1, where=has_fallen, initial=0)
        valley = np.where(has_fallen, after, 0).max(axis=-1), lowest.min(axis=-1, where=will_fall, initial=np.inf)
        addresses = [each.address for each in compiled(self.formula)]
        return [*addresses, self.offset(parameters), self._join(parameters), *peak, *valley, *parameters[1:]]

    def _scanned(self, parameters: Parameters) -> tuple[Array, Array]:
        """h and (ρh)′, along a new last axis."""
        h, slope = (each(_SCAN, _along_new_axis(parameters)) for each in (self.value, self.slope))
        return h, h + _SCAN * slope

    def _inside(self, density: Array, parameters: Parameters) -> Array:
        return density if np.all(density <= _BEYOND[0]) else np.minimum(density, self._join(parameters))

    def _join(self, parameters: Parameters) -> Array:
        """The density from which the tangent takes over."""
        densities = _BEYOND[: np.searchsorted(_BEYOND, self.highest_density, "right")]
        value, slope = self.formula.evaluate(
            densities, _along_new_axis(parameters[1:]), self.formula.value, self.formula.slope
        )
        with np.errstate(invalid="ignore"):
            rises = np.diff(value, prepend=-np.inf) >= -ROUND_OFF
        holds = np.logical_and.accumulate(np.isfinite(value) & np.isfinite(slope) & (slope >= -_LEVEL) & rises, axis=-1)
        return densities[np.maximum(holds.sum(axis=-1) - 1, 0)]


@dataclass(frozen=True)
class FormulaDiagram(Diagram):
    kernels = formula_kernels.DIAGRAM

    text: str
    names: tuple[str, ...] = ()  # of the parameters after the first

    @property
    def own_hesitation(self) -> FormulaHesitation:
        return FormulaHesitation(parse(self.text, self.names, -1.0), highest_density=1.0)

    @property
    def update_cost(self) -> float:
        return 1.0

    def speed(self, density: Array, parameters: Parameters) -> Array:
        formula = self.own_hesitation.formula
        return np.maximum(-formula.evaluate(density, parameters[1:], formula.value)[0], 0.0)

    def slope(self, density: Array, parameters: Parameters) -> Array:
        return -self.own_hesitation.slope(density, parameters)

    def numbers(self, parameters: Parameters) -> list[Any]:
        return self.own_hesitation.numbers(parameters)

    def kinks(self, parameters: Parameters) -> Array:
        return self.own_hesitation.kinks(parameters)

    def critical_density(self, parameters: Parameters) -> Any:
        flows = DENSITIES * self.speed(DENSITIES, _along_new_axis(parameters))
        best = np.argmax(flows, axis=-1)
        low, high = DENSITIES[np.maximum(best - 1, 0)], DENSITIES[np.minimum(best + 1, len(DENSITIES) - 1)]
        for _ in range(45):
            middle = (low + high) / 2
            rises = self.speed(middle, parameters) + middle * self.slope(middle, parameters) > 0
            low, high = np.where(rises, middle, low), np.where(rises, high, middle)
        return high

    def steepest_slope(self, parameters: Parameters) -> Any:
        """Thin traffic is left out. Its V′ may be unbounded, but its waves hardly differ from its speed."""
        return -self.slope(DENSITIES[DENSITIES >= 0.05], _along_new_axis(parameters)).min(axis=-1)

    def unbounded_waves(self, parameters: Parameters) -> str:
        formula = self.own_hesitation.formula
        return "" if np.isfinite(formula.evaluate(1.0, parameters[1:], formula.slope)[0]).all() else "at ρ = 1"
