"""Solves of one case at rising resolutions, and the errors that their differences show."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...cases.schema.distributions import support
from ..arrays import ROUND_OFF, Array, Fields
from ..limits import Cost, refuse_if_too_large, seconds_per_update
from ..method import Method, Outcome
from ..problem import Problem
from ..quantities import COLUMNS, scale_of
from ..result import with_own_risk
from ..richardson import ORDERS_IN_L1, grid_convergence_index
from ..schemes.realisations import Ensemble
from ..statistics.stochastic_error import truncation_error
from .regridding import Regridded
from .unresolved import detail_below_grid, spread_in_tails

# The solver's grid starts with at least this many cells: on fewer, two grids can agree by missing the same thing.
_FIRST_CELLS = 128
# On a sampler's 95% interval, which one solve in twenty would miss.
WIDENING = 1.3
# Stop-and-go waves are a few relaxation lengths long. A grid that is coarser than this damps them away.
_CELLS_PER_RELAXATION_LENGTH = 16
# Beside traffic below this fraction of the jam density, the speed's error stalls up to this many times the first cells.
_THIN, PAST_STALL = 0.05, 4


class Level(NamedTuple):
    """The solver's cells, the intervals in w and the resolution in ξ, as multiples of the usual start."""

    grid: float = 1
    w: float = 1
    xi: float = 1

    def scaled(self, axis: str, factor: float) -> "Level":
        return self._replace(**{axis: getattr(self, axis) * factor})


