"""The predictive distribution: realisations of the parameters, plus the model discrepancy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ...cases.schema.calibration import Scatter
from ...methods.arrays import Array
from ...methods.statistics.quantiles import LEVELS, order_statistic
from .boundary_data import QUANTITIES

_CLASSES, _FEWEST_IN_CLASS = 6, 100
_BLOCK_VALUES = 2**21


class Forecast(NamedTuple):
    """Each is [quantity, time, place]."""

    mean: Array
    low: Array  # the 2.5% quantile
    high: Array
    crps: Array  # NaN where nothing was measured


class Score(NamedTuple):
    points: int
    mae: float
    bias: float
    coverage: float  # NaN for a prediction without a band
    crps: float


def scatter_of(predicted: Array, measured: Array) -> Scatter:
    """The error in classes of predicted density, since it is far smaller in free flow than in a queue.

    Both arrays are [quantity, point]. The error is taken about zero, so it holds the model's bias too. Its size is that
    of the normal error with the same 95% range: a few misplaced shocks would swell a root mean square.
    """
    is_known, density = np.isfinite(measured), predicted[0]
    edges = [-np.inf]
    lightest, densest = np.quantile(density, [0.01, 0.99])
    for edge in np.linspace(lightest, densest, _CLASSES + 1)[1:-1]:
        sides = ((density >= edges[-1]) & (density < edge), density >= edge)
        if min(is_known[:, side].sum(axis=1).min() for side in sides) >= _FEWEST_IN_CLASS:
            edges.append(edge)
    classes = np.searchsorted(edges, density, side="right") - 1
    errors = np.abs(predicted - measured) / ndtri(0.975)
    sizes = np.array([np.nanquantile(errors[:, classes == each], 0.95, axis=1) for each in range(len(edges))]).T
    at = [float(density[classes == each].mean()) for each in range(len(edges))]
    return Scatter(at=tuple(at), density=tuple(sizes[0].tolist()), velocity=tuple(sizes[1].tolist()))


def forecast(members: NDArray[np.floating], error: Scatter | None, measured: Array) -> Forecast:
    """`members` are equally likely predictions, [member, quantity, time, place]. `measured` enters the CRPS alone."""
    count, mean = len(members), members.mean(axis=0, dtype=float)
    draws = count if error is None else max(count, 1024 if mean[0].size < 20_000 else 256)
    # Every draw has its own stratum of the normal error, and each member gets strata from its whole range.
    normal = ndtri((np.arange(draws) + 0.5) / draws).astype(np.float32)
    shuffled = np.random.default_rng(0).permuted(np.tile(np.arange(count), (-(-draws // count), 1)), axis=1)
    member_of = shuffled.ravel()[:draws]
    spread_weights = ((2 * np.arange(draws) + 1 - draws) / draws**2).astype(np.float32)
    low, high, crps = np.empty((3, 2, mean[0].size))
    for index, name in enumerate(QUANTITIES):
        own, truth = members[:, index].reshape(count, -1), measured[index].ravel()
        size = np.interp(mean[0].ravel(), error.at, getattr(error, name)) if error else np.zeros(len(truth))
        for start in range(0, len(truth), step := _BLOCK_VALUES // draws):
            block = slice(start, start + step)
            sample = own[:, block].T.take(member_of, axis=1) + size[block, None].astype(np.float32) * normal
            np.maximum(sample, 0, out=sample).sort(axis=1)
            low[index, block], high[index, block] = (order_statistic(sample, False, level) for level in LEVELS.values())
            distance = np.abs(sample - truth[block, None].astype(sample.dtype)).mean(axis=1)
            crps[index, block] = distance - sample @ spread_weights
    return Forecast(mean, *(each.reshape(mean.shape) for each in (low, high, crps)))


def point_forecast(values: Array, measured: Array) -> Forecast:
    """An estimate without a band, whose CRPS is its absolute error."""
    return Forecast(values, values, values, np.abs(values - measured))


def scores_of(predicted: Forecast, measured: Array) -> list[Score]:
    """One for each quantity, over the points that were measured."""
    scores = []
    for truth, *whole in zip(measured, *predicted, strict=True):
        known = np.isfinite(truth)
        if not known.any():
            scores.append(Score(0, *[np.nan] * 4))
            continue
        truth, (mean, low, high, crps) = truth[known], (each[known] for each in whole)
        coverage = float(((low <= truth) & (truth <= high)).mean()) if (high > low).any() else np.nan
        errors = mean - truth
        scores.append(
            Score(len(truth), float(np.abs(errors).mean()), float(errors.mean()), coverage, float(crps.mean()))
        )
    return scores
