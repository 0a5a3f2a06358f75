"""Orders of convergence from a series of errors, with their uncertainty, floors and a verdict."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...methods.arrays import ROUND_OFF, Array
from ...methods.method import Order
from ..findings import SAME_KERNEL, Check, Findings, Row, Status
from .norms import Norms, root_mean_square

# An order may miss theory's by this fraction: 1.8 passes for 2.
ORDER_TOLERANCE = 0.1
# An error within this factor of a floor says more about the floor than about the method.
FLOOR_MARGIN = 3
_LEVELS_FITTED = 5
# The chance that sampling noise fails one check of a right solver. A campaign with 500 such checks stays under 1%.
FALSE_ALARMS = 2e-5
# The spread of fewer says too little about the noise.
LEAST_REPLICATES = 4


class Floor(NamedTuple):
    """An error that this refinement cannot lower."""

    error: float  # in L1
    cause: str


class Fit(NamedTuple):
    """An observed order of convergence."""

    order: float
    uncertainty: float  # half the width of a 95% confidence interval
    margin: float  # a miss by more than this is no accident


def fit_order(sizes: Array, errors: Array) -> Fit:
    """Least squares in the logarithms. `errors` is (level, replicate); replicates are resampled."""
    if len(sizes) < 2 or not np.all(errors.max(axis=1) > 0):
        return Fit(math.nan, math.nan, math.nan)
    x = np.log(sizes) - np.log(sizes).mean()
    y = np.log(root_mean_square(errors, axis=1))
    order = float(-x @ y / (x @ x))
    if errors.shape[1] > 1:
        picks = np.random.default_rng(0).integers(errors.shape[1], size=(1000, *errors.shape))
        resampled = root_mean_square(np.take_along_axis(errors[None], picks, axis=2), axis=2)
        spread = float(np.std(np.log(resampled + 1e-300) @ x / (x @ x)))
        return Fit(order, float(stdtrit(errors.shape[1] - 1, 0.975) * spread), noise_margin(spread, errors.shape[1]))
    if len(sizes) == 2:
        return Fit(order, math.nan, math.nan)
    residual = y - y.mean() + order * x
    width = float(stdtrit(len(x) - 2, 0.975) * np.sqrt(residual @ residual / (len(x) - 2) / (x @ x)))
    return Fit(order, width, width)


def noise_margin(standard_error: float, replicates: int) -> float:
    """What an estimate from so many replicates exceeds, either way, only at the rate FALSE_ALARMS."""
    return float(stdtrit(replicates - 1, 1 - FALSE_ALARMS / 2) * standard_error)


def pairwise_orders(sizes: Array, errors: Array) -> Array:
    """The order between each level and the one before it; NaN for the first."""
    with np.errstate(divide="ignore", invalid="ignore"):
        orders = -np.diff(np.log(errors)) / np.diff(np.log(sizes))
    return np.concatenate([[np.nan], np.where(np.isfinite(orders), orders, np.nan)])


def describe(expected: Order) -> str:
    """A range of orders, for a table."""
    if math.isnan(expected.low):
        return "none stated"
    if expected.high == math.inf:
        return f"≥ {expected.low:.3g}"
    return f"{expected.low:.3g}" + f" to {expected.high:.3g}" * (expected.high != expected.low)


class Series(NamedTuple):
    """The errors of one quantity under one refinement."""

    labels: Row  # study, case, model, method, quantity and what is refined
    sizes: Sequence[float]
    errors: Sequence[Sequence[Norms]]  # level, replicate
    expected: Order
    floors: Sequence[Floor]
    reference: str
    reason: str = ""  # why a missed order is no fault of the solver
    is_erratic: bool = False  # the error obeys a bound, but may stall or vanish by chance
    against: str = SAME_KERNEL
    unproven: str = ""  # why the right order is no pass
    is_sure: bool = False  # a right solver shows the order regularly, so irregular errors are no defence


def unproven(columns: Collection[str], passed: Collection[str]) -> str:
    """For a series that has the method itself as its reference. `passed` names the columns whose limit is right."""
    return "" if set(columns) <= set(passed) else "It converges to its own limit, which is not shown to be right."


def status_of(series: Series) -> Status:
    """The verdict that `assess` would give."""
    assess(series, findings := Findings())
    return findings.checks[0].status


def assess(series: Series, findings: Findings, judged: bool = True) -> None:
    """Add the series' rows to the tables `convergence` and `orders`, and if it is `judged` its verdict in L1."""
    sizes, errors = np.array(series.sizes, dtype=float), np.array(series.errors)
    typical = root_mean_square(errors, axis=1)
    floor = max([Floor(ROUND_OFF, "round-off"), *series.floors])
    usable = typical[:, 0] > FLOOR_MARGIN * floor.error
    stalled = _stalled(sizes, errors[..., 0], usable, series)
    fitted = usable & ~stalled
    fitted[np.flatnonzero(fitted)[:-_LEVELS_FITTED]] = False
    fits = [fit_order(sizes[fitted], errors[fitted, :, norm]) for norm in range(3)]
    if series.is_sure and _is_an_order_lower(series, fits[0], pairwise_orders(sizes[fitted], typical[fitted, 0])[1:]):
        fits[0] = fits[0]._replace(margin=0.0)
    status, note = _judge(series, fits[0], typical[:, 0], usable, stalled, floor)
    if status == "pass" and series.unproven:
        status, note = "skip", f"{series.unproven} {note}"
    columns = {name: typical[:, norm] for norm, name in enumerate(Norms._fields)}
    columns |= {f"order_{name}": pairwise_orders(sizes, column) for name, column in columns.items()}
    findings.add_columns("convergence", series.labels, size=sizes, **columns, fitted=fitted)
    row: Row = {}
    for name, fit in zip(Norms._fields, fits, strict=True):
        row |= {f"order_{name}": fit.order, f"uncertainty_{name}": fit.uncertainty}
    findings.add(
        "orders",
        **series.labels,
        **row,
        expected=describe(series.expected),
        theory=series.expected.low,
        status=status if judged else "not judged",
        floor=floor.error,
        reference=series.reference,
        against=series.against,
        note=note,
    )
    if judged:
        name = "/".join(str(series.labels[part]) for part in ("study", "case", "model", "method", "quantity"))
        measured = fits[0].order if math.isfinite(fits[0].order) else f"no order; L1 error {typical[-1, 0]:.2g}"
        findings.checks.append(
            Check(name, measured, f"order {describe(series.expected)}", status, note, series.against)
        )


