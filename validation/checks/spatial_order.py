"""The verdict on how fast each quantity converges in Δx."""

import math
from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from ...methods.arrays import Array, averaged
from ...methods.method import Order
from ...methods.schemes.registry import SCHEMES
from ..execution.substudies import Rounds
from ..findings import SAME_KERNEL, Row
from ..references import on_grid, reference_jobs
from .evidence import MEASURED_IN, Evidence, Run, diffusion_width
from .limit import is_judged
from .norms import norms
from .observed_order import ORDER_TOLERANCE, Floor, Series, status_of, unproven
from .verdict import baseline
from .windows import Windows

# On smooth data a tenth of an error from elsewhere already bends the fit.
_CLEAN_MARGIN = 10
_UNKNOWN = "The stochastic error is not known, and may be the floor."
_PRE_ASYMPTOTIC = (
    "Theory bounds the error and not its slope on given grids, and the error is no larger than the built-in "
    "scheme's on a quarter of the cells."
)
_CLIPPED = (
    "The order is missed only near the extrema, where a TVD limiter falls back on first order, or by wiggles that "
    "cancel over a short stretch. `trafficuq check` gives a verdict."
)
# The width of that stretch, as a share of the road.
_WINDOW = 0.05
# What a limiter leaves in such windows is about the error of a shift by this share of a cell, or less: on two rings
# at most 0.016 for minmod and MC. Superbee may leave more. Ghost cells off by one left 0.028 to 0.22.
_CLIPPING = 0.02