@dataclass
class RefinementSequence:
    """`problem` holds the output grid, and `method` is resolved. Each level is solved once."""

    problem: Problem
    method: Method
    other_grids: tuple[int, ...] = ()  # further output grids, as `Regridded` reports them
    spent: float = 0.0  # seconds of one core by the cost model, so that a result does not depend on the machine
    cell_updates: float = 0.0
    outcomes: dict[Level, Outcome] = field(default_factory=dict)
    _overrun: float = 1.0  # the last solve's cell updates over their estimate
    _bounds: dict[Level, Fields] = field(default_factory=dict)  # each column's whole error along the road

    @cached_property
    def axes(self) -> list[str]:
        """Those that have an error."""
        has_error = True, self.problem.stepper.has_w_grid(self.problem), bool(self.problem.case.random_inputs)
        return [axis for axis, wanted in zip(Level._fields, has_error, strict=True) if wanted]

    @property
    def is_sampled(self) -> bool:
        """Whether one solve shows its own stochastic error."""
        return self.method.states_errors

    def limits(self) -> dict[str, str]:
        """The axes that cannot be refined at any cost, and why."""
        return {}

    def problem_at(self, level: Level) -> Problem:
        problem, settings = self.problem, self.problem.arguments()
        first = problem.cells * 2.0 ** math.ceil(math.log2(_FIRST_CELLS / problem.cells))
        settings["cells"] = round(first * level.grid)
        if "w" in self.axes:
            settings["w_nodes"] = math.ceil((problem.variables - 1) * level.w) + 1
        return Regridded(**settings, output_cells=problem.cells, other_grids=self.other_grids)

    def method_at(self, level: Level) -> Method:
        return self.method.scaled(level.xi) or self.method

    def price(self, level: Level) -> float:
        """Of the solves that the errors at `level` still need. Raises Declined if the machine cannot hold them."""
        solving, reporting = self._cost(level), self.method_at(level).cost(self.problem)
        refuse_if_too_large(solving._replace(memory=max(solving.memory, reporting.memory)))
        needed = {level, *(lower for axis in self.axes for lower in self._below(level, axis))}
        return sum(self._seconds(each) for each in needed - self.outcomes.keys())

    def work_per_second(self, level: Level) -> float:
        """In the units in which a solve reports its progress."""
        return self._cost(level).cell_updates / self._seconds(level)

    def outcome(self, level: Level) -> Outcome:
        if level not in self.outcomes:
            outcome = self.outcomes[level] = self._run(level)
            outcome.fields = with_own_risk(self.problem.case, outcome.fields)
            if expected := self._cost(level).cell_updates:
                self._overrun = outcome.cell_updates / expected
            self.spent += self._seconds(level)
            self.cell_updates += outcome.cell_updates
        return self.outcomes[level]

    def errors(self, level: Level) -> dict[str, Fields]:
        """By axis and column, the error in each cell at each time. It is infinite where nothing bounds it.

        Ask for coarser levels first. The error estimate grows only when a finer solve differs from a coarser one by
        more than the coarser one's estimate.
        """
        found = {axis: self._error(level, axis) for axis in self.axes}
        fields, bounds = self.outcome(level).fields, {}
        for name in COLUMNS:
            own = least = sum((each[name] for each in found.values()), 0 * fields[name]).mean(axis=-1, keepdims=True)
            for coarser, earlier in self._bounds.items():
                change = np.abs(fields[name] - self.outcomes[coarser].fields[name]).mean(axis=-1, keepdims=True)
                least = np.where(change <= earlier[name], np.minimum(least, earlier[name]), least)
            for each in found.values():
                each[name] = each[name] * np.divide(least, own, out=np.ones_like(own), where=least < own)
            bounds[name] = own
        if not (self.hides_growth(level) or self.may_stall(level)):
            self._bounds[level] = bounds
        return found

    def is_unstable(self, level: Level) -> bool:
        """Whether the model's own small waves grow somewhere."""
        return self.problem.relaxes and bool(self.problem.equations.own_risk(self.outcome(level).fields).any())

    def hides_growth(self, level: Level) -> bool:
        """Whether small waves grow in this case, and the grid has yet to show that it resolves them."""
        if not self.is_unstable(level):
            return False
        problem, case = self.problem_at(level), self.problem.case
        before, last = np.abs(np.diff(self._along(level, "grid")["density_mean"], axis=0)).mean(axis=-1).max(axis=-1)
        if last < ROUND_OFF * case.scales.density:  # a constant state has no wave to grow
            return False
        shortest = support(case.model.epsilon)[0] * case.scales.pace
        return bool(before < 1.4 * last or problem.dx * _CELLS_PER_RELAXATION_LENGTH > shortest)

    def may_stall(self, level: Level) -> bool:
        """Whether the road is nearly empty somewhere, and the grid so coarse that the speed's error may not show."""
        least = self.outcome(level).fields["density_q025"].min()
        return level.grid < PAST_STALL and least < _THIN * self.problem.case.scales.density

    def _error(self, level: Level, axis: str) -> Fields:
        if axis == "xi":
            return self._with_undetected(level, self._stochastic_error(level))
        detail = self._detail_below_grid(level) if axis == "grid" else 0.0
        return {
            name: grid_convergence_index(values, ORDERS_IN_L1) + detail * scale_of(self.problem.case, name)
            for name, values in self._along(level, axis).items()
        }

    def _stochastic_error(self, level: Level) -> Fields:
        outcome = self.outcome(level)
        if self.is_sampled:
            return {n: WIDENING * outcome.details["confidence_factor"] * outcome.fields[f"{n}_se"] for n in COLUMNS}
        if not self._below(level, "xi"):
            return {name: np.full_like(outcome.fields[name], np.inf) for name in COLUMNS}
        return {name: truncation_error(values) for name, values in self._along(level, "xi").items()}

    def _with_undetected(self, level: Level, errors: Fields) -> Fields:
        """The points can all miss a small unstable set or a rare event, and then agree."""
        undetected, risk = self.method_at(level).unseen_risk(self.problem.dimension), errors["p_unstable"]
        raised = {"p_unstable": risk + np.maximum(undetected - risk.mean(axis=-1, keepdims=True), 0)}
        fields = self.outcome(level).fields
        added = spread_in_tails(self.problem.case, partial(self._tails, level), fields, 2 * undetected)
        return errors | raised | {name: np.maximum(errors[name], each) for name, each in added.items()}

    def _tails(self, level: Level, xi: Array) -> Ensemble:
        ensemble = self.problem_at(level.scaled("grid", 1 / 4)).simulate(xi, with_risk=False)
        self.cell_updates += ensemble.cell_updates
        return ensemble

    def _detail_below_grid(self, level: Level) -> float:
        return detail_below_grid(self.problem_at(level))

    def _below(self, level: Level, axis: str) -> list[Level]:
        """The two levels from which the error along `axis` is estimated, coarsest first; or none."""
        if axis == "xi" and (self.is_sampled or self.method.scaled(level.xi / 4) is None):
            return []
        return [level.scaled(axis, 1 / 4), level.scaled(axis, 1 / 2)]

    def _along(self, level: Level, axis: str) -> dict[str, list[Array]]:
        """Each column at those levels and at `level`."""
        solutions = [self.outcome(each).fields for each in (*self._below(level, axis), level)]
        return {name: [each[name] for each in solutions] for name in COLUMNS}

    def _run(self, level: Level) -> Outcome:
        return self.method_at(level).run(self.problem_at(level))

    def _cost(self, level: Level) -> Cost:
        return self.method_at(level).cost(self.problem_at(level))

    def _seconds(self, level: Level) -> float:
        cost = self._cost(level)
        return cost.seconds + (self._overrun - 1) * cost.cell_updates * seconds_per_update(self.problem)