def _stalled(sizes: Array, errors: Array, usable: Array, series: Series) -> Array:
    """The last levels, if over two or more the error has stopped falling above every known floor."""
    flat = (pairwise_orders(sizes, root_mean_square(errors, axis=1)) < 0.2 * series.expected.low) & usable
    tail = np.flip(np.logical_and.accumulate(np.flip(flat)))
    if tail.sum() < 2 or series.is_erratic:
        return tail & False
    fit = fit_order(sizes[-tail.sum() - 1 :], errors[-tail.sum() - 1 :])
    return tail & (errors.shape[1] == 1 or fit.order + fit.margin < series.expected.low)


def _is_an_order_lower(series: Series, fit: Fit, between_levels: Array) -> bool:
    """Nearer to the next lower order than to the expected one, and not steadily on its way up."""
    halfway = series.expected.low - 0.5
    return fit.order < halfway and not (between_levels[-1] > halfway and between_levels.min() > halfway / 2)


def _judge(series: Series, fit: Fit, errors: Array, usable: Array, stalled: Array, floor: Floor) -> tuple[Status, str]:
    expected, replicates = series.expected, len(series.errors[0])
    miss: Status = "skip" if series.reason else "fail"
    if np.all(errors <= FLOOR_MARGIN * ROUND_OFF):
        return "pass", "Exact to round-off at every level, so there is no order to fit."
    if stalled.any():
        cause = series.reason or "No known floor explains that: the method tends to another solution."
        return miss, f"The error stalls at {errors[-1]:.2g}. {cause}"
    note = ""
    if not usable.all():
        note = f"{(~usable).sum()} of {len(usable)} levels lie on a floor of {floor.error:.2g} from {floor.cause}. "
    if math.isnan(fit.order):
        return "skip", f"{note}Too few levels remain for an order. {series.reason}".strip()
    if math.isnan(expected.low):
        return "skip", f"{note}The method states no order."
    low, high = (1 - ORDER_TOLERANCE) * expected.low, (1 + ORDER_TOLERANCE) * expected.high
    gap, off = max(low - fit.order, fit.order - high), max(expected.low - fit.order, fit.order - expected.high)
    if 1 < replicates < LEAST_REPLICATES:
        return "skip", f"{note}{replicates} replicates are too few for a verdict. Take {LEAST_REPLICATES} or more."
    if gap <= 0 or (replicates > 1 and off <= fit.uncertainty < expected.low):
        return "pass", f"{note}Theory: {expected.reason}."
    if not gap > fit.margin and not series.reason:
        more = "replicates or levels" if replicates > 1 else "levels"
        return "skip", f"{note}Inconclusive: the fit is too uncertain to confirm or refute theory. Add {more}."
    return miss, f"{note}{series.reason or f'Theory: {expected.reason}.'}"
