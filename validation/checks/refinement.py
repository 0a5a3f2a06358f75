"""Refine a method in Δx and ξ until each of its columns has a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from pydantic import BaseModel

from ...cases import InputError
from ...cases.schema.distributions import Distribution
from ...methods import QuasiMonteCarlo
from ...methods.method import Method
from ...methods.plugin import Plugin, ran_kernel
from ...methods.problem import Problem
from ..execution.jobs import Job, Unavailable, solving
from ..execution.substudies import Rounds
from ..findings import Findings, Row
from ..references import labels_of, on_grid, read_reference, reference_jobs
from .evidence import QUANTITY_OF, Evidence, Run, XiError, columns_of
from .initial_statistics import sharp_start
from .invariants import invariants
from .limit import Weighing, record, unjudged, weigh
from .regularity import excuse_for, probe_jobs
from .stochastic_error import MOST_SEEDS, SEEDS, assumed_error, finer, measured_error, neighbours, stand_in_jobs

_REFINEMENTS = 2
# A distance of this many allowances fails at once. A smaller one must hold up under a refinement.
_GROSS = 5.0
# By the fixed estimate, so that every machine makes the same choices.
_SECONDS_PER_SOLVE = 3.0
MOST_YARDSTICK_CELLS = 1600
_UNDECLARED_SAMPLES = 256


class Examination(NamedTuple):
    evidence: Evidence
    findings: Findings
    passed: set[str]  # the columns whose limit is right


class _Step(NamedTuple):
    method: Method
    levels: list[int]
    seeds: int = SEEDS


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
    return isinstance(method, Plugin) and not method.shares_kernel and (result is None or not ran_kernel(result))


def reference_for(
    problem: Problem, method: Method, levels: Sequence[int], result: xr.Dataset | None = None
) -> dict[Any, Job]:
    """A class that runs none of the kernels gets the sharpest reference, of whichever family."""
    return reference_jobs(problem, tuple(sorted({*levels} - {problem.cells})), is_outside(method, result))


def yardstick_jobs(problem: Problem, scheme: str = "llf") -> dict[Any, Job]:
    plain = on_grid(replace(problem, dt=None, cfl=None), min(problem.cells, MOST_YARDSTICK_CELLS), scheme)
    samples = 4 if not problem.case.random_inputs else 64 if problem.equations.is_kinetic else 256
    return {"yardstick": solving(plain, QuasiMonteCarlo(samples=samples, replicates=2))}


def examine(problem: Problem, method: Method, levels: Sequence[int], study: str, name: str) -> Rounds[Examination]:
    """The invariants, and each column's limit, starting from the grids `levels`."""
    labels: Row = {"study": study, **labels_of(problem), "scheme": problem.scheme, "method": name}
    prefix = f"{study}/{problem.case.name}/{problem.model}/{name}"
    method = method.resolved(problem)
    examination = yield from _until_decided(problem, method, list(levels), prefix, labels)
    if not examination.findings.failed:
        examination.findings.checks += yield from sharp_start(prefix, method, examination.evidence)
    certain = _pinned(problem) if examination.evidence.xi.is_assumed and not examination.findings.failed else None
    if certain and not method.decline(certain):
        own, title = labels | {"method": f"{name}, inputs pinned"}, f"{prefix}/inputs pinned"
        try:
            pinned = yield from _until_decided(certain, method, list(levels[-3:]), title, own, is_pinned=True)
        except Unavailable:
            return examination
        examination.findings.extend(pinned.findings)
    return examination


def _until_decided(
    problem: Problem, method: Method, levels: list[int], prefix: str, labels: Row, is_pinned: bool = False
) -> Rounds[Examination]:
    step = _Step(method, levels)
    evidence = first = yield from _gather(problem, step, is_pinned)
    checks = [] if is_pinned else invariants(prefix, evidence)
    weighed = _weigh_all(evidence, is_pinned)
    for _ in range(_REFINEMENTS):
        is_wrong = any(each.status == "fail" and each.stretch.ratio > _GROSS for each in weighed)
        is_wrong |= evidence is not first and any(each.status == "fail" for each in weighed)
        pending = [each for each in weighed if each.status != "pass"]
        if is_wrong or not pending or evidence.excuse or any(check.status == "fail" for check in checks):
            break
        if not (step := _refined(problem, step, evidence, max(pending, key=lambda each: each.stretch.ratio))):
            break
        try:
            evidence = yield from _gather(problem, step, is_pinned)
        except Unavailable:
            break
        weighed = _weigh_all(evidence, is_pinned)
        checks = [] if is_pinned else invariants(prefix, evidence)
    findings = Findings(checks if is_pinned else checks + unjudged(prefix, evidence, weighed))
    for each in weighed:
        record(findings, prefix, labels, evidence, each)
    return Examination(first, findings, {each.column for each in weighed if each.status == "pass"})


