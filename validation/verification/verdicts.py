"""The verdicts on one test: its limit, its order and its balance of vehicles. An inconclusive one asks for more cells.

The rules for a limit and an order are those of the studies. This file says what they must show, and on which grids.
"""

import math
from dataclasses import replace

import numpy as np

from ...methods.arrays import Array
from ...methods.method import Order
from ...methods.richardson import ORDERS_IN_L1
from ..checks.limit import judge_limit
from ..checks.norms import Norms, mean_size
from ..checks.observed_order import FLOOR_MARGIN, ORDER_TOLERANCE, Floor, Series, judge_order, pairwise_orders
from ..checks.significance import FAILS_AT
from ..checks.spatial_order import limiter_error, windowed_series
from ..findings import INVARIANT, Check, Status
from .runs import COLUMN, GUARD, TrialResult, Verdict
from .truth import EPSILON_FAULT, SPEED_FAULT

# The cells that the finest grid must have for a verdict, unless the error has vanished on a coarser one. These are
# the grids from which all the solvers of the catalogue get the right verdict.
_TO_PASS, _TO_FAIL, _TO_FAIL_AN_ORDER = 320, 640, 1280
_TO_PASS_A_HIGH_ORDER = 640  # on fewer, a first-order fault may hide behind a second-order error
# An error of this size shows in a plot.
PLAIN = 0.01
# Orders are not measured on errors below this, because a solver's guard of 1e-8 would disturb them.
_FLOOR = 1e-7
# Strang splitting has this order under any reconstruction, and so has a source that is taken at the cell averages.
_WITH_SOURCE = 2
_ON_JUMPS = Order(ORDERS_IN_L1[0], reason="the slowest convergence that right schemes show at a jump")


def judge(found: TrialResult, order: float, is_last: bool) -> list[Verdict]:
    """All the verdicts on the runs so far. `order` is the declared one, and `is_last` says that no grid will follow."""
    trial, finest, verdicts = found.trial, found.runs[-1], []
    for quantity in found.quantities:
        verdicts.append(limit := _limit(found, quantity, is_last))
        if limit.check.status != "fail":
            is_smooth = trial.is_smooth
            verdicts.append(_order(found, quantity, order, is_last) if is_smooth else _fall(found, quantity, is_last))
    if trial.is_ring or trial.kind == "shock":
        verdicts.append(_balance(found, is_last))

    def finished(check: Check) -> Check:
        check = replace(check, name=f"check/{trial.name}/{check.name}", against=check.against or finest.reference.kind)
        if check.status == "pass" and finest.rounding > GUARD and trial.is_smooth:
            note = f"The values are rounded to {finest.rounding:g}, which hides their error. Write more digits."
            return replace(check, status="skip", note=note)
        if check.status == "skip" and found.is_out_of_time:
            return replace(
                check, note=f"{check.note} A finer grid would pass the time limit: raise --time-limit.".strip()
            )
        return check

    return [each._replace(check=finished(each.check)) for each in verdicts]


def _has_cells(found: TrialResult, cells: int, is_last: bool) -> bool:
    """A slow solver is judged on the grids that it had time for, if there are five of them."""
    return found.runs[-1].cells >= cells or (is_last and len(found.runs) >= 5)


def _once_fine(status: Status, found: TrialResult, to_pass: int, to_fail: int, is_last: bool) -> Status:
    """`status`, or inconclusive while the finest grid has too few cells for it."""
    return status if _has_cells(found, to_pass if status == "pass" else to_fail, is_last) else "skip"


def _listed(values: Array, form: str = ".2f") -> str:
    return ", ".join(format(value, form) for value in values)


def _grids(found: TrialResult, count: int) -> str:
    return f"{', '.join(str(run.cells) for run in found.runs[-count:])} cells"


