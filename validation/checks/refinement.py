"""Refine a method in Δx and ξ until each of its columns has a verdict."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...methods.external.plugin import ran_kernel
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.quantities import GROUPS
from ..execution.jobs import Job, Unavailable, solving
from ..execution.substudies import Rounds
from ..findings import Row
from ..references import labels_of, on_grid, read_reference, reference_jobs
from .end_points import end_point_checks, end_point_job
from .evidence import NEGLIGIBLE, Evidence, Run
from .initial_statistics import sharp_start
from .limit import UNKNOWN_SAMPLING, Limit
from .norms import columns_of
from .pinning import pinned, without_noise
from .regularity import probe_jobs
from .significance import FAILS_AT
from .stochastic_error import (
    MOST_SEEDS,
    SEEDS,
    StochasticError,
    measured_error,
    neighbours,
    noise_jobs,
    unmeasured_error,
)
from .verdict import References, Verdicts, judge

# These two limit the work that a study adds by itself. The seconds are those of the cost model, so that every machine
# makes the same choices.
_REFINEMENTS = 3
_SECONDS_PER_SOLVE = 3.0


class _Step(NamedTuple):
    method: Method
    levels: list[int]
    seeds: int = SEEDS
    is_pinned: bool = False
    ignores_spread: bool = False  # the spread of the inputs does not reach its result


def is_affordable(problem: Problem, method: Method) -> bool:
    """Whether a study may add this solve to those that it was asked for."""
    return not method.decline(problem) and method.cost(problem).seconds <= _SECONDS_PER_SOLVE


def usual_levels(problem: Problem, method: Method) -> list[int]:
    """Three grids that hold the problem's own, the finest with about 400 cells if that is cheap."""
    if not method.keeps_grid:
        return [problem.cells]
    finest = problem.cells
    while finest < min(400, 4 * problem.cells) and is_affordable(on_grid(problem, 2 * finest), method):
        finest *= 2
    lower = {max(finest // 4, 2), max(finest // 2, 2)}
    return sorted({finest, *(cells for cells in lower if not method.decline(on_grid(problem, cells)))})


def is_outside(method: Method, result: xr.Dataset | None = None) -> bool:
    """Whether a class runs none of the built-in kernels. Until there is a `result` to tell, its declaration counts."""
    return method.is_external and not method.shares_kernel and (result is None or not ran_kernel(result))


def reference_for(
    problem: Problem, method: Method, levels: Sequence[int], result: xr.Dataset | None = None
) -> dict[Any, Job]:
    """The jobs of a reference that is independent of the method. Without the kernels, any scheme is."""
    return reference_jobs(problem, tuple(sorted({*levels} - {problem.cells})), is_outside(method, result))


def examine(problem: Problem, method: Method, levels: Sequence[int], study: str, name: str) -> Rounds[Verdicts]:
    """The invariants, and each column's limit. The evidence that is returned is that of the first grids.

    Args:
        problem: What to solve.
        method: What is judged.
        levels: The numbers of cells to start from.
        study: The study that asks, for the checks' names.
        name: The method's label there.
    """
    labels: Row = {"study": study, **labels_of(problem), "scheme": problem.scheme, "method": name}
    prefix, method = f"{study}/{problem.case.name}/{problem.model}/{name}", method.resolved(problem)
    verdicts = yield from _until_decided(problem, _Step(method, list(levels)), prefix, labels)
    evidence, findings = verdicts.evidence, verdicts.findings
    if not findings.failed:
        findings.checks += yield from sharp_start(prefix, method, evidence)
    if method.is_external and not method.is_random and problem.case.random_inputs and not findings.failed:
        results = yield {"end points": end_point_job(problem, method)}
        findings.checks += end_point_checks(prefix, results["end points"])
    # Without a measured stochastic error, the scheme is judged again on a problem that has none.
    certain = pinned(problem) if not (evidence.xi.is_measured or findings.failed) else None
    if not certain or method.decline(certain):
        return verdicts
    own, step = labels | {"method": f"{name}, inputs pinned"}, _Step(method, list(levels[-3:]), is_pinned=True)
    try:
        single = yield from _until_decided(certain, step, f"{prefix}/inputs pinned", own)
    except Unavailable:
        return verdicts
    narrower = [single.evidence.finest]
    if 0 < problem.case.terms < problem.dimension:  # it may sample the other inputs, and leave out the field
        with suppress(Unavailable):
            narrower += (yield from gather(without_noise(problem), method, levels[-1:], is_pinned=True))[0].runs
    if any(_ignores_spread(evidence.finest, each) for each in narrower):
        verdicts = yield from _until_decided(problem, _Step(method, list(levels), ignores_spread=True), prefix, labels)
    verdicts.findings.extend(single.findings)
    return verdicts


def _ignores_spread(run: Run, pinned_run: Run) -> bool:
    """Whether pinning the inputs leaves a moment as it was, though it changes the true one.

    A symmetric disturbance may leave the true mean alone, and then only the standard deviation tells.
    """
    if run.cells != pinned_run.cells:
        return False
    least = NEGLIGIBLE * run.columns["density_mean"].max()
    return any(
        np.abs(run.columns[name] - pinned_run.columns[name]).mean()
        < least
        < np.abs(run.truth(name) - pinned_run.truth(name)).mean()
        - run.reference_error(name, -1) / run.problem.case.road.length
        for name in ("density_mean", "density_std")
        if name in run.columns
    )


def _until_decided(problem: Problem, step: _Step, prefix: str, labels: Row) -> Rounds[Verdicts]:
    """Refine while a limit is undecided. A narrow failure on the first grids must also hold up under a refinement."""
    verdicts = first = yield from _judged(problem, step, prefix, labels)
    for _ in range(_REFINEMENTS):
        limits = verdicts.limits
        pending = [name for name, each in limits.items() if each.status != "pass" and each.reason != UNKNOWN_SAMPLING]
        misses = [limits[name].ratio for name in pending if limits[name].status == "fail"]
        breaks_invariant = sum(check.status == "fail" for check in verdicts.findings.checks) > len(misses)
        is_confirmed = any(ratio > FAILS_AT**2 or verdicts is not first for ratio in misses)
        if breaks_invariant or is_confirmed or not pending or verdicts.evidence.reason:
            break
        column = max(pending, key=lambda name: limits[name].ratio)
        if not (finer := _refined(problem, step, verdicts.evidence, column, limits[column])):
            break
        try:
            step, verdicts = finer, (yield from _judged(problem, finer, prefix, labels))
        except Unavailable:
            break
    return verdicts._replace(evidence=first.evidence)


def _refined(problem: Problem, last: _Step, evidence: Evidence, column: str, limit: Limit) -> _Step | None:
    """The first affordable step that lowers the largest of the three errors, or else the discretisation error."""
    if limit.reference > max(limit.discretisation, limit.stochastic) and limit.ratio <= 1:
        return None
    last = last._replace(levels=(levels := [run.cells for run in evidence.runs[-4:]]))
    steps = [last._replace(levels=[*levels[-3:], 2 * levels[-1]])] if len(levels) > 2 else []
    wants_xi = limit.stochastic > limit.discretisation
    if wants_xi and (higher := last.method.finer(problem.dimension)) and not last.is_pinned:
        higher = higher.resolved(problem)
        steps = [_Step(higher, levels), *[_Step(higher, levels[:-1])] * (len(levels) > 3), *steps]
    elif wants_xi and evidence.xi.shift and last.seeds < MOST_SEEDS and column not in GROUPS["band"]:
        steps = [last._replace(seeds=MOST_SEEDS)]
    elif wants_xi and limit.ratio <= 1:
        return None
    return next((step for step in steps if is_affordable(on_grid(problem, step.levels[-1]), step.method)), None)


def _judged(problem: Problem, step: _Step, prefix: str, labels: Row) -> Rounds[Verdicts]:
    evidence, references = yield from gather(problem, step.method, step.levels, step.seeds, step.is_pinned)
    if step.ignores_spread:  # sampling then explains none of its error
        evidence = replace(evidence, xi=StochasticError())
    return (yield from judge(evidence, references, prefix, labels))


def gather(
    problem: Problem, method: Method, levels: Sequence[int], seeds: int = SEEDS, is_pinned: bool = False
) -> Rounds[tuple[Evidence, References]]:
    """The runs of `method` on the grids `levels` with their stochastic error, and the jobs of its references.

    The neighbours in ξ run on the second finest grid. That costs a quarter, and shows nearly the same error.
    """
    grids, middle = {cells: on_grid(problem, cells) for cells in levels}, levels[-2:][0]
    others = [each for each in neighbours(method, problem, seeds) if not (is_pinned or each.decline(grids[middle]))]
    jobs: dict[Any, Job] = {cells: solving(grid, method) for cells, grid in grids.items()}
    jobs |= {("neighbour", index): solving(grids[middle], other) for index, other in enumerate(others)}
    results = yield jobs | reference_for(problem, method, levels) | probe_jobs(problem)
    witness = max((results[cells] for cells in levels if cells in results), key=ran_kernel, default=None)
    results = yield reference_for(problem, method, levels, witness)

    # A class may decline some grids; with none left, the first one's reason is raised.
    solvable = [cells for cells in levels if cells in results] or levels
    runs = [Run(grids[n], columns_of(results[n]), read_reference(grids[n], results)) for n in solvable]
    xi: StochasticError | None = StochasticError()
    if problem.case.random_inputs and not is_pinned:
        keys = [index for index in range(len(others)) if ("neighbour", index) in results and middle in results]
        solved = [(others[index], columns_of(results["neighbour", index])) for index in keys]
        xi = measured_error(problem, method, columns_of(results[middle]) if solved else {}, solved)
    if xi is None:
        xi = unmeasured_error(method, problem, (yield noise_jobs(problem))["noise"])

    def references(grid: Problem) -> dict[Any, Job]:
        return reference_for(problem, method, [*levels, grid.cells], witness)

    return Evidence(runs, xi, is_pinned=is_pinned), references
