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
from ...methods.quantities import QUANTITIES
from ..execution.jobs import Job, Unavailable, solving
from ..execution.substudies import Rounds
from ..findings import Row
from ..references import labels_of, on_grid, read_reference, reference_jobs
from .evidence import NEGLIGIBLE, Evidence, Run, StochasticError, columns_of
from .initial_statistics import sharp_start
from .limit import LimitVerdict
from .pinning import pinned, without_noise
from .regularity import probe_jobs
from .stochastic_error import MOST_SEEDS, SEEDS, assumed_error, measured_error, neighbours, stand_in_jobs
from .verdict import References, Verdicts, judge

_REFINEMENTS = 2
# A distance of this many tolerances fails at once. A smaller one must hold up under a refinement.
_GROSS = 5.0
# By the fixed estimate, so that every machine makes the same choices.
_SECONDS_PER_SOLVE = 3.0
# A class that says nothing of its sampling passes if it is as accurate as so many random samples.
_UNDECLARED_SAMPLES = 256


class _Step(NamedTuple):
    method: Method
    levels: list[int]
    seeds: int = SEEDS
    is_pinned: bool = False


def is_affordable(problem: Problem, method: Method) -> bool:
    """Whether a solve that nobody asked for should be added."""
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
    """Whether a class runs none of the kernels. Its `result` tells; until there is one, its own word counts."""
    return method.is_external and not method.shares_kernel and (result is None or not ran_kernel(result))


def reference_for(
    problem: Problem, method: Method, levels: Sequence[int], result: xr.Dataset | None = None
) -> dict[Any, Job]:
    """A class that runs none of the kernels gets the sharpest reference, of whichever family."""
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
    certain = pinned(problem) if evidence.xi.is_assumed and not findings.failed else None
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
        # The spread of the inputs does not reach its result, so sampling explains none of its error.
        unsampled = replace(evidence, xi=replace(evidence.xi, coarsest=None))
        verdicts = yield from judge(unsampled, reference_jobs, prefix, labels)
    verdicts.findings.extend(single.findings)
    return verdicts


def _ignores_spread(run: Run, pinned_run: Run) -> bool:
    """Whether pinning the inputs leaves a moment as it was, though it changes the true one.

    A symmetric disturbance may leave the true mean alone, and then only the standard deviation tells.
    """
    if run.problem.cells != pinned_run.problem.cells:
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
    verdicts = first = yield from _judged(problem, step, prefix, labels)
    for _ in range(_REFINEMENTS):
        pending = [each for each in verdicts.limits if each.status != "pass"]
        misses = [each.stretch.ratio for each in pending if each.status == "fail"]
        is_wrong = sum(check.status == "fail" for check in verdicts.findings.checks) > len(misses)  # an invariant
        is_wrong |= any(ratio > _GROSS or verdicts is not first for ratio in misses)
        if is_wrong or not pending or verdicts.evidence.reason:
            break
        if not (finer := _refined(problem, step, verdicts.evidence, max(pending, key=lambda each: each.stretch.ratio))):
            break
        try:
            step, verdicts = finer, (yield from _judged(problem, finer, prefix, labels))
        except Unavailable:
            break
    return verdicts._replace(evidence=first.evidence)


def _refined(problem: Problem, last: _Step, evidence: Evidence, found: LimitVerdict) -> _Step | None:
    """Whichever of ξ and the grid has the larger tolerance, or else the other. Finer ξ may cost a grid."""
    last = last._replace(levels=(levels := [run.problem.cells for run in evidence.runs[-3:]]))
    steps = [last._replace(levels=[*levels[-2:], 2 * levels[-1]])] if evidence.baseline is None else []
    if found.wants_xi and (higher := last.method.finer(problem.dimension)) and not last.is_pinned:
        higher = higher.resolved(problem)
        halved = [_Step(higher, [levels[0] // 2, *levels[:-1]])] if len(levels) == 3 and levels[-1] >= 800 else []
        steps = [_Step(higher, levels), *halved, *steps]
    elif found.wants_xi and evidence.xi.shift and last.seeds < MOST_SEEDS and QUANTITIES[found.column].group != "band":
        steps = [last._replace(seeds=MOST_SEEDS)]
    elif found.wants_xi and found.stretch.ratio <= 1:
        return None
    return next((step for step in steps if is_affordable(on_grid(problem, step.levels[-1]), step.method)), None)


def _judged(problem: Problem, step: _Step, prefix: str, labels: Row) -> Rounds[Verdicts]:
    evidence, references = yield from gather(problem, *step)
    return (yield from judge(evidence, references, prefix, labels))


def gather(
    problem: Problem, method: Method, levels: Sequence[int], seeds: int = SEEDS, is_pinned: bool = False
) -> Rounds[tuple[Evidence, References]]:
    """The runs of `method` on the grids `levels` with their stochastic error, and the references that are fair to it.

    The neighbours in ξ run on the last grid but one, which costs a quarter and shows nearly the same.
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
        xi = _undeclared(method, (yield stand_in_jobs(problem))["stand-in"], problem)

    def references(grid: Problem) -> dict[Any, Job]:
        return reference_for(problem, method, [*levels, grid.cells], witness)

    return Evidence(runs, xi, is_pinned=is_pinned), references


def _undeclared(method: Method, noise: xr.Dataset, problem: Problem) -> StochasticError:
    if method.resolution in method.settings() and method.order("mean", problem.dimension).low <= 0.5:
        return assumed_error(noise, method.size(), "Give the class a seed to have it measured.", is_stated=True)
    advice = "Give the class a seed or a resolution to have it measured."
    return assumed_error(noise, _UNDECLARED_SAMPLES, advice, is_stated=False)
