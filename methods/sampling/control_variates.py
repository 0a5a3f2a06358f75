"""Control variates from independent replicates: their weights, their gain, and the corrected statistics.

Y is a statistic of the costly model, and X the same of a cheap one. Each replicate has Y and X on the same few points,
and X on many. It estimates E[Y] by Y + α (X on many − X on few), whose mean is right for any α.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Fields
from ..statistics.moments import QUANTITIES, Tally
from ..statistics.risk import risk_fields

# The control may cost this many times the costly samples. A perfect control then gives 4/5 of its greatest gain.
MOST_CONTROL_COST = 4
# The models describe the same traffic, so a slope far above 1 comes from a control that has hardly varied.
_LARGEST_WEIGHT = 1.5


class Split(NamedTuple):
    ratio: int  # the control's samples for each of the costly model's
    gain: float  # predicted: plain sampling's cost for the same standard error of the mean density, over ours


def best_split(costly: Array, cheap: Array, price: float) -> Split:
    """Peherstorfer, Willcox and Gunzburger's (2016) split, for the L1 norm of the error and among powers of two.

    Args:
        costly: independent estimates of the density, as (estimate, cell).
        cheap: the control's, from the same points.
        price: the cost of a sample of the control, over that of the costly model.
    """
    y, x = costly - costly.mean(axis=0), cheap - cheap.mean(axis=0)
    total = (y**2).sum(axis=0)
    left = np.minimum(((y - _weights(y, x) * x) ** 2).sum(axis=0), total)
    splits, ratio = [Split(1, 1.0)], 2
    while ratio * price <= MOST_CONTROL_COST and total.any():
        error = np.sqrt(left + (total - left) / ratio).sum()
        splits.append(Split(ratio, float((np.sqrt(total).sum() / error) ** 2 / (1 + ratio * price))))
        ratio *= 2
    return max(splits, key=lambda split: split.gain)


def _weights(y: Array, x: Array) -> Array:
    """For each row, the slope of y on x in the other rows, so that a row's weight cannot bias it.

    A few rows say little about a cell that a front seldom reaches, so each cell's slope leans on the road's.
    """
    y, x = y - y.mean(axis=0), x - x.mean(axis=0)
    scale = len(y) / (len(y) - 1)
    products, squares = ((a * x).sum(axis=0) - scale * a * x for a in (y, x))
    squares, tiny = np.maximum(squares, 0), 1e-100
    along_road = products.sum(axis=-1, keepdims=True) / (squares.sum(axis=-1, keepdims=True) + tiny)
    prior = squares.mean(axis=-1, keepdims=True) + tiny
    return np.clip((products + prior * along_road) / (squares + prior), 0, _LARGEST_WEIGHT)


def _controlled(costly: Array, few: Array, many: Array) -> tuple[Array, Array]:
    """The estimate and its standard error, from each replicate's averages."""
    estimates = costly - _weights(costly, few - many) * (few - many)
    return estimates.mean(axis=0), estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))


def controlled_fields(costly: list[Tally], few: list[Tally], many: list[Tally]) -> Fields:
    """Means, standard deviations and risks with their standard errors. Each list has a tally for each replicate."""
    powers = [np.array([tally.powers / tally.count for tally in each]) for each in (costly, few, many)]
    fields = {}
    for index, name in enumerate(QUANTITIES):
        first, second = ([each[:, index, power] for each in powers] for power in (0, 1))
        mean, error = _controlled(*first)
        centres = mean, *[first[2].mean(axis=0)] * 2
        squares = [two - 2 * centre * one + centre**2 for one, two, centre in zip(first, second, centres, strict=True)]
        variance, variance_error = _controlled(*squares)
        # Squares about an estimated mean fall short by that mean's own variance.
        std = np.sqrt(np.maximum(variance + error**2, 0))
        fields |= {f"{name}_mean": costly[0].origin[index] + mean, f"{name}_mean_se": error}
        fields |= {f"{name}_std": std, f"{name}_std_se": _error_of_root(std, variance_error)}
    risk, error = _controlled(*(np.array([tally.risk / tally.count for tally in each]) for each in (costly, few, many)))
    # The models may differ on too few points for any to have been drawn.
    least = ((risk > 0) & (risk < 1)) / sum(tally.count for tally in costly)
    return fields | risk_fields(risk) | {"p_unstable_by_closure_se": np.maximum(error, least)[:-1]}


def _error_of_root(std: Array, variance_error: Array) -> Array:
    """The delta method's, which stays finite where the standard deviation is 0."""
    return variance_error / np.maximum(2 * std, np.sqrt(variance_error) + np.finfo(float).tiny)
