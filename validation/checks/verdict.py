"""From a solver's runs to its verdicts. The studies that drive a solver and `score` both come this way."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from ...methods import QuasiMonteCarlo
from ...methods.problem import Problem
from ..execution.jobs import Job, solving
from ..execution.substudies import Rounds
from ..findings import Findings, Row, skipped
from ..references import on_grid, read_reference
from .evidence import Evidence, Run, columns_of
from .invariants import invariants
from .limit import COARSE_SAMPLING, LimitVerdict, judge_limit, record
from .regularity import probe_jobs, why_inconclusive

_MOST_BASELINE_CELLS = 1600
_EMPTY_ROAD = "the road may be empty everywhere, and speed and μ are a convention there"

# The jobs of a reference that covers the given grid.
References = Callable[[Problem], dict[Any, Job]]


class Verdicts(NamedTuple):
    """The checks and the table `limits` are in `findings`."""

    evidence: Evidence
    findings: Findings
    limits: list[LimitVerdict]

    @property
    def passed(self) -> set[str]:
        """The columns whose limit is right."""
        return {each.column for each in self.limits if each.status == "pass"}


def baseline(problem: Problem, references: References, scheme: str = "llf") -> Rounds[Run]:
    """A built-in `scheme` on the problem's cells, whose discretisation error a right solver may also have."""
    grid = on_grid(problem, min(problem.cells, _MOST_BASELINE_CELLS))
    plain = on_grid(replace(grid, dt=None, cfl=None), grid.cells, scheme)
    samples = 4 if not problem.case.random_inputs else 64 if problem.equations.is_kinetic else 256
    results = yield {"baseline": solving(plain, QuasiMonteCarlo(samples=samples, replicates=2))} | references(grid)
    return Run(grid, columns_of(results["baseline"]), read_reference(grid, results))


def judge(evidence: Evidence, references: References, prefix: str, labels: Row) -> Rounds[Verdicts]:
    """The invariants, and the limit of each column.

    Args:
        evidence: The runs and their stochastic error.
        references: For the baseline, which stands in for an extrapolation where there are fewer than three runs.
        prefix: Of the checks' names.
        labels: Of the rows in the table `limits`.
    """
    problem = evidence.finest.problem
    evidence = replace(evidence, reason=why_inconclusive(evidence.finest, (yield probe_jobs(problem))))
    if len(evidence.runs) < 3 and evidence.baseline is None:
        evidence = replace(evidence, baseline=(yield from baseline(problem, references)))
    limits = {column: found for column in evidence.columns if (found := judge_limit(evidence, column))}
    mean = limits.get("density_mean")
    unsettled = mean.reason if mean and mean.reason != COARSE_SAMPLING else ""
    findings = Findings([] if evidence.is_pinned else invariants(prefix, replace(evidence, reason=unsettled)))
    for column in evidence.columns:
        if column in limits:
            record(findings, prefix, labels, evidence, limits[column])
        elif problem.t[-1] > 0 and not evidence.is_pinned:
            findings.checks.append(skipped(f"{prefix}/limit of {column}", _EMPTY_ROAD))
    return Verdicts(evidence, findings, list(limits.values()))