def _weigh_all(evidence: Evidence, means_only: bool) -> list[Weighing]:
    columns = [name for name in evidence.columns if name.endswith("_mean") or not means_only]
    return [found for name in columns if (found := weigh(evidence, name))]


def _refined(problem: Problem, last: _Step, evidence: Evidence, found: Weighing) -> _Step | None:
    """Whichever of ξ and the grid leaves more in doubt, or else the other. Finer ξ may cost a grid."""
    last = last._replace(levels=(levels := [run.problem.cells for run in evidence.runs[-3:]]))
    steps = [last._replace(levels=[*levels[-2:], 2 * levels[-1]])] if evidence.yardstick is None else []
    if found.wants_xi and (higher := finer(last.method, problem)):
        halved = [_Step(higher, [levels[0] // 2, *levels[:-1]])] if len(levels) == 3 and levels[-1] >= 800 else []
        steps = [_Step(higher, levels), *halved, *steps]
    elif found.wants_xi and evidence.xi.shift and last.seeds < MOST_SEEDS and QUANTITY_OF[found.column] != "band":
        steps = [last._replace(seeds=MOST_SEEDS)]
    elif found.wants_xi and found.stretch.ratio <= 1:
        return None
    return next((step for step in steps if is_affordable(on_grid(problem, step.levels[-1]), step.method)), None)


def _gather(problem: Problem, step: _Step, is_pinned: bool) -> Rounds[Evidence]:
    """The neighbours in ξ run on the last grid but one, which costs a quarter and shows nearly the same."""
    method, levels, seeds = step
    grids, middle = {cells: on_grid(problem, cells) for cells in levels}, levels[-2:][0]
    others = [each for each in neighbours(method, problem, seeds) if not (is_pinned or each.decline(grids[middle]))]
    jobs: dict[Any, Job] = {cells: solving(grid, method) for cells, grid in grids.items()}
    jobs |= {("neighbour", index): solving(grids[middle], other) for index, other in enumerate(others)}
    results = yield jobs | reference_for(problem, method, levels) | probe_jobs(problem)
    witness = max((results[cells] for cells in levels if cells in results), key=ran_kernel, default=None)
    results = yield reference_for(problem, method, levels, witness)

    def run(grid: Problem, key: Any) -> Run:
        return Run(grid, columns_of(results[key]), read_reference(grid, results))

    # A class may decline some grids; with none left, the first one's reason is raised.
    runs = [run(grids[cells], cells) for cells in [cells for cells in levels if cells in results] or levels]
    xi: XiError | None = XiError()
    if problem.case.random_inputs and not is_pinned:
        keys = [index for index in range(len(others)) if ("neighbour", index) in results and middle in results]
        solved = [(others[index], columns_of(results["neighbour", index])) for index in keys]
        xi = measured_error(problem, method, columns_of(results[middle]) if solved else {}, solved)
    evidence = Evidence(runs, xi or XiError(), excuse=excuse_for(runs[-1], results))
    if xi is None:
        results = yield stand_in_jobs(problem)
        evidence = replace(evidence, xi=_undeclared(method, results["stand-in"], runs[-1]))
    if len(runs) < 3:
        grid = on_grid(problem, min(runs[-1].problem.cells, MOST_YARDSTICK_CELLS))
        results = yield yardstick_jobs(grid) | reference_for(problem, method, [*levels, grid.cells], witness)
        evidence = replace(evidence, yardstick=run(grid, "yardstick"))
    return evidence


def _undeclared(method: Method, noise: Any, run: Run) -> XiError:
    if method.resolution in method.settings() and method.order("mean", run.problem.dimension).low <= 0.5:
        return assumed_error(noise, run, method.size(), "Give the class a seed to have it measured.")
    return assumed_error(noise, run, _UNDECLARED_SAMPLES, "Give the class a seed or a resolution to have it measured.")


def _pinned(problem: Problem) -> Problem | None:
    """Every input confined to its median, so that no error in ξ can hide one of the scheme.

    They stay random in name, since a method may decline a case with nothing to sample.
    """
    medians = {path: float(each.inverse_cdf(np.array([0.5]))[0]) for path, each in _distributions(problem.case)}
    narrow = {path: {"uniform": [value - 1e-7 * (abs(value) or 1), value]} for path, value in medians.items()}
    try:
        return replace(problem, case=problem.case.changed(narrow))
    except InputError:
        return None


def _distributions(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Distribution]]:
    for key, value in section:
        if isinstance(value, Distribution):
            yield prefix + key, value
        elif isinstance(value, BaseModel):
            yield from _distributions(value, f"{prefix}{key}.")