def _largest_error(found: TrialResult, quantity: str) -> float:
    """The largest error that may pass: half of the error that a 0.5% fault in wave speed, or 5% in ε, would cause."""
    trial, solution = found.trial, found.runs[-1].solution
    if not trial.is_smooth:
        return np.inf
    if trial.kind == "relaxation":
        fault = EPSILON_FAULT * solution.slope_in("log ε", quantity)
    else:
        fault = SPEED_FAULT * trial.case.road.final_time * solution.slope_in("t", quantity)
    return max(float(mean_size(found.in_windows(quantity, fault))) / 2, FAILS_AT * found.evidence.negligible)


def _limit(found: TrialResult, quantity: str, is_last: bool) -> Verdict:
    name = f"limit of {quantity}"
    if len(found.runs) < 4:
        return Verdict("limit", quantity, Check(name, "too few grids", "four grids", "skip"))
    limit = judge_limit(found.evidence, COLUMN[quantity], -1, _largest_error(found, quantity))
    sizes = mean_size(found.windowed_errors(quantity))[-4:]
    # An unstable solver's errors never settle, so their extrapolation is too uncertain to fail.
    is_lost = sizes[-1] > max(PLAIN, sizes[0] / 8**_ON_JUMPS.low)
    if is_lost and limit.status != "fail" and _has_cells(found, _TO_FAIL, is_last):
        note = f"The mean distances from the true solution on {_grids(found, 4)} are {_listed(sizes, '.2g')}."
        return Verdict("limit", quantity, Check(name, float(sizes[-1]), "a falling error", "fail", note), limit=limit)
    is_exact = sizes[-1] <= max(_FLOOR, found.runs[-1].rounding)
    status = "pass" if is_exact else _once_fine(limit.status, found, _TO_PASS, _TO_FAIL, is_last)
    note = f"The mean error, extrapolated from {_grids(found, 3)}."
    if status == "skip" and not limit.is_sharp:
        note += " The errors are still too large to rule out a small fault."
    return Verdict(
        "limit", quantity, Check(name, limit.distance, f"≤ {limit.tolerance:.3g}", status, note), limit=limit
    )


def _order(found: TrialResult, quantity: str, declared: float, is_last: bool) -> Verdict:
    """The order on smooth data, of the errors in windows."""
    held = min(declared, _WITH_SOURCE) if found.trial.kind == "relaxation" else declared
    floor = max(_FLOOR, found.runs[-1].rounding)
    series = windowed_series(found.evidence, COLUMN[quantity], Order(held), [Floor(floor / FLOOR_MARGIN, "rounding")])
    errors, (status, _, fit, _) = np.array([level[0].L1 for level in series.errors]), judge_order(series)
    name, expected = f"order of {quantity}", f"≥ {(1 - ORDER_TOLERANCE) * held:.3g}"
    is_exact = errors[-1] <= floor and len(errors) > 2
    if math.isnan(fit.order) and status != "fail":
        measured = f"no error above {floor:.0e}" if is_exact else "too few grids"
        return Verdict("order", quantity, Check(name, measured, expected, "pass" if is_exact else "skip"))
    orders = pairwise_orders(np.array(series.sizes), errors)[1:]
    note = f"Held to {held:g}. From {found.runs[0].cells} to {found.runs[-1].cells} cells the orders are "
    note += f"{_listed(orders[errors[1:] > floor])}."
    # A simple wave has no extremum that grows, so a limiter has no excuse there.
    clipped = 0.0 if found.trial.is_simple_wave else limiter_error(found.evidence, Order(declared))
    to_pass = _TO_PASS_A_HIGH_ORDER if held > 1 else _TO_PASS
    if status != "pass" and errors[-1] <= clipped and _has_cells(found, to_pass, is_last):
        note += " That is too low, but the error is no larger than what a limiter clips off the extrema."
        check = Check(name, float(errors[-1]), f"≤ {clipped:.3g}, or an order {expected}", "pass", note)
        return Verdict("order", quantity, check)
    if status != "pass" and _stalls_at_a_guard(found, quantity, held, clipped) and _has_cells(found, to_pass, is_last):
        note += " The error stalls at the size of a guard, and the changes from grid to grid have the order."
        check = Check(name, float(errors[-1]), f"≤ {found.guarded:.3g}, or an order {expected}", "pass", note)
        return Verdict("order", quantity, check)
    status = status if is_exact else _once_fine(status, found, to_pass, _TO_FAIL_AN_ORDER, is_last)
    observed = float(np.nan_to_num(orders[-1]) if math.isnan(fit.order) else fit.order)
    return Verdict("order", quantity, Check(name, observed, expected, status, note), observed)


