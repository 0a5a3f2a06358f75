"""The verdicts on one test: its limit, its order and its balance of vehicles. A skip asks for a finer grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...methods.arrays import Array
from ...methods.richardson import richardson
from ..findings import EXACT, INDEPENDENT, INVARIANT, Check, Status
from .runs import Refinement, mean_size
from .truth import EPSILON_FAULT, SPEED_FAULT

# The cells that the finest grid must have, unless the error has vanished on a coarser one.
_TO_PASS, _TO_FAIL, _TO_FAIL_AN_ORDER = 320, 640, 1280
_TO_PASS_A_HIGH_ORDER = 640  # until then a first-order fault may hide behind a second-order error
# A mean error below this is no fault: solvers guard their divisions, and floor their densities, at about 1e-6.
NEGLIGIBLE = 1e-5
PLAIN = 0.01  # an error that a plot shows
# Orders are not measured on errors below this, which such a guard of 1e-8 would disturb.
_FLOOR = 1e-7
# A limit passes within so many Richardson estimates of the truth, and fails beyond so many on two grids running.
_PASSES_AT, _FAILS_AT = 2.0, 4.0
# The orders that the estimate believes. A smeared contact has ½; believing no more than 1 keeps the estimate large.
_BELIEVED = (1 / 3, 1.0)
# The share of the declared order that must show, and the order that must show on jumps: half that of a contact.
_SHARE_OF_ORDER, _ON_JUMPS = 0.85, 0.25
# Strang splitting, and a source taken at the cell averages, have this order under any reconstruction.
_WITH_SOURCE = 2
# A TVD limiter lets no extremum grow, though in a system the true ones do. That leaves a first-order error, which
# was at most 1e-3 Δx for minmod, van Leer, MC and superbee. Lie splitting leaves 7e-3 Δx even at a CFL number of 0.2.
_CLIPPING = 2e-3


def judge(found: Refinement, order: float, is_last: bool) -> list[Check]:
    """`order` is the declared one. `is_last` says that no finer grid will come."""
    trial, checks = found.trial, []
    against = INDEPENDENT if trial.is_smooth else EXACT
    for quantity in found.quantities:
        checks.append(limit := _limit(found, quantity, is_last))
        if limit.status != "fail":
            checks.append(
                _order(found, quantity, order, is_last) if trial.is_smooth else _fall(found, quantity, is_last)
            )
    checks = [replace(check, against=against) for check in checks]
    if trial.is_ring or trial.kind == "shock":
        checks.append(_balance(found, is_last))
    if found.runs[-1].rounding > NEGLIGIBLE and trial.is_smooth:
        note = f"The values are rounded to {found.runs[-1].rounding:g}, which hides their error. Write more digits."
        checks = [replace(check, status="skip", note=note) if check.status == "pass" else check for check in checks]
    return [replace(check, name=f"check/{trial.name}/{check.name}") for check in checks]


def _status(passes: object, fails: object) -> Status:
    return "pass" if passes else "fail" if fails else "skip"


def _is_fine(found: Refinement, cells: int, is_last: bool) -> bool:
    """A slow solver is judged on the grids that it had time for, if they are enough to extrapolate."""
    return found.runs[-1].cells >= cells or (is_last and len(found.runs) >= 5)


def _listed(values: Array, form: str = ".2f") -> str:
    return ", ".join(format(value, form) for value in values)


def _grids(found: Refinement, count: int) -> str:
    return f"{', '.join(str(run.cells) for run in found.runs[-count:])} cells"


class Limit(NamedTuple):
    """Where a sequence of errors is heading."""

    error: Array  # its last member
    distance: float
    to_come: float  # the Richardson estimate of the change on all further grids
    is_settled: bool  # it has stopped short of 0


def _limit_of(errors: Array, negligible: float) -> Limit:
    distances, changes = mean_size(errors)[2:], mean_size(np.diff(errors, axis=0))
    # One small change may be chance, so the one before it counts too.
    to_come = np.maximum(changes[1:] * richardson(changes[:-1], changes[1:], _BELIEVED).factor, changes[:-1] / 2)
    is_off = distances > np.maximum(_FAILS_AT * to_come, negligible)
    return Limit(errors[-1], distances[-1], to_come[-1], bool(len(is_off) > 1 and is_off[-2:].all()))


def limits_of(found: Refinement, quantity: str) -> list[Limit]:
    """Of the errors, and of the errors without their first-order term: only so does a small fault show beside that."""
    errors, negligible = found.smoothed_errors(quantity), max(NEGLIGIBLE, found.runs[-1].rounding)
    return [_limit_of(each, negligible) for each in (errors, 2 * errors[1:] - errors[:-1]) if len(each) >= 3]


def _ruled_out(found: Refinement, quantity: str) -> float:
    """Half of what the least of the faults that a pass must rule out would add to the error."""
    run, trial = found.runs[-1], found.trial
    if not trial.is_smooth:
        return np.inf
    variable, size = ("log ε", EPSILON_FAULT) if trial.kind == "relaxation" else ("t", SPEED_FAULT)
    size *= trial.case.road.final_time if variable == "t" else 1
    return float(mean_size(run.smoothed(run.judged(quantity, size * run.truth.slope_in(variable, quantity)))) / 2)


def _limit(found: Refinement, quantity: str, is_last: bool) -> Check:
    name, limits = f"limit of {quantity}", limits_of(found, quantity)
    if len(limits) < 2:
        return Check(name, "too few grids", "four grids", "skip")
    negligible, most = max(NEGLIGIBLE, found.runs[-1].rounding), _ruled_out(found, quantity)

    def tolerance(limit: Limit) -> float:
        return max(_PASSES_AT * limit.to_come, negligible)

    worst = max(limits, key=lambda limit: (limit.is_settled, limit.distance / tolerance(limit)))
    is_sharp = min(limit.distance + limit.to_come for limit in limits) <= max(most, negligible)
    is_exact = limits[0].distance <= max(_FLOOR, found.runs[-1].rounding)
    is_fine = _is_fine(found, _TO_PASS, is_last)
    # An unstable solver's errors never settle.
    sizes = mean_size(found.smoothed_errors(quantity))[-4:]
    is_lost = sizes[-1] > max(PLAIN, sizes[0] / 2 ** (3 * _ON_JUMPS))
    if is_lost and not worst.is_settled and _is_fine(found, _TO_FAIL, is_last):
        note = f"The mean distances from the true solution on {_grids(found, 4)} are {_listed(sizes, '.2g')}."
        return Check(name, float(sizes[-1]), "a falling error", "fail", note)
    status = _status(
        is_exact or (is_fine and is_sharp and worst.distance <= tolerance(worst)),
        worst.is_settled and _is_fine(found, _TO_FAIL, is_last),
    )
    note = f"The mean distance from the true solution, from {_grids(found, 4)}."
    if status == "fail":
        note += f" Finer grids would change it by about {worst.to_come:.1g}."
    elif status == "skip" and not is_sharp:
        note += " The errors are still too large to rule out a small fault."
    return Check(name, float(worst.distance), f"≤ {tolerance(worst):.3g}", status, note)


def _order(found: Refinement, quantity: str, declared: float, is_last: bool) -> Check:
    held = min(declared, _WITH_SOURCE) if found.trial.kind == "relaxation" else declared
    name, finest, least = f"order of {quantity}", found.runs[-1], _SHARE_OF_ORDER * held
    errors, floor = mean_size(found.smoothed_errors(quantity)) + 1e-300, max(_FLOOR, finest.rounding)
    orders = -np.diff(np.log2(errors))
    orders = orders[(errors[1:] > floor) | ((errors[:-1] > floor) & (orders >= least))]
    is_exact, expected = errors[-1] <= floor and len(errors) > 2, f"≥ {least:.3g}"
    if not len(orders):
        return Check(name, f"no error above {floor:.0e}", expected, _status(is_exact, False))
    note = f"Held to {held:g}. From {found.runs[0].cells} to {finest.cells} cells the orders are {_listed(orders)}."
    observed = float(orders[-1] if is_exact else min(orders[-1], orders[-2:].mean()))
    shows = observed >= least
    is_fine = is_exact or _is_fine(found, _TO_PASS_A_HIGH_ORDER if held > 1 else _TO_PASS, is_last)
    clipping = _CLIPPING * finest.dx
    if not shows and is_fine and 1 < declared <= 2 and not found.trial.is_simple_wave and errors[-1] <= clipping:
        note += " That is short, but what is left is no more than a limiter clips off the extrema."
        return Check(name, float(errors[-1]), f"≤ {clipping:.3g}, or an order {expected}", "pass", note)
    rises = np.diff(orders[-3:])
    is_rising = len(rises) > 0 and rises.min() > 0 and orders[-1] + 3 * rises[-1] >= least
    fails = is_exact or (_is_fine(found, _TO_FAIL_AN_ORDER, is_last) and not is_rising)
    return Check(name, observed, expected, _status(shows and is_fine, fails and not shows), note)


def _fall(found: Refinement, quantity: str, is_last: bool) -> Check:
    """Without windows, so that oscillations count. A fan is continuous, so its largest error must fall too."""
    is_fan, name, expected = found.trial.kind == "fan", f"order of {quantity}", f"≥ {_ON_JUMPS}"
    errors = np.array([(np.max if is_fan else np.mean)(abs(run.error(quantity))) for run in found.runs[-4:]]) + 1e-300
    if len(errors) < 4:
        return Check(name, "too few grids", expected, "skip")
    # A sharp shock's error depends on where in its cell it stands, and need not fall from grid to grid.
    finest = found.runs[-1]
    if errors[-1] <= (one_cell := max(np.ptp(finest.truth.final[quantity]) / finest.cells / 2, NEGLIGIBLE)):
        note = "The error is less than that of a jump that is misplaced by half a cell."
        return Check(name, float(errors[-1]), f"≤ {one_cell:.3g}, or an order {expected}", "pass", note)
    order = float(np.log2(errors[0] / errors[-1]) / 3)
    status = _status(
        order >= _ON_JUMPS and _is_fine(found, _TO_PASS, is_last),
        order < _ON_JUMPS and _is_fine(found, _TO_FAIL_AN_ORDER, is_last),
    )
    note = f"The {'largest' if is_fan else 'mean'} errors on {_grids(found, 4)} are {_listed(errors, '.2g')}."
    return Check(name, order, expected, status, note)


def _balance(found: Refinement, is_last: bool) -> Check:
    """In conservation form it holds to round-off, so it also shows faults of the size of one cell or one step."""
    surpluses = np.array([run.surplus for run in found.runs[-2:]])
    worst, tolerance = float(abs(surpluses).max()), max(NEGLIGIBLE / 10, found.runs[-1].rounding)
    note = f"The mean density is off by {_listed(surpluses, '+.2g')} on {_grids(found, 2)}."
    status = _status(worst <= tolerance, _is_fine(found, _TO_FAIL, is_last))
    return Check("balance of vehicles", worst, f"≤ {tolerance:.3g}", status, note, INVARIANT)
