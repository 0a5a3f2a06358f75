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
from .evidence import MEASURED_IN, Evidence, Run
from .local_error import MOST_VISCOSITY
from .norms import mean_size, norms
from .observed_order import Floor, Series, judge_order, unproven
from .significance import FAILS_AT
from .verdict import baseline
from .windows import PLACES

# A floor of a tenth of the finest error already lowers a fitted second order by about ORDER_TOLERANCE.
_CLEAN_MARGIN = 10
# In a system, a TVD limiter on the conserved variables leaves a small first-order error, because it clips extrema that
# truly grow. In windows, that error is like the error of a shift by at most this share of a cell. The share is
# measured, not derived: minmod, van Leer and MC left up to 0.016, and the least first-order fault left 0.028.
_LIMITER_SHIFT = 0.02
_UNKNOWN = "The stochastic error is not known, and may be the floor."
_PRE_ASYMPTOTIC = (
    "Theory bounds the error, and not its slope on given grids. The error is like that of the built-in scheme on a "
    "quarter of the cells, so these grids may be too coarse to show the order."
)
_CLIPPED = (
    "The order is missed only by errors that cancel over a short stretch of road, as those of a TVD limiter do. "
    "`trafficuq check` gives a verdict."
)


def order_series(
    labels: Row, evidence: Evidence, passed: Collection[str], expected: Order, reason: str = ""
) -> Rounds[dict[str, Series]]:
    """Each quantity's errors on the grids, ready to `assess`.

    Args:
        labels: Of the rows in the tables `convergence` and `orders`.
        evidence: Runs on two or more grids.
        passed: The columns whose limit is right.
        expected: The order that is declared, or that theory gives.
        reason: Why a missed order would be inconclusive.
    """
    problem, found = evidence.finest.problem, {}
    for quantity, columns in MEASURED_IN.items():
        if not (set(columns) <= set(evidence.columns) and evidence.finest.is_judged(columns[0])[-1].any()):
            continue
        series = _series(labels | {"quantity": quantity, "refined": "cells"}, evidence, passed, expected)
        series = series._replace(reason=reason or series.reason)
        is_missed = judge_order(series).status == "fail"
        if is_missed and series.is_regular:
            in_windows = windowed_series(evidence, columns[0], expected, [])
            if (
                judge_order(in_windows).status == "pass"
                or limiter_error(evidence, expected) >= in_windows.errors[-1][0].L1
            ):
                series = series._replace(reason=_CLIPPED)
        elif is_missed:
            own_scheme = "llf" if problem.solver else problem.scheme  # a user's solver is no baseline for itself
            scheme = "muscl" if expected.low > SCHEMES[own_scheme].order else own_scheme
            grid = on_grid(problem, max(problem.cells // MOST_VISCOSITY, 2))
            coarser = yield from baseline(grid, reference_jobs, scheme)
            error, usual = (norms(_error(run, quantity), run.problem.dx).L1 for run in (evidence.finest, coarser))
            if error <= FAILS_AT * (usual + sum(floor.error for floor in _floors(evidence, quantity))):
                series = series._replace(reason=_PRE_ASYMPTOTIC)
        found[quantity] = series
    return found


def held_up_by_xi(series: Mapping[str, Series]) -> list[str]:
    """The quantities whose order is inconclusive, and might not be with a smaller stochastic error."""

    def is_held_up(each: Series) -> bool:
        in_xi = each.floors[0]
        return each.reason == _UNKNOWN or (
            in_xi == max(each.floors) and _CLEAN_MARGIN * in_xi.error > each.errors[-1][0].L1
        )

    return [quantity for quantity, each in series.items() if judge_order(each).status == "skip" and is_held_up(each)]


def windowed_series(evidence: Evidence, column: str, expected: Order, floors: list[Floor]) -> Series:
    """A column's errors in windows, as road averages, for a smooth solution. A limiter's wiggles cancel in them."""
    windows, sizes = evidence.windows(column, -1), [run.cells for run in evidence.runs]
    errors = np.array([windows.average(run.error(column)[-1]) for run in evidence.runs])
    if evidence.xi.gaps and len(sizes) > 2:  # the changes between grids are free of the stochastic error
        errors, sizes = np.diff(errors, axis=0), sizes[1:]
    levels = [[norms(each, 1 / PLACES)] for each in errors]
    return Series({}, sizes, levels, expected, floors, "", is_regular=True, levels_fitted=3)


def limiter_error(evidence: Evidence, expected: Order) -> float:
    """The error in windows that a TVD limiter may leave on the finest grid, as a road average. TVD means order 2."""
    one_cell = mean_size(np.diff(evidence.finest.truth("density_mean")[-1]))
    return float(_LIMITER_SHIFT * one_cell) if 1 < expected.low <= 2 else 0.0


def _error(run: Run, quantity: str) -> Array:
    """At the last time, indexed (column, cell), and scaled so that the sum over the columns is their mean."""
    return np.stack([run.judged_error(column) for column in MEASURED_IN[quantity]]) / len(MEASURED_IN[quantity])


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


def _series(labels: Row, evidence: Evidence, passed: Collection[str], expected: Order) -> Series:
    """The errors against the reference. On smooth data, if a floor would bend them, the changes between the grids."""
    quantity, runs, reference = labels["quantity"], evidence.runs, evidence.finest.reference
    # Only the mean on smooth data is sure to show a high order on any grid.
    is_regular = quantity == "mean" and evidence.is_smooth and expected.low > 1
    if quantity == "risk" and expected.low >= 1:
        expected = Order(1, reason="the edge of an unstable stretch is found to within a cell")
    elif quantity == "speed" and expected.low > 2:
        expected = Order(2, reason="the speed of a cell's averages is its average speed to second order")
    floors, sizes = _floors(evidence, quantity), [run.cells for run in runs]
    errors = [[norms(_error(run, quantity), run.problem.dx)] for run in runs]
    series = Series(labels, sizes, errors, expected, floors, reference.description, against=reference.kind)
    # A quadrature makes a staircase of a shock, which windows average away and L1 does not.
    unknown = "" if evidence.xi.is_measured else _UNKNOWN
    series = series._replace(is_erratic=quantity == "risk", reason=unknown, is_regular=is_regular)
    is_clean = _CLEAN_MARGIN * max(floors).error < errors[-1][0].L1
    if (is_clean and not unknown) or not evidence.is_smooth or quantity == "risk" or not _is_geometric(sizes):
        return series
    changes = [
        [norms(_error(coarse, quantity) - averaged(_error(fine, quantity), coarse.cells), coarse.problem.dx)]
        for coarse, fine in pairwise(runs)
    ]
    return series._replace(
        sizes=sizes[:-1],
        errors=changes,
        floors=[Floor(_noise(evidence), "samples that differ between the grids")],
        reference="its own next grid, on which the stochastic error is the same",
        against=SAME_KERNEL,
        reason="" if is_regular else unknown,
        unproven=unproven(MEASURED_IN[quantity], passed),
    )


def _is_geometric(sizes: list[int]) -> bool:
    """Whether the grids nest with one ratio. Only then do the changes between them fall at the order of the errors."""
    ratio = sizes[1] / sizes[0]
    return len(sizes) > 2 and ratio.is_integer() and all(math.isclose(b, ratio * a) for a, b in pairwise(sizes))


def _noise(evidence: Evidence) -> float:
    """How much the samples differ between the grids. With the same samples, the initial mass is the same on each.

    A change of the mass in proportion to Δx is a discretisation error, and does not count.
    """
    if "density_mean" not in evidence.columns or not evidence.finest.problem.case.random_inputs:
        return 0.0
    widths = np.array([run.problem.dx for run in evidence.runs])
    masses = widths * [run.columns["density_mean"][0].sum() for run in evidence.runs]
    return float(min(np.ptp(masses), np.ptp(np.diff(masses) / np.diff(widths)) * widths[-1]))
