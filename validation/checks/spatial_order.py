"""The verdict on how fast each quantity converges in Δx."""

import math
from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from ...methods.arrays import Array, averaged
from ...methods.method import Order
from ..execution.substudies import Rounds
from ..findings import SAME_KERNEL, Findings, Row
from ..references import on_grid, reference_jobs
from .evidence import MEASURED_IN, Evidence, Run, diffusion_width
from .limit import is_judged
from .norms import norms
from .observed_order import Floor, Series, assess, unproven
from .verdict import baseline
from .windows import Windows

# On smooth data a tenth of an error from elsewhere already bends the fit.
_CLEAN_MARGIN = 10
_EARLY = (
    "Theory bounds the error and not its slope on given grids, and the error is no larger than the built-in "
    "scheme's on a quarter of the cells."
)


def judge_orders(
    labels: Row, evidence: Evidence, passed: Collection[str], expected: Order, is_smooth: bool, reason: str = ""
) -> Rounds[Findings]:
    """Each quantity's observed order in Δx, against the expected one.

    Args:
        labels: Of the rows in the tables `convergence` and `orders`.
        evidence: Runs on two or more grids.
        passed: The columns whose limit is right.
        expected: The order that theory gives.
        is_smooth: Whether the solution stays smooth.
        reason: Why a missed order would be inconclusive.
    """
    series = {
        quantity: found._replace(reason=reason or found.reason)
        for quantity, columns in MEASURED_IN.items()
        if set(columns) <= set(evidence.columns)
        and (
            found := _series(labels | {"quantity": quantity, "refined": "cells"}, evidence, passed, expected, is_smooth)
        )
    }
    findings = _assessed(series)
    # Only the mean on smooth data is sure to show its order on any grid.
    missed = [row["quantity"] for row in findings.rows.get("orders", []) if row["status"] == "fail"]
    missed = [quantity for quantity in missed if not (quantity == "mean" and is_smooth and expected.low > 1)]
    if not missed:
        return findings
    problem = evidence.finest.problem
    coarser = yield from baseline(on_grid(problem, max(problem.cells // 4, 2)), reference_jobs, problem.scheme)
    for quantity in missed:
        own, usual = (norms(_error(run, evidence, quantity), run.problem.dx).L1 for run in (evidence.finest, coarser))
        if own <= 1.5 * usual + 3 * sum(floor.error for floor in _floors(evidence, quantity)):
            series[quantity] = series[quantity]._replace(reason=_EARLY)
    return _assessed(series)


def _assessed(series: Mapping[str, Series]) -> Findings:
    findings = Findings()
    for each in series.values():
        assess(each, findings)
    return findings


def _judged(evidence: Evidence, quantity: str) -> Array:
    problem = evidence.finest.problem
    return is_judged(
        evidence.finest, MEASURED_IN[quantity][0], -1, Windows(problem, diffusion_width(problem, problem.t[-1]))
    )


def _error(run: Run, evidence: Evidence, quantity: str) -> Array:
    """At the last time, indexed (column, cell), and scaled so that the sum over the columns is their mean."""
    columns, judged = MEASURED_IN[quantity], averaged(1.0 * _judged(evidence, quantity), run.problem.cells)
    return np.stack([run.error(column)[-1] for column in columns]) * judged / len(columns)


def _floors(evidence: Evidence, quantity: str) -> list[Floor]:
    run, columns = evidence.finest, MEASURED_IN[quantity]
    in_xi = np.mean([evidence.xi.typical(column, run.problem.case.road.length) for column in columns])
    return [
        Floor(float(in_xi), "the method's error in ξ; raise its resolution"),
        Floor(float(np.mean([run.reference_error(column, -1) for column in columns])), "the reference's own error"),
    ]


def _series(
    labels: Row, evidence: Evidence, passed: Collection[str], expected: Order, is_smooth: bool
) -> Series | None:
    quantity, runs, reference = labels["quantity"], evidence.runs, evidence.finest.reference
    if not _judged(evidence, quantity).any():
        return None
    if quantity == "risk" and expected.low >= 1:
        expected = Order(1, reason="the edge of an unstable stretch is found to within a cell")
    fields, floors = [_error(run, evidence, quantity) for run in runs], _floors(evidence, quantity)
    sizes = [run.problem.cells for run in runs]
    errors = [[norms(field, run.problem.dx)] for field, run in zip(fields, runs, strict=True)]
    series = Series(labels, sizes, errors, expected, floors, reference.description, against=reference.kind)
    # A quadrature makes a staircase of a shock, which windows average away and L1 does not.
    unknown = "The error in ξ is not known, and may be the floor." * evidence.xi.is_assumed
    series = series._replace(is_erratic=quantity == "risk", reason=unknown)
    is_clean = _CLEAN_MARGIN * max(floors).error < errors[-1][0].L1
    if (is_clean and not unknown) or not is_smooth or quantity == "risk" or not _is_geometric(sizes):
        return series
    changes = [
        [norms(coarse - averaged(fine, run.problem.cells), run.problem.dx)]
        for (coarse, fine), run in zip(pairwise(fields), runs, strict=False)
    ]
    return series._replace(
        sizes=sizes[:-1],
        errors=changes,
        floors=[Floor(_noise(evidence), "samples that differ between the grids")],
        reference="its own next grid, on which the error in ξ is the same",
        against=SAME_KERNEL,
        reason="",
        unproven=unproven(MEASURED_IN[quantity], passed),
    )


def _is_geometric(sizes: list[int]) -> bool:
    """Only then do the changes between grids fall at the order of the errors, and do the cells nest."""
    ratio = sizes[1] / sizes[0]
    return len(sizes) > 2 and ratio.is_integer() and all(math.isclose(b, ratio * a) for a, b in pairwise(sizes))


def _noise(evidence: Evidence) -> float:
    """On a ring the mass is the same on every grid, unless the samples differ."""
    if "density_mean" not in evidence.columns:
        return 0.0
    masses = [run.columns["density_mean"][0].sum() * run.problem.dx for run in evidence.runs]
    return float(np.ptp(masses)) if evidence.finest.problem.case.random_inputs else 0.0
