"""The rule for an order: does a series of errors fall as fast as it should? `check` and every study use it."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...methods.arrays import ROUND_OFF, Array
from ...methods.method import Order
from ..findings import SAME_KERNEL, Check, Findings, Row, Status
from .norms import Norms, root_mean_square
from .significance import noise_margin

# What a pass promises: the order is within this fraction of the expected one, so 1.8 passes for 2.
ORDER_TOLERANCE = 0.1
# A level is fitted only if its error is this many times a floor. The floor then changes the error by a third at most.
FLOOR_MARGIN = 3
# An error has stalled if it falls at less than this fraction of the expected order.
_STALL = 0.2
# The spread of fewer replicates says too little about their noise: Student's margin is then above 200 deviations.
LEAST_REPLICATES = 4


class Floor(NamedTuple):
    """An error that this refinement cannot lower."""

    error: float  # in L1
    cause: str


class Fit(NamedTuple):
    """An observed order of convergence."""

    order: float
    uncertainty: float  # half the width of a 95% confidence interval
    margin: float  # an order that is further off than this is not off by chance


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
    is_regular: bool = False  # a right solver shows the order from level to level, so scatter excuses no miss
    levels_fitted: int = 5  # the finest that lie above the floors

    @property
    def floor(self) -> Floor:
        return max([Floor(ROUND_OFF, "round-off"), *self.floors])


class OrderVerdict(NamedTuple):
    status: Status
    note: str
    fit: Fit  # in L1
    fitted: Array  # for each level, whether the fit uses it


def unproven(columns: Collection[str], passed: Collection[str]) -> str:
    """For a series that has the method itself as its reference. `passed` names the columns whose limit is right."""
    return "" if set(columns) <= set(passed) else "It converges to its own limit, which is not shown to be right."


def judge_order(series: Series) -> OrderVerdict:
    """Fit an order to the L1 errors, and compare it with the expected one."""
    sizes, errors = np.array(series.sizes, dtype=float), np.array(series.errors)[..., 0]
    typical = root_mean_square(errors, axis=1)
    usable = typical > FLOOR_MARGIN * series.floor.error
    stalled = _stalled(sizes, errors, usable, series)
    fitted = usable & ~stalled
    fitted[np.flatnonzero(fitted)[: -series.levels_fitted]] = False
    fit = fit_order(sizes[fitted], errors[fitted])
    if series.is_regular and _is_an_order_lower(series, fit, pairwise_orders(sizes[fitted], typical[fitted])[1:]):
        fit = fit._replace(margin=0.0)
    status, note = _status(series, fit, typical, usable, stalled)
    if status == "pass" and series.unproven:
        status, note = "skip", f"{series.unproven} {note}"
    return OrderVerdict(status, note, fit, fitted)


def assess(series: Series, findings: Findings, judged: bool = True) -> None:
    """Add the series' rows to the tables `convergence` and `orders`, and if it is `judged` its verdict in L1."""
    status, note, _, fitted = judge_order(series)
    sizes, errors = np.array(series.sizes, dtype=float), np.array(series.errors)
    typical, fits = root_mean_square(errors, axis=1), [fit_order(sizes[fitted], errors[fitted, :, n]) for n in range(3)]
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
        floor=series.floor.error,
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
    flat = (pairwise_orders(sizes, root_mean_square(errors, axis=1)) < _STALL * series.expected.low) & usable
    tail = np.flip(np.logical_and.accumulate(np.flip(flat)))
    if tail.sum() < 2 or series.is_erratic:
        return tail & False
    fit = fit_order(sizes[-tail.sum() - 1 :], errors[-tail.sum() - 1 :])
    return tail & (errors.shape[1] == 1 or fit.order + fit.margin < series.expected.low)


def _is_an_order_lower(series: Series, fit: Fit, between_levels: Array) -> bool:
    """Whether the fit is nearer to the next lower order than to the expected one, and is not rising towards that."""
    halfway = series.expected.low - 0.5
    return fit.order < halfway and not (between_levels[-1] > halfway and between_levels.min() > halfway / 2)


def _status(series: Series, fit: Fit, errors: Array, usable: Array, stalled: Array) -> tuple[Status, str]:
    expected, replicates, floor = series.expected, len(series.errors[0]), series.floor
    miss: Status = "skip" if series.reason else "fail"
    length = series.labels.get("road_length", 1)  # the notes give road averages
    if np.all(errors <= FLOOR_MARGIN * ROUND_OFF):
        return "pass", "Exact to round-off at every level, so there is no order to fit."
    if stalled.any():
        cause = series.reason or "No known floor explains that: the method tends to another solution."
        return miss, f"The error stalls at {errors[-1] / length:.2g}. {cause}"
    note = ""
    if not usable.all():
        where = f"a floor of {floor.error / length:.2g} from {floor.cause}"
        note = f"{(~usable).sum()} of {len(usable)} levels lie on {where}. "
    if math.isnan(fit.order):
        return "skip", f"{note}Too few levels remain for an order. {series.reason}".strip()
    if math.isnan(expected.low):
        return "skip", f"{note}The method states no order."
    low, high = (1 - ORDER_TOLERANCE) * expected.low, (1 + ORDER_TOLERANCE) * expected.high
    gap, off = max(low - fit.order, fit.order - high), max(expected.low - fit.order, fit.order - expected.high)
    if 1 < replicates < LEAST_REPLICATES:
        return "skip", f"{note}{replicates} replicates are too few for a verdict. Take {LEAST_REPLICATES} or more."
    if gap <= 0 or (replicates > 1 and off <= fit.uncertainty < expected.low):
        return "pass", f"{note}The order in L1 meets the expected one ({expected.reason})."
    if not gap > fit.margin and not series.reason:
        more = "replicates or levels" if replicates > 1 else "levels"
        return "skip", f"{note}Inconclusive: the fit is too uncertain to confirm or refute theory. Add {more}."
    return miss, f"{note}{series.reason or f'The order in L1 misses the expected one ({expected.reason}).'}"
