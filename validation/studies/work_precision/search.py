"""A search through each method's schemes, grids and resolutions for its most accurate runs within a budget.

It follows errors and the fixed cost model, and no measured time, so it makes the same runs on every machine.
"""

import json
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ....methods import Declined
from ....methods.accuracy.regridding import Regridded
from ....methods.arrays import Array
from ....methods.limits import seconds_per_update
from ....methods.method import Method
from ....methods.problem import Problem
from ....methods.quantities import GROUPS
from ....methods.schemes.registry import SCHEMES
from ...checks.norms import difference, l1, root_mean_square
from ...execution.jobs import Job, Results, solving
from ...findings import Row
from ...references import Reference, on_grid, read_reference, reference_jobs
from ..convergence.in_nxi import replicated

# A quantity's error is the mean of its columns' L1 errors.
QUANTITIES = {name: GROUPS[name] for name in ("mean", "std", "band", "risk")}
SEEDS = 3
# The samplers all start here, or the one whose ladder begins lowest would win the coarse accuracies by that alone.
_FIRST_SAMPLES = 16
_GROWTH = 4  # of the samples, from level to level
# No sampler converges faster than scrambled Sobol points on a smooth function (Owen, 1997).
BEST_SAMPLING_ORDER = 1.5
_MOST_ROUNDS = 16
# So much of the wall time of a user's class may be overhead and noise.
_UNCOUNTED_SECONDS = 0.05
# Errors within the first factor are as good as each other, and one beyond the second has fallen behind.
AS_GOOD, _BEHIND = 1.2, 2.0
# Of the budget, for following a run that is behind a cheaper one.
_LOSERS_SHARE = 1 / 4
# A method does not start if its first run is beyond the budget and this many times the cheapest first run.
_HOPELESS = 1000


class Choice(NamedTuple):
    name: str
    scheme: str
    doublings: int = 0  # of the cells
    level: int = 0

    def ahead(self, steps: int) -> list["Choice"]:
        """Those that are so many steps finer, in the cells and in ξ together."""
        return [self._replace(doublings=self.doublings + k, level=self.level + steps - k) for k in range(steps + 1)]


class Trial(NamedTuple):
    problem: Problem
    runs: list[Method]  # one for each seed

    @property
    def seconds(self) -> float:
        return self.runs[0].cost(self.problem).seconds


def trial_jobs(trial: Trial, tag: Any) -> dict[Any, Job]:
    """Only the first seed is timed. A method that is known to break down then merely loses."""
    return {
        (tag, seed): replace(solving(trial.problem, run, timed=not seed), may_break_down=run.may_break_down)
        for seed, run in enumerate(trial.runs)
    }


