"""Work against precision: which method, with which settings, is cheapest for an accuracy."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...methods import Declined, Exact, Galerkin, MultilevelMonteCarlo
from ...methods.method import Method
from ...methods.problem import Problem
from ..findings import Findings, Row, skipped
from ..jobs import Job, Results, Study, solving
from ..norms import ROUND_OFF, difference, l1, root_mean_square
from ..orders import FLOOR_MARGIN
from ..references import at_final_time, labels_of, on_grid, read_reference, reference_jobs
from .points import replicated, same_grid_jobs

ACCURACIES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5)
_SEEDS = 4
_UPDATES_PER_SECOND = 1e9


class Trial(NamedTuple):
    name: str
    problem: Problem
    runs: list[Method]  # one for each seed


def _trials(grids: list[Problem], methods: Mapping[str, Method], budget: float) -> Iterator[Trial]:
    """Each method's ladder on each grid, as far as the estimated seconds allow; and always its cheapest."""
    for name, method in methods.items():
        ladder = method.ladder(grids[0].dimension)
        rungs = [method.changed(**{method.resolution: value}) for value in ladder] or [method]
        for index, (grid, rung) in enumerate(product(grids, rungs)):
            rung = rung.resolved(grid)
            if isinstance(rung, MultilevelMonteCarlo):
                if grid.cells != grids[0].cells:
                    continue
                rung = rung.changed(max_updates=min(rung.max_updates or np.inf, budget * _UPDATES_PER_SECOND))
            if index == 0 or (not rung.decline(grid) and rung.cost(grid).seconds <= budget):
                yield Trial(name, grid, replicated(rung, index % len(rungs), _SEEDS))


def _jobs(trials: list[Trial], tag: Any = None) -> dict[Any, Job]:
    return {
        (tag, index, seed): solving(trial.problem, run, timed=len(trial.runs) == 1)
        for index, trial in enumerate(trials)
        for seed, run in enumerate(trial.runs)
    }


def _measure(trials: list[Trial], results: Results, reference: Any, tag: Any = None) -> Iterator[Row]:
    for index, (name, problem, runs) in enumerate(trials):
        keys = [(tag, index, seed) for seed in range(len(runs))]
        if all(key in results for key in keys):
            errors = [l1(difference(results[key], reference), problem.case.road.length) for key in keys]
            resolution = runs[0].resolution
            size = f"{resolution}={runs[0].settings()[resolution]}, " if resolution else ""
            yield {
                "method": name,
                "settings": f"{size}{problem.scheme}, {problem.cells} cells",
                "error": float(root_mean_square(errors)),
                "wall_time": float(np.median([results[key].wall_time for key in keys])),
                "cell_updates": float(np.median([results[key].cell_updates for key in keys])),
            }


def _reaching(rows: list[Row], accuracy: float, reference_error: float, cost: str) -> list[Row]:
    """Each method's cheapest run that is sure to reach `accuracy`, cheapest first."""
    good = [row for row in rows if row["error"] + reference_error <= accuracy and not np.isnan(row[cost])]
    best: dict[str, Row] = {}
    for row in sorted(good, key=lambda row: row[cost]):
        best.setdefault(row["method"], row)
    return list(best.values())


def work_precision(problem: Problem, methods: Mapping[str, Method], budget: float) -> Study:
    """The error is that of the mean density at the final time, averaged onto the problem's own cells."""
    problem = at_final_time(problem)
    methods = {name: method for name, method in methods.items() if not isinstance(method, Exact)}
    grids = [on_grid(problem, problem.cells * 2**k, scheme) for k in range(6) for scheme in ("llf", "muscl")]
    trials = list(_trials(grids, methods, budget))
    results = yield reference_jobs(problem) | _jobs(trials)

    findings, reference, labels = Findings(), read_reference(problem, results), labels_of(problem)
    rows = list(_measure(trials, results, reference.result))
    for row in rows:
        findings.add(
            "work_precision",
            **labels,
            **row,
            reference=reference.description,
            reference_error=reference.error,
        )
    for name in methods.keys() - {row["method"] for row in rows}:
        first = next(index for index, trial in enumerate(trials) if trial.name == name)
        reason = results.missing.get((None, first, 0), "a solve failed")
        findings.checks.append(skipped(f"work-precision/{problem.case.name}/{problem.model}/{name}", reason))
    findings.checks.sort(key=lambda check: check.name)
    for accuracy in ACCURACIES:
        ranked = _reaching(rows, accuracy, reference.error, "wall_time")
        if ranked:
            least_work = _reaching(rows, accuracy, reference.error, "cell_updates")[:1]
            close = [row["method"] for row in ranked[1:] if row["wall_time"] <= 1.25 * ranked[0]["wall_time"]]
            others = {
                "within_25_percent": ", ".join(close),
                "fewest_updates": "".join(r["method"] for r in least_work),
            }
            findings.add("cheapest", **labels, accuracy=accuracy, **ranked[0], **others)
        else:
            why = (
                "beyond the reference's accuracy"
                if reference.error > accuracy / FLOOR_MARGIN
                else "not reached within the budget"
            )
            findings.add("cheapest", **labels, accuracy=accuracy, method="none", settings=why)
            break
    return findings


def by_dimension(problem: Problem, methods: Mapping[str, Method], budget: float) -> Study:
    """Free the case's inputs one after another, with the rest at their medians, and rank the methods.

    The grid is fixed and the error is that in ξ alone. So Galerkin takes `local` viscosity, and MLMC,
    which changes the grid, takes no part.
    """
    problem, inputs = at_final_time(problem), problem.case.random_inputs
    if len(inputs) < 2:
        raise Declined("the case needs at least two random inputs")
    methods = {
        name: method.changed(viscosity="local") if isinstance(method, Galerkin) else method
        for name, method in methods.items()
        if method.shares_kernel or (isinstance(method, Galerkin) and not method.dense)
    }
    medians = problem.case.values(np.full((1, len(inputs)), 0.5))
    trials, jobs = {}, {}
    for dimension in sorted({1, 2, min(3, len(inputs)), len(inputs)}):
        frozen = {
            f"{'model' if path in ('gamma', 'epsilon') else 'initial'}.{path}": float(medians[path][0])
            for path in list(inputs)[dimension:]
        }
        part = Problem(problem.case.changed(frozen), **{**problem.settings(), "times": problem.times})
        trials[dimension] = list(_trials([part], methods, budget))
        jobs |= _jobs(trials[dimension], dimension)
        jobs |= {(key, dimension): job for key, job in same_grid_jobs(part, 2**15).items()}
    results = yield jobs

    findings = Findings()
    for dimension, each in trials.items():
        reference, labels = results["reference", dimension], labels_of(problem) | {"inputs": dimension}
        own_error = max(l1(difference(reference, results["rougher", dimension]), problem.case.road.length), ROUND_OFF)
        rows = list(_measure(each, results, reference, dimension))
        for row in rows:
            findings.add("dimension", **labels, **row, reference_error=own_error)
        for accuracy in (1e-3, 3e-4):
            ranked = _reaching(rows, accuracy, own_error, "cell_updates")
            for row in ranked:  # the same number of solves differs by a step or two, and is a tie
                rank = 1 + sum(other["cell_updates"] < 0.98 * row["cell_updates"] for other in ranked)
                findings.add("ranking", **labels, accuracy=accuracy, rank=rank, **row)
    return findings
