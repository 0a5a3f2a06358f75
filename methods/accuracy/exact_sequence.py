"""The refinement sequence of a case whose realisations have exact solutions."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..arrays import Array, Fields
from ..exact.exact import exact_ensemble, exact_fields
from ..exact.solutions import solution_of
from ..exact.summary import Summary
from ..limits import Cost
from ..method import Outcome
from ..problem import Problem
from ..quantities import COLUMNS
from ..result import with_own_risk
from ..schemes.realisations import Ensemble
from .refinement import WIDENING, Level, RefinementSequence

# The points of ξ are split into this many parts, as `qmc`'s are into replicates; and Student's 97.5% point for them.
_PARTS, _STUDENT = 8, 2.365
# Of one core, to add one cell at one time to its part.
_SECONDS_PER_VALUE = 4e-8


class ExactSequence(RefinementSequence):
    """Its only grids are the tables that some solutions make of a sine, a jamiton or the count at a boundary."""

    @cached_property
    def axes(self) -> list[str]:
        is_tabulated = solution_of(self.problem, 0.5).knots < solution_of(self.problem).knots
        return ["grid"] * is_tabulated + ["xi"] * bool(self.problem.case.random_inputs)

    @property
    def is_sampled(self) -> bool:
        return True

    def limits(self) -> dict[str, str]:
        solution = solution_of(self.problem)
        if solution_of(self.problem, 2).knots > solution.knots:
            return {}
        return {"grid": f"The {solution.name} is tabulated no finer. Ask for less"}

    def problem_at(self, level: Level) -> Problem:
        return self.problem

    def work_per_second(self, level: Level) -> float:
        return 1.0  # with no cell updates to count, progress is in seconds

    def is_unstable(self, level: Level) -> bool:
        return False

    def may_stall(self, level: Level) -> bool:
        return False

    def _run(self, level: Level) -> Outcome:
        method, solution = self.method_at(level), solution_of(self.problem, level.grid)
        fields = exact_fields(solution, self._count(level), self._seconds(level), _InParts)
        if method.settings()["sobol"]:
            fields = method.run(self.problem).fields | fields
        return Outcome(fields, 0, details={"solution": solution.name})

    def _cost(self, level: Level) -> Cost:
        cost = super()._cost(level)
        in_parts = _SECONDS_PER_VALUE * self._count(level) * len(self.problem.t) * self.problem.cells
        tables = level.grid if "grid" in self.axes else 1
        return cost._replace(seconds=cost.seconds * tables + in_parts, memory=cost.memory * max(tables, 1))

    def _count(self, level: Level) -> int:
        return int(self.method_at(level).size()) if "xi" in self.axes else 1

    def _stochastic_error(self, level: Level) -> Fields:
        """By batch means. The whole is more even than as many independent parts, so this errs on the high side."""
        fields = self.outcome(level).fields
        if self._count(level) < _PARTS:
            return {name: np.full_like(fields[name], np.inf) for name in COLUMNS}
        return {name: _predicted_error(fields[f"{name}_in_parts"] - fields[name]) for name in COLUMNS}

    def _tails(self, level: Level, xi: Array) -> Ensemble:
        return exact_ensemble(self.problem, xi)

    def _detail_below_grid(self, level: Level) -> float:
        return 0.0


def _predicted_error(deviations: Array) -> Array:
    """In each cell, so that its average along the road is a prediction bound on that of the whole's error.

    Each part's scaled deviation is one draw of that error. Where the cells err independently, the draws hardly differ
    along the road, and a confidence interval in each cell would be three times too wide.
    """
    draws = np.abs(deviations) / math.sqrt(_PARTS - 1)
    sizes = draws.mean(axis=-1, keepdims=True)
    spread = sizes.std(axis=0, ddof=1) / (sizes.mean(axis=0) + 1e-300)
    return draws.mean(axis=0) * (1 + WIDENING * _STUDENT * spread)


@dataclass
class _InParts(Summary):
    """Its fields include each column for each part of the points, which is an even rule itself.

    Those are every eighth midpoint of one input, and consecutive Sobol points of several.
    """

    _parts: list[Summary] = field(default_factory=list)
    _seen: int = 0

    def add(self, block: Ensemble) -> None:
        super().add(block)
        if self.count < _PARTS:
            return
        first, self._seen = self._seen, self._seen + len(block.density)
        if self.case.dimension == 1:
            rules = [range(part, self.count, _PARTS) for part in range(_PARTS)]
        else:
            rules = [range(*ends) for ends in pairwise(self.count * part // _PARTS for part in range(_PARTS + 1))]
        self._parts = self._parts or [Summary(self.case, len(rule)) for rule in rules]
        for summary, rule in zip(self._parts, rules, strict=True):
            if own := rule[bisect_left(rule, first) : bisect_left(rule, self._seen)]:
                rows = slice(own.start - first, own.stop - first, own.step)
                summary.add(Ensemble(*(each[rows] if isinstance(each, np.ndarray) else each for each in block)))  # type: ignore[arg-type]

    def fields(self) -> Fields:
        parts = [with_own_risk(self.case, summary.fields()) for summary in self._parts]
        return super().fields() | {f"{n}_in_parts": np.stack([each[n] for each in parts]) for n in COLUMNS if parts}