def describe(trial: Trial, results: list[Any]) -> Row:
    """`priced_work` is the part of `work` that the cost model converts into plain updates of the problem's model."""
    problem, method, details = trial.problem, trial.runs[0], [json.loads(result.details) for result in results]
    size = f"{method.resolution}={method.settings()[method.resolution]:g}, " if method.resolution else ""
    work = [own.get("work", result.cell_updates) for own, result in zip(details, results, strict=True)]
    reduces_to = sorted(own.get("reduces_to", "") for own in details)[len(details) // 2]  # as most seeds do
    return {
        "settings": f"{size}{problem.scheme}, {problem.cells} cells",
        "wall_time": float(results[0].wall_time),
        "cell_updates": float(np.median([result.cell_updates for result in results])),
        "work": float(np.mean(work)),
        "priced_work": float(np.mean([own.get("priced_work", 0.0) for own in details])),
        "intrusive": method.is_intrusive and not reduces_to,
        "reduces_to": reduces_to,
    }


@dataclass
class Search:
    """From the cheapest run of each scheme, it refines whichever runs are the best so far for some quantity.

    Each step doubles the cells or takes the next level in ξ.

    Args:
        problem: Its cells are the coarsest that are tried.
        methods: By name. One that takes no steps is left out.
        budget: The estimated seconds of the costliest run.
        schemes: Those that each method tries.
        quantities: The columns whose errors count, by name.
        reference: If given, every run is averaged onto its cells. Otherwise each has a reference on its own.
        enough: A run with this error is refined no further.
    """

    problem: Problem
    methods: Mapping[str, Method]
    budget: float
    schemes: Sequence[str] = tuple(SCHEMES)
    quantities: Mapping[str, Sequence[str]] = field(default_factory=lambda: QUANTITIES)
    reference: Reference | None = None
    enough: float = 0.0

    def __post_init__(self) -> None:
        self.methods = {
            name: method.without_error_bars() for name, method in self.methods.items() if method.takes_steps
        }
        self.rows: dict[Choice, Row] = {}
        self._references: dict[int, Reference] = {}
        self._refusals: dict[str, str] = {}
        self._trials: dict[Choice, Trial] = {}
        self._scatter: dict[tuple[str, Choice], float] = {}

    def run(self) -> Generator[dict[Any, Job], Results, None]:
        wanted = self._first_choices()
        for _ in range(_MOST_ROUNDS):
            trials = {choice: trial for choice in wanted if (trial := self._trial(choice))}
            if not trials:
                break
            self._trials |= trials
            grids = set() if self.reference else {trial.problem.cells for trial in trials.values()}
            grids = sorted(grids - self._references.keys())
            own = {cells: reference_jobs(on_grid(self.problem, cells), outside=True) for cells in grids}
            jobs = {(key, cells): job for cells, each in own.items() for key, job in each.items()}
            results = yield jobs | {key: job for c, t in trials.items() for key, job in trial_jobs(t, c).items()}
            for cells, each in own.items():
                stored = Results({key: results[key, cells] for key in each}, {})
                self._references[cells] = read_reference(on_grid(self.problem, cells), stored)
            for choice, trial in trials.items():
                self._measure(choice, trial, results)
            wanted = list(dict.fromkeys(choice for quantity in self.quantities for choice in self._steps(quantity)))
        for choice, row in self.rows.items():
            row["can_refine"] = any(each not in self._trials and self._trial(each) for each in choice.ahead(1))

    def absent(self) -> dict[str, str]:
        """Why a method has no run."""
        present = {choice.name for choice in self.rows}
        return {name: self._refusals[name] for name in self.methods if name not in present}

    def _first_choices(self) -> list[Choice]:
        choices = (Choice(name, scheme) for name in self.methods for scheme in self.schemes)
        seconds = {choice: trial.seconds for choice in choices if (trial := self._trial(choice))}
        limit = max(self.budget, _HOPELESS * min(seconds.values(), default=0))
        for choice in (choice for choice in seconds if seconds[choice] > limit):
            self._refusals[choice.name] = f"its cheapest run would take about {seconds[choice]:.2g} s: raise budget"
        return [choice for choice in seconds if seconds[choice] <= limit]

    def _trial(self, choice: Choice) -> Trial | None:
        method = self.methods[choice.name]
        ladder = method.ladder(self.problem.dimension)
        is_fixed = not self.problem.case.random_inputs or len(ladder) < 3
        can_refine = method.can_regrid if self.reference else method.keeps_grid
        if (choice.doublings and not can_refine) or (is_fixed and choice.level >= max(len(ladder), 1)):
            return None
        try:
            problem = on_grid(self.problem, self.problem.cells * 2**choice.doublings, choice.scheme)
            if self.reference and choice.doublings:
                problem = Regridded(**problem.arguments(), output_cells=self.problem.cells)
            if _is_sampler(method):
                method = method.at(_FIRST_SAMPLES * _GROWTH**choice.level)
            elif method.is_intrusive and ladder[0] > 1:  # likewise K = 1, to meet collocation's two nodes
                method = method.level(choice.level - 1, problem.dimension) if choice.level else method.at(1)
            elif ladder:
                method = method.level(choice.level, problem.dimension)
            method = method.within(self.budget / seconds_per_update(problem)).resolved(problem)
            if reason := method.decline(problem):
                raise Declined(reason)
        except Declined as error:
            self._refusals.setdefault(choice.name, f"declined: {error}")
            return None
        return Trial(problem, replicated(method, choice.level, SEEDS))

    def _measure(self, choice: Choice, trial: Trial, results: Results) -> None:
        keys = [(choice, seed) for seed in range(len(trial.runs))]
        if reason := next((results.missing[key] for key in keys if key not in results), None):
            self._refusals[choice.name] = reason
            return
        runs, reference = [results[key] for key in keys], self.reference or self._references[trial.problem.cells]
        row = {"method": choice.name, "scheme": choice.scheme, "cells": trial.problem.cells, **describe(trial, runs)}
        row["estimated_time"] = row["work"] * seconds_per_update(trial.problem)
        if trial.runs[0].is_external:  # the cost model does not know it, so the clock must keep it within the budget
            on_clock = row["wall_time"] - _UNCOUNTED_SECONDS * (row["work"] > 0)
            row["estimated_time"] = float(np.fmax(row["estimated_time"], on_clock))
        for quantity, columns in self.quantities.items():
            row[f"{quantity}_error"] = math.nan
            row[f"{quantity}_reference_error"] = float(np.mean([reference.errors[column] for column in columns]))
            with suppress(KeyError):  # a user's method need not give every column
                gaps = [np.array([difference(run, reference.result, column) for column in columns]) for run in runs]
                errors = [l1(gap, self.problem.case.road.length) for gap in gaps]
                least = self._least_sampling_error(quantity, choice, gaps)
                row[f"{quantity}_error"] = max(float(root_mean_square(errors)), least)
                row[f"{quantity}_error_se"] = float(np.std(errors) / math.sqrt(max(len(errors) - 1, 1)))
        self.rows[choice] = row | {"reference": reference.description}

    def _least_sampling_error(self, quantity: str, choice: Choice, gaps: list[Array]) -> float:
        """A few seeds can all miss a rare large error. Their scatter on the level below shows what to expect."""
        if not _is_sampler(self.methods[choice.name]):
            return 0.0
        own = choice._replace(doublings=0)
        least = self._scatter.get((quantity, own._replace(level=own.level - 1)), 0.0) / _GROWTH**BEST_SAMPLING_ORDER
        distances = [l1(gap - np.mean(gaps, axis=0), self.problem.case.road.length) for gap in gaps]
        scatter = float(root_mean_square(distances)) * math.sqrt(SEEDS / (SEEDS - 1))
        self._scatter[quantity, own] = max(scatter, least)
        return least

    def _steps(self, quantity: str) -> Iterator[Choice]:
        """From each method's best run with each scheme that keeps up, and from each scheme's best for the mean."""
        errors = {choice: error for choice, row in self.rows.items() if (error := sure_error(row, quantity)) > 0}
        times = {choice: self.rows[choice]["estimated_time"] for choice in errors}

        def best(runs: list[Choice]) -> list[Choice]:
            good = [run for run in runs if errors[run] <= AS_GOOD * min(errors[each] for each in runs)]
            return sorted(good, key=lambda run: times[run])[:1]

        starts = []
        for name in self.methods:
            own = [run for scheme in self.schemes for run in best([c for c in errors if c[:2] == (name, scheme)])]
            starts += [run for run in own if errors[run] <= _BEHIND * min(errors[each] for each in own)]
        for scheme in self.schemes if quantity == "mean" else ():
            starts += best([each for each in errors if each.scheme == scheme])
        for start in starts:
            row = self.rows[start]
            # Against one reference for all, the accuracies stop short of its own error.
            floor = self.enough or 2 * row[f"{quantity}_reference_error"] + 1e-12
            if errors[start] > floor:
                has_lost = any(times[run] <= times[start] and _BEHIND * errors[run] < errors[start] for run in errors)
                yield from self._beyond(start, self.budget * (_LOSERS_SHARE if has_lost else 1))

    def _beyond(self, start: Choice, budget: float) -> list[Choice]:
        """The nearest untried runs that the budget allows: one step away, or where those gained nothing, two."""
        for steps in (1, 2):
            untried = (choice for choice in start.ahead(steps) if choice not in self._trials)
            if found := [choice for choice in untried if self._fits(choice, start, budget)]:
                return found
        return []

    def _fits(self, choice: Choice, start: Choice, budget: float) -> bool:
        """By its own estimate, and by what the run before it took: mlmc's estimate is only the least."""
        if not (trial := self._trial(choice)):
            return False
        new, old = trial.seconds, self._trials[start].seconds
        growth = new / old if new > old > 0 else 4.0 ** (sum(choice[2:]) - sum(start[2:]))
        return max(new, self.rows[start]["estimated_time"] * growth) <= budget


def _is_sampler(method: Method) -> bool:
    return method.resolution == "samples" and not method.is_external


def sure_error(row: Row, quantity: str) -> float:
    """A run's error with the reference's own added."""
    return row[f"{quantity}_error"] + row[f"{quantity}_reference_error"]
