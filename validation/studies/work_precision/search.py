"""A search through each method's schemes, grids and resolutions for its most accurate runs within a time."""

import math
from collections.abc import Generator, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ....methods import Declined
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
_MOST_ROUNDS = 16
# Errors within the first factor are as good as each other, and one beyond the second has fallen behind.
_AS_GOOD, _BEHIND = 1.2, 2.0
# Of the budget, for following a run that is behind a quicker one.
_LOSERS_SHARE = 1 / 4
# How far the methods' estimates of their seconds are trusted, either way.
_OVERESTIMATE, _UNDERESTIMATE = 8, 2


class Choice(NamedTuple):
    name: str
    scheme: str
    doublings: int = 0  # of the cells
    level: int = 0


class Trial(NamedTuple):
    problem: Problem
    runs: list[Method]  # one for each seed


def trial_jobs(trial: Trial, tag: Any) -> dict[Any, Job]:
    """Only the first seed is timed."""
    return {(tag, seed): solving(trial.problem, run, timed=not seed) for seed, run in enumerate(trial.runs)}


def describe(trial: Trial, results: list[Any]) -> Row:
    (problem, runs), resolution = trial, trial.runs[0].resolution
    size = f"{resolution}={runs[0].settings()[resolution]:g}, " if resolution else ""
    return {
        "settings": f"{size}{problem.scheme}, {problem.cells} cells",
        "wall_time": float(results[0].wall_time),
        "cell_updates": float(np.median([result.cell_updates for result in results])),
    }


class Search:
    """From the cheapest run of each scheme, it refines whichever runs are the best so far for some quantity.

    Each step doubles the cells or takes the next level in ξ, while the run should take at most `budget` seconds.
    """

    def __init__(self, problem: Problem, methods: Mapping[str, Method], budget: float) -> None:
        self.problem, self.methods, self.budget = problem, methods, budget
        self.rows: dict[Choice, Row] = {}
        self.references: dict[int, Reference] = {}
        self.refusals: dict[str, str] = {}
        self._trials: dict[Choice, Trial] = {}

    def run(self) -> Generator[dict[Any, Job], Results, None]:
        wanted = [Choice(name, scheme) for name in self.methods for scheme in SCHEMES]
        for _ in range(_MOST_ROUNDS):
            trials = {choice: trial for choice in wanted if (trial := self._trial(choice))}
            if not trials:
                return
            self._trials |= trials
            grids = sorted({trial.problem.cells for trial in trials.values()} - self.references.keys())
            own = {cells: reference_jobs(on_grid(self.problem, cells), outside=True) for cells in grids}
            jobs = {(key, cells): job for cells, each in own.items() for key, job in each.items()}
            results = yield jobs | {key: job for c, t in trials.items() for key, job in trial_jobs(t, c).items()}
            for cells, each in own.items():
                stored = Results({key: results[key, cells] for key in each}, {})
                self.references[cells] = read_reference(on_grid(self.problem, cells), stored)
            for choice, trial in trials.items():
                self._measure(choice, trial, results)
            wanted = list(dict.fromkeys(choice for quantity in QUANTITIES for choice in self._steps(quantity)))

    def _trial(self, choice: Choice) -> Trial | None:
        method = self.methods[choice.name]
        ladder = method.ladder(self.problem.dimension)
        is_fixed = not self.problem.case.random_inputs or len(ladder) < 3
        if (choice.doublings and not method.keeps_grid) or (is_fixed and choice.level >= max(len(ladder), 1)):
            return None
        try:
            problem = on_grid(self.problem, self.problem.cells * 2**choice.doublings, choice.scheme)
            method = method.level(choice.level, problem.dimension) if ladder else method
            method = method.within(self.budget / seconds_per_update(problem)).resolved(problem)
            if reason := method.decline(problem):
                raise Declined(reason)
        except Declined as error:
            self.refusals.setdefault(choice.name, f"declined: {error}")
            return None
        return Trial(problem, replicated(method, choice.level, SEEDS))

    def _measure(self, choice: Choice, trial: Trial, results: Results) -> None:
        keys = [(choice, seed) for seed in range(len(trial.runs))]
        if reason := next((results.missing[key] for key in keys if key not in results), None):
            self.refusals[choice.name] = reason
            return
        runs, reference = [results[key] for key in keys], self.references[trial.problem.cells]
        row = {"method": choice.name, "scheme": choice.scheme, "cells": trial.problem.cells, **describe(trial, runs)}
        for quantity, columns in QUANTITIES.items():
            row[f"{quantity}_error"] = math.nan
            row[f"{quantity}_reference_error"] = float(np.mean([reference.errors[column] for column in columns]))
            with suppress(KeyError):  # a user's method need not give every column
                gaps = [np.array([difference(run, reference.result, column) for column in columns]) for run in runs]
                errors = [l1(gap, self.problem.case.road.length) for gap in gaps]
                row[f"{quantity}_error"] = float(root_mean_square(errors))
        self.rows[choice] = row | {"reference": reference.description}

    def _steps(self, quantity: str) -> Iterator[Choice]:
        """From each method's best run with each scheme that keeps up, and from each scheme's best for the mean."""
        errors = {choice: error for choice, row in self.rows.items() if (error := sure_error(row, quantity)) > 0}
        times = {choice: self.rows[choice]["wall_time"] for choice in errors}

        def best(runs: list[Choice]) -> list[Choice]:
            good = [run for run in runs if errors[run] <= _AS_GOOD * min(errors[each] for each in runs)]
            return sorted(good, key=lambda run: times[run])[:1]

        starts = []
        for name in self.methods:
            own = [run for scheme in SCHEMES for run in best([each for each in errors if each[:2] == (name, scheme)])]
            starts += [run for run in own if errors[run] <= _BEHIND * min(errors[each] for each in own)]
        for scheme in SCHEMES if quantity == "mean" else ():
            starts += best([each for each in errors if each.scheme == scheme])
        for start in starts:
            row = self.rows[start]
            if row[f"{quantity}_error"] > row[f"{quantity}_reference_error"] + 1e-12:
                has_lost = any(times[run] <= times[start] and _BEHIND * errors[run] < errors[start] for run in errors)
                yield from self._beyond(start, self.budget * (_LOSERS_SHARE if has_lost else 1))

    def _beyond(self, start: Choice, budget: float) -> list[Choice]:
        """The nearest untried runs that the budget allows: one step away, or where those gained nothing, two."""
        for steps in (1, 2):
            ahead = [
                start._replace(doublings=start.doublings + k, level=start.level + steps - k) for k in range(steps + 1)
            ]
            if found := [
                choice for choice in ahead if choice not in self._trials and self._fits(choice, start, budget)
            ]:
                return found
        return []

    def _fits(self, choice: Choice, start: Choice, budget: float) -> bool:
        if not (trial := self._trial(choice)):
            return False
        new, old = (each.runs[0].cost(each.problem).seconds for each in (trial, self._trials[start]))
        growth = new / old if old > 0 else 4.0 ** (sum(choice[2:]) - sum(start[2:]))
        # A brief run is mostly overhead, which does not grow.
        took = self.rows[start]["wall_time"]
        expected = min(took * growth, took + _UNDERESTIMATE * (new - old)) if new > old else took * max(growth, 2)
        return expected <= budget and new <= _OVERESTIMATE * budget


def sure_error(row: Row, quantity: str) -> float:
    """A run's error with the reference's own added."""
    return row[f"{quantity}_error"] + row[f"{quantity}_reference_error"]
