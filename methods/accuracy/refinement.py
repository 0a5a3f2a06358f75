"""Solves of one case at doubling resolutions, and the errors that their differences show."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Riemann
from ..arrays import Fields
from ..limits import refuse_if_too_large, seconds_per_update
from ..method import Method, Outcome
from ..problem import Problem
from ..quantities import COLUMNS, scale_of
from ..result import with_own_risk
from ..richardson import grid_convergence_index
from ..statistics.stochastic_error import truncation_error
from .regridding import Regridded
from .unresolved import detail_below_grid, spread_in_tails

# The solver's grid starts with at least this many cells: on fewer, two grids can agree by missing the same thing.
_FIRST_CELLS = 128
# On a sampler's 95% interval, which one solve in twenty would miss.
_WIDENING = 1.3
# No discretisation error is taken to fall faster than at first order, or slower than by this factor a doubling.
_SLOWEST = 1.2
# Behind a first-order error that hides it, a diffused linear wave or the edge of a vacuum falls by about this factor.
_LINGERING = 1.5
# A change that is smaller than the one before by more than this factor may be luck.
_LUCKY = 3
# Stop-and-go waves are a few relaxation lengths long. A grid that is coarser than this damps them away.
_CELLS_PER_RELAXATION_LENGTH = 16


class Level(NamedTuple):
    """How often the solver's grid, the grid in w and the resolution in ξ have been doubled."""

    grid: int = 0
    w: int = 0
    xi: int = 0

    def moved(self, axis: str, steps: int) -> "Level":
        return self._replace(**{axis: getattr(self, axis) + steps})