def order_series(
    labels: Row, evidence: Evidence, passed: Collection[str], expected: Order, is_smooth: bool, reason: str = ""
) -> Rounds[dict[str, Series]]:
    """Each quantity's errors on the grids, ready to `assess`.

    Args:
        labels: Of the rows in the tables `convergence` and `orders`.
        evidence: Runs on two or more grids.
        passed: The columns whose limit is right.
        expected: The order that is declared, or that theory gives.
        is_smooth: Whether the solution stays smooth.
        reason: Why a missed order would be inconclusive.
    """
    problem, found = evidence.finest.problem, {}
    for quantity, columns in MEASURED_IN.items():
        if not set(columns) <= set(evidence.columns) or not (judged := _judged(evidence.finest, quantity)).any():
            continue
        own = labels | {"quantity": quantity, "refined": "cells"}
        series = _series(own, evidence, judged, passed, expected, is_smooth)
        series = series._replace(reason=reason or series.reason)
        is_missed = status_of(series) == "fail"
        if is_missed and series.is_sure:
            slope = np.abs(np.gradient(evidence.finest.truth("density_mean")[-1]))
            on_flanks = _series(own, evidence, slope > slope.max() / 2, passed, expected, is_smooth)
            if status_of(on_flanks) != "fail" or _cancels_in_windows(evidence, expected):
                series = series._replace(reason=_CLIPPED)
        elif is_missed:
            own_scheme = "llf" if problem.solver else problem.scheme  # a user's solver is no baseline for itself
            scheme = "muscl" if expected.low > SCHEMES[own_scheme].order else own_scheme
            coarser = yield from baseline(on_grid(problem, max(problem.cells // 4, 2)), reference_jobs, scheme)
            error, usual = (
                norms(_error(run, judged, quantity), run.problem.dx).L1 for run in (evidence.finest, coarser)
            )
            if error <= 1.5 * usual + 3 * sum(floor.error for floor in _floors(evidence, quantity)):
                series = series._replace(reason=_PRE_ASYMPTOTIC)
        found[quantity] = series
    return found


def held_up_by_xi(series: Mapping[str, Series]) -> list[str]:
    """The quantities whose order is inconclusive, and might not be with a smaller stochastic error."""
    return [
        quantity
        for quantity, each in series.items()
        if status_of(each) == "skip"
        and (each.reason == _UNKNOWN or _CLEAN_MARGIN * each.floors[0].error > each.errors[-1][0].L1)
        and each.floors[0] == max(each.floors)
    ]


def _cancels_in_windows(evidence: Evidence, expected: Order) -> bool:
    """Whether the mean density, averaged in windows, shows the order or has next to no error."""
    finest, before = evidence.finest.problem, evidence.runs[-2].problem
    windows = Windows(finest, _WINDOW * finest.case.road.length)
    errors = np.array([windows.average(run.error("density_mean")[-1]) for run in evidence.runs])
    # The changes between grids are free of the stochastic error.
    earlier, last = map(windows.integral, (np.diff(errors, axis=0) if len(errors) > 2 else errors)[-2:])
    variation = np.abs(np.diff(evidence.finest.truth("density_mean")[-1])).sum()
    shows = earlier >= last * (finest.cells / before.cells) ** ((1 - ORDER_TOLERANCE) * expected.low)
    return shows or (expected.low <= 2 and last <= _CLIPPING * finest.dx * variation)


def _judged(run: Run, quantity: str) -> Array:
    windows = Windows(run.problem, diffusion_width(run.problem, run.problem.t[-1]))
    return is_judged(run, MEASURED_IN[quantity][0], -1, windows)


def _error(run: Run, judged: Array, quantity: str) -> Array:
    """At the last time, indexed (column, cell), and scaled so that the sum over the columns is their mean."""
    errors = np.stack([run.error(column)[-1] for column in MEASURED_IN[quantity]])
    return errors * averaged(1.0 * judged, run.problem.cells) / len(errors)


def _floors(evidence: Evidence, quantity: str) -> list[Floor]:
    run, columns = evidence.finest, MEASURED_IN[quantity]
    in_xi = np.mean([evidence.xi.typical(column, run.problem.case.road.length) for column in columns])
    return [
        Floor(float(in_xi), "the method's stochastic error (its error in ξ)"),
        Floor(
            float(np.mean([run.reference_error(column, -1) for column in columns])),
            "the reference's own error" + " and that of the grid in w" * run.problem.stepper.has_w_grid(run.problem),
        ),
    ]


def _series(
    labels: Row, evidence: Evidence, judged: Array, passed: Collection[str], expected: Order, is_smooth: bool
) -> Series:
    quantity, runs, reference = labels["quantity"], evidence.runs, evidence.finest.reference
    # Only the mean on smooth data is sure to show a high order on any grid.
    is_sure = quantity == "mean" and is_smooth and expected.low > 1
    if quantity == "risk" and expected.low >= 1:
        expected = Order(1, reason="the edge of an unstable stretch is found to within a cell")
    elif quantity == "speed" and expected.low > 2:
        expected = Order(2, reason="the speed of a cell's averages is its average speed to second order")
    floors, sizes = _floors(evidence, quantity), [run.problem.cells for run in runs]
    errors = [[norms(_error(run, judged, quantity), run.problem.dx)] for run in runs]
    series = Series(labels, sizes, errors, expected, floors, reference.description, against=reference.kind)
    # A quadrature makes a staircase of a shock, which windows average away and L1 does not.
    unknown = _UNKNOWN * evidence.xi.is_assumed
    series = series._replace(is_erratic=quantity == "risk", reason=unknown, is_sure=is_sure)
    is_clean = _CLEAN_MARGIN * max(floors).error < errors[-1][0].L1
    if (is_clean and not unknown) or not is_smooth or quantity == "risk" or not _is_geometric(sizes):
        return series
    fields, changes = [_error(run, np.ones(1), quantity) for run in runs], []
    for (coarse, fine), cells, run in zip(pairwise(fields), sizes, runs, strict=False):
        changes.append([norms((coarse - averaged(fine, cells)) * averaged(1.0 * judged, cells), run.problem.dx)])
    return series._replace(
        sizes=sizes[:-1],
        errors=changes,
        floors=[Floor(_noise(evidence), "samples that differ between the grids")],
        reference="its own next grid, on which the stochastic error is the same",
        against=SAME_KERNEL,
        reason="" if is_sure else unknown,
        unproven=unproven(MEASURED_IN[quantity], passed),
    )


def _is_geometric(sizes: list[int]) -> bool:
    """Only then do the changes between grids fall at the order of the errors, and do the cells nest."""
    ratio = sizes[1] / sizes[0]
    return len(sizes) > 2 and ratio.is_integer() and all(math.isclose(b, ratio * a) for a, b in pairwise(sizes))


def _noise(evidence: Evidence) -> float:
    """On a ring the mass is the same on every grid, unless the samples differ or a leak falls with Δx."""
    if "density_mean" not in evidence.columns or not evidence.finest.problem.case.random_inputs:
        return 0.0
    widths = np.array([run.problem.dx for run in evidence.runs])
    masses = widths * [run.columns["density_mean"][0].sum() for run in evidence.runs]
    return float(min(np.ptp(masses), np.ptp(np.diff(masses) / np.diff(widths)) * widths[-1]))