def _stalls_at_a_guard(found: TrialResult, quantity: str, order: float, clipped: float) -> bool:
    """A guard adds the same error on every grid, which cancels in their differences."""
    errors = found.windowed_errors(quantity)[-4:]
    changes = mean_size(np.diff(errors, axis=0))
    have_order = (changes[1:] <= np.maximum(changes[:-1] / 2 ** ((1 - ORDER_TOLERANCE) * order), _FLOOR / 10)).all()
    have_order = have_order or changes[-1] <= clipped
    return bool(have_order and mean_size(errors[-1]) <= FAILS_AT * found.guarded)


def _fall(found: TrialResult, quantity: str, is_last: bool) -> Verdict:
    """The order on a jump. It takes no windows, so that oscillations count. In a fan the largest error must fall."""
    runs, column, is_fan = found.runs[-4:], COLUMN[quantity], found.trial.is_continuous
    name, expected = f"order of {quantity}", f"≥ {(1 - ORDER_TOLERANCE) * _ON_JUMPS.low:.2g}"
    if len(runs) < 4:
        return Verdict("order", quantity, Check(name, "too few grids", expected, "skip"))
    errors = np.array([(np.max if is_fan else np.mean)(np.abs(run.judged_error(column))) for run in runs]) + 1e-300
    # A sharp shock's error depends on where in its cell it stands, and need not fall from grid to grid.
    if errors[-1] <= (half_cell := max(np.ptp(runs[-1].truth(column)) / runs[-1].cells / 2, FAILS_AT * found.guarded)):
        note = "The error is less than that of a jump that is misplaced by half a cell."
        check = Check(name, float(errors[-1]), f"≤ {half_cell:.3g}, or an order {expected}", "pass", note)
        return Verdict("order", quantity, check)
    levels = [[Norms(error, error, error)] for error in errors]
    status, _, fit, _ = judge_order(Series({}, [run.cells for run in runs], levels, _ON_JUMPS, [], ""))
    order = float(np.log2(errors[0] / errors[-1]) / 3 if status == "fail" else fit.order)
    note = f"The {'largest' if is_fan else 'mean'} errors on {_grids(found, 4)} are {_listed(errors, '.2g')}."
    status = _once_fine(status, found, _TO_PASS, _TO_FAIL_AN_ORDER, is_last)
    return Verdict("order", quantity, Check(name, order, expected, status, note), order)


def _balance(found: TrialResult, is_last: bool) -> Verdict:
    """In conservation form the balance holds to round-off. So it also shows a fault of one cell or one step."""
    surpluses = np.array([run.surplus for run in found.runs[-2:]])
    worst, tolerance = float(abs(surpluses).max()), max(GUARD / 10, found.runs[-1].rounding)
    if not found.trial.is_ring:  # a guard changes the flow at each end
        tolerance = max(tolerance, FAILS_AT * GUARD)
    note = f"The mean density is off by {_listed(surpluses, '+.2g')} on {_grids(found, 2)}."
    status = _once_fine("pass" if worst <= tolerance else "fail", found, 0, _TO_FAIL, is_last)
    check = Check("balance of vehicles", worst, f"≤ {tolerance:.3g}", status, note, INVARIANT)
    return Verdict("balance", "density", check)