@dataclass
class RefinementSequence:
    """`problem` holds the output grid, and `method` is resolved. Each level is solved once."""

    problem: Problem
    method: Method
    spent: float = 0.0  # seconds of one core by the cost model, so that a result does not depend on the machine
    cell_updates: float = 0.0
    outcomes: dict[Level, Outcome] = field(default_factory=dict)
    _overrun: float = 1.0  # the last solve's cell updates over their estimate

    @property
    def axes(self) -> list[str]:
        """Those that have an error."""
        steps, problem = self.method.takes_steps, self.problem
        has_error = steps, steps and problem.equations.is_kinetic, bool(problem.case.random_inputs)
        return [axis for axis, wanted in zip(Level._fields, has_error, strict=True) if wanted]

    def problem_at(self, level: Level) -> Problem:
        problem = self.problem
        if not self.method.takes_steps:
            return problem
        settings = problem.arguments()
        doublings = math.ceil(math.log2(_FIRST_CELLS / problem.cells)) + level.grid
        settings["cells"] = round(problem.cells * 2.0**doublings)
        if problem.equations.is_kinetic:
            settings["w_nodes"] = math.ceil((problem.variables - 1) * 2.0**level.w) + 1
        return Regridded(**settings, output_cells=problem.cells)

    def method_at(self, level: Level) -> Method:
        return self.method.scaled(2.0**level.xi) or self.method

    def price(self, level: Level) -> float:
        """Of the solves that the errors at `level` still need. Raises Declined if the machine cannot hold them."""
        solving, reporting = map(self.method_at(level).cost, (self.problem_at(level), self.problem))
        refuse_if_too_large(solving._replace(memory=max(solving.memory, reporting.memory)))
        needed = {level, *(lower for axis in self.axes for lower in self._below(level, axis))}
        return sum(self._seconds(each) for each in needed - self.outcomes.keys())

    def updates_per_second(self, level: Level) -> float:
        return self.method_at(level).cost(self.problem_at(level)).cell_updates / self._seconds(level)

    def outcome(self, level: Level) -> Outcome:
        if level not in self.outcomes:
            problem, method = self.problem_at(level), self.method_at(level)
            outcome = self.outcomes[level] = method.run(problem)
            outcome.fields = with_own_risk(problem.case, outcome.fields)
            if expected := method.cost(problem).cell_updates:
                self._overrun = outcome.cell_updates / expected
            self.spent += self._seconds(level)
            self.cell_updates += outcome.cell_updates
        return self.outcomes[level]

    def errors(self, level: Level) -> dict[str, Fields]:
        """By axis and column, the error in each cell at each time. It is infinite where nothing bounds it."""
        found = {}
        for axis in self.axes:
            solutions = [self.outcome(each).fields for each in (*reversed(self._below(level, axis)), level)]
            if axis == "xi" and self.method.states_errors:
                factor = _WIDENING * self.outcome(level).details["confidence_factor"]
                found[axis] = {name: factor * solutions[-1][f"{name}_se"] for name in COLUMNS}
            elif len(solutions) < 3:
                found[axis] = {name: np.full_like(solutions[-1][name], np.inf) for name in COLUMNS}
            elif axis == "xi":
                found[axis] = {name: truncation_error([each[name] for each in solutions]) for name in COLUMNS}
            else:
                fastest = _LINGERING if axis == "grid" and _lingers(self.problem) else 2
                orders = math.log2(_SLOWEST), math.log2(fastest)
                found[axis] = {
                    n: grid_convergence_index([v[n] for v in solutions], orders, luck=_LUCKY) for n in COLUMNS
                }
        if "xi" in found:
            found["xi"] |= self._with_undetected(level, found["xi"])
        if "grid" in found and (detail := detail_below_grid(self.problem_at(level))):
            found["grid"] = {n: error + detail * scale_of(self.problem.case, n) for n, error in found["grid"].items()}
        return found

    def _with_undetected(self, level: Level, errors: Fields) -> Fields:
        """The points can all miss a small unstable set or a rare event, and then agree."""
        undetected, risk = self.method_at(level).unseen_risk(self.problem.dimension), errors["p_unstable"]
        raised = {"p_unstable": risk + np.maximum(undetected - risk.mean(axis=-1, keepdims=True), 0)}
        if self.method.takes_steps:
            added, updates = spread_in_tails(
                self.problem_at(level.moved("grid", -2)), self.outcome(level).fields, 2 * undetected
            )
            raised |= {name: np.maximum(errors[name], each) for name, each in added.items()}
            self.cell_updates += updates
        return raised

    def is_unstable(self, level: Level) -> bool:
        """Whether the model's own small waves grow somewhere."""
        return self.problem.relaxes and bool(self.problem.equations.own_risk(self.outcome(level).fields).any())

    def hides_growth(self, level: Level) -> bool:
        """Whether small waves grow in this case, and the grid has yet to show that it resolves them."""
        if "grid" not in self.axes or not self.is_unstable(level):
            return False
        problem, case = self.problem_at(level), self.problem.case
        solutions = [self.outcome(each).fields for each in (*reversed(self._below(level, "grid")), level)]
        before, last = np.abs(np.diff([each["density_mean"] for each in solutions], axis=0)).mean(axis=-1).max(axis=-1)
        if last < 1e-12 * case.scales.density:  # a constant state has no wave to grow
            return False
        shortest = support(case.model.epsilon)[0] * case.scales.pace
        return bool(before < 1.4 * last or problem.dx * _CELLS_PER_RELAXATION_LENGTH > shortest)

    def _below(self, level: Level, axis: str) -> list[Level]:
        """The two levels from which the error along `axis` is estimated, or none."""
        if axis == "xi" and (self.method.states_errors or self.method.scaled(2.0 ** (level.xi - 2)) is None):
            return []
        return [level.moved(axis, -1), level.moved(axis, -2)]

    def _seconds(self, level: Level) -> float:
        cost = self.method_at(level).cost(solver := self.problem_at(level))
        return cost.seconds + (self._overrun - 1) * cost.cell_updates * seconds_per_update(solver)


def _lingers(problem: Problem) -> bool:
    """Whether part of the discretisation error has an order below 1. Every `triangular` wave is linear."""
    diffuses_contact = not (problem.stepper.is_sharp or problem.equations.is_scalar)
    has_jump = isinstance(problem.case.base_shape, Riemann)
    is_slow = diffuses_contact or problem.equations.can_empty
    return problem.case.model.wave_speed is not None or (has_jump and is_slow)
