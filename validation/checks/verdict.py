"""From a solver's runs to the checks of its invariants and limits. The studies and `score` both come this way."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...methods import QuasiMonteCarlo
from ...methods.problem import Problem
from ...methods.quantities import QUANTITIES, scale_of
from ..execution.jobs import Job, solving
from ..execution.substudies import Rounds
from ..findings import Check, Findings, Row, skipped
from ..references import on_grid, read_reference
from .evidence import Evidence, Run
from .invariants import invariants
from .limit import UNKNOWN_SAMPLING, Limit, judge_limit
from .norms import columns_of, l1
from .regularity import is_smooth, probe_jobs, why_inconclusive
from .significance import FAILS_AT
from .windows import PLACES

_MOST_BASELINE_CELLS = 1600
_EMPTY_ROAD = "the road may be empty everywhere, and speed and μ are a convention there"
# What a pass promises: the error in the limit is below this share of the column's scale, and below half of a
# standard deviation or a risk.
_PLAIN_ERROR = 0.05
# A standard deviation or a risk below this share of the scale is too small to see, so no half of it is asked for.
_VISIBLE = 0.01

# The jobs of a reference that covers the given grid.
References = Callable[[Problem], dict[Any, Job]]


class Verdicts(NamedTuple):
    """`findings` holds the checks and the table `limits`. `limits` has each column at its worst output time."""

    evidence: Evidence
    findings: Findings
    limits: dict[str, Limit]

    @property
    def passed(self) -> set[str]:
        """The columns whose limit is right."""
        return {column for column, limit in self.limits.items() if limit.status == "pass"}


def baseline(problem: Problem, references: References, scheme: str = "llf") -> Rounds[Run]:
    """A run of a built-in `scheme` on the problem's cells. A right solver may have its discretisation error."""
    grid = on_grid(problem, min(problem.cells, _MOST_BASELINE_CELLS))
    plain = on_grid(replace(grid, dt=None, cfl=None), grid.cells, scheme)
    samples = 4 if not problem.case.random_inputs else 64 if problem.equations.is_kinetic else 256
    results = yield {"baseline": solving(plain, QuasiMonteCarlo(samples=samples, replicates=2))} | references(grid)
    return Run(grid, columns_of(results["baseline"]), read_reference(grid, results))


def judge(evidence: Evidence, references: References, prefix: str, labels: Row) -> Rounds[Verdicts]:
    """Check the invariants, and the limit of each column.

    Args:
        evidence: The runs and their stochastic error.
        references: For the baseline, which gives a single run its discretisation error.
        prefix: Of the checks' names.
        labels: Of the rows in the table `limits`.
    """
    run, problem = evidence.finest, evidence.finest.problem
    probed = yield probe_jobs(problem)
    evidence = replace(evidence, reason=why_inconclusive(run, probed), is_smooth=is_smooth(problem, probed))
    if len(evidence.runs) == 1 and evidence.baseline is None:
        evidence = replace(evidence, baseline=(yield from baseline(problem, references)))
    findings, limits = Findings([] if evidence.is_pinned else invariants(prefix, evidence)), {}
    for column in evidence.columns:
        times = np.flatnonzero((problem.t > 0) & run.is_judged(column).any(axis=1)).tolist()
        found = {when: judge_limit(evidence, column, when, _plain_error(run, column, when)) for when in times}
        if found:
            when = max(found, key=lambda when: (found[when].status == "fail", found[when].ratio))
            limits[column] = found[when]._replace(
                is_sharp=found[times[-1]].is_sharp, resolved=found[times[-1]].resolved
            )
            _record(findings, prefix, labels, evidence, column, when, limits[column])
        elif problem.t[-1] > 0 and not evidence.is_pinned:
            findings.checks.append(skipped(f"{prefix}/limit of {column}", _EMPTY_ROAD))
    return Verdicts(evidence, findings, limits)


def _plain_error(run: Run, column: str, when: int) -> float:
    """The road average of an error that no pass may overlook."""
    scale, truth = scale_of(run.problem.case, column), run.truth(column)[when]
    if QUANTITIES[column].statistic in ("probability", "std") and truth.max() > _VISIBLE * scale:
        return (float(truth.mean()) + _VISIBLE * scale) / 2
    return _PLAIN_ERROR * scale


def _record(
    findings: Findings, prefix: str, labels: Row, evidence: Evidence, column: str, when: int, limit: Limit
) -> None:
    """Add the check of one limit to `findings`, and its row of the table `limits`. Both store L1 integrals."""
    run, road, is_extrapolated = evidence.finest, evidence.finest.problem.case.road, len(evidence.runs) > 2
    t, x = float(run.problem.t[when]), road.start + road.length * (np.argmax(np.abs(limit.error)) + 0.5) / PLACES
    cells = ", ".join(str(each.cells) for each in evidence.runs[-3:])
    note = (
        f"The L1 error, extrapolated from {cells} cells," if is_extrapolated else f"The L1 error on {run.cells} cells"
    )
    note += f" against {run.reference.description} at t = {t:g}."
    note += f" As a road average it is {limit.distance:.3g}. It is largest near x = {x:.3g}."
    if not is_extrapolated:
        note += " With fewer than three grids only gross faults show."
    if limit.status == "pass":
        note += f" At the final time, the road-averaged error in the limit is below {limit.resolved:.3g}."
    elif limit.status == "skip":
        note += f" Inconclusive. {evidence.reason or _why_undecided(limit)}"
    if limit.status != "pass" and not evidence.xi.is_measured:
        note += f" {evidence.xi.description}"
    name = f"{prefix}/limit of {column}" if is_extrapolated else f"{prefix}/{column} near the reference"
    distance, expected = road.length * limit.distance, f"≤ {road.length * limit.tolerance:.3g}"
    findings.checks.append(Check(name, distance, expected, limit.status, note, run.reference.kind))
    findings.add(
        "limits",
        **labels,
        quantity=QUANTITIES[column].group,
        column=column,
        t=t,
        cells=run.cells,
        distance=l1(run.error(column)[when], road.length),
        limit_distance=distance if is_extrapolated else np.nan,
        resolved=road.length * limit.resolved,
        ratio=limit.ratio,
        status=limit.status,
        against=run.reference.kind,
        reference=run.reference.description,
        note=note,
    )


def _why_undecided(limit: Limit) -> str:
    if limit.ratio > FAILS_AT or (limit.ratio > 1 and limit.reason == UNKNOWN_SAMPLING):
        return limit.reason
    cause = "The error is a little above its tolerance." if limit.ratio > 1 else "The tolerance is too wide for a pass."
    if limit.reference > max(limit.discretisation, limit.stochastic) and limit.ratio <= 1:
        return f"{cause} The reference is not accurate enough."
    return f"{cause} {'Raise the resolution in ξ' if limit.stochastic > limit.discretisation else 'Use finer grids'}."
