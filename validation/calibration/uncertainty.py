"""The joint uncertainty of fitted parameters, when the residuals are correlated in space and time.

Residuals are summed along the road, which keeps all their correlation in space. The variance of their sum over time
comes from its slowest cosines, and goes with Student's t (Lazarus, Lewis, Stock and Watson 2018).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from ...methods.arrays import Array
from .misfit import OF_QUEUE, Misfit, loss
from .optimisation import descent

SAMPLES = 512
_FEWEST_COSINES = 4
_REFITS = 12
_SCANNED = 24  # values of each parameter, across its whole range
_SHARPEST = 2e-3  # relative. The search resolves no more, even on data without noise.
_FAR = 1.5  # a ratio
_WIDEST = 3.0  # the ratio of the ends of a 95% interval that still says something
_SLOW, _FEWEST_IN_QUEUE = 0.75, 10  # a share of the free speed, and so many measurements below it


class Uncertainty(NamedTuple):
    samples: Array  # [sample, parameter]
    reasons: dict[str, str]  # why each of these parameters is not identifiable
    freedom: int  # about the number of independent stretches in the data


def uncertainty_of(misfit: Misfit, best: Array) -> Uncertainty:
    (low, high), residuals = misfit.bounds, misfit.residuals(best[None])[0]
    jacobian = misfit.jacobian(best)
    scores = misfit.by_time(jacobian * _pull(residuals)[:, None])
    freedom = _freedom(scores)
    # The box is the prior, which is all that holds a parameter that changes nothing.
    prior = np.diag(12 / (high - low) ** 2)
    curvature = jacobian.T @ (jacobian * (1 + residuals[:, None] ** 2) ** -1.5) + prior
    variance, inverse = _variance_of_sum(scores, freedom) + prior, np.linalg.inv(curvature)
    refits, weights = _refits(misfit, best, residuals)
    shifts = (refits - best) * np.sqrt(weights)[:, None]
    covariance = inverse @ variance @ inverse + _SHARPEST**2 * np.eye(len(best))
    samples, reasons = _drawn(best, covariance, freedom, shifts, misfit.bounds), {}

    # So many residuals count as one independent one.
    inflation = np.maximum(np.diag(variance) / np.diag(curvature), max(np.trace(inverse @ variance) / len(best), 1))
    for index, name in enumerate(misfit.box):
        lowest, highest = np.quantile(samples[:, index], [0.025, 0.975])
        # Curvature at the best point cannot see a plateau, such as the free speed's in data without free flow.
        values, rise = _scan(misfit, best, index)
        offset = misfit.offsets[index]
        ratios = (np.exp(values) + offset) / (np.exp(best[index]) + offset)
        is_far = (np.maximum(ratios, 1 / ratios) > _FAR) & ((values < lowest) | (values > highest))
        if (2 * rise[is_far] / inflation[index] < scipy.stats.t.ppf(0.975, freedom) ** 2).any():
            absorbed = 2 * weights @ np.interp(refits[:, index], values, rise)
            objection = np.sqrt(2 * rise / (inflation[index] + absorbed))
            mass = scipy.integrate.cumulative_trapezoid(scipy.stats.t.pdf(objection, freedom), values, initial=0)
            ranks = (scipy.stats.rankdata(samples[:, index], "ordinal") - 0.5) / SAMPLES
            samples[:, index] = np.interp(ranks * mass[-1], mass, values)
            reasons[name] = "far other values fit as well"
        elif min(best[index] - low[index], high[index] - best[index]) < 0.01:
            reasons[name] = "the best value is at the edge of the range that is searched"
        elif np.exp(highest) + offset > _WIDEST * (np.exp(lowest) + offset):
            reasons[name] = f"its interval spans more than a factor of {_WIDEST:g}"
    of_queue = [name for name in OF_QUEUE if name in misfit.box]
    if of_queue and misfit.fixed["equilibrium"] == "triangular" and not _holds_queue(misfit, best):
        samples = _with_any_queue(misfit, samples, of_queue)
        reasons |= dict.fromkeys(of_queue, "there is almost no queue between the ends")
    return Uncertainty(misfit.values(samples), {name: reasons[name] for name in misfit.box if name in reasons}, freedom)


def _holds_queue(misfit: Misfit, best: Array) -> bool:
    """Without one, the triangle's falling branch is fitted to noise, which a low capacity clips at the entry."""
    fitted, (density, speed) = misfit.named(best), misfit.states
    is_queue = (density > _capacity(**fitted) / fitted["free_speed"]) & (speed < _SLOW * fitted["free_speed"])
    return is_queue.sum() >= _FEWEST_IN_QUEUE


def _with_any_queue(misfit: Misfit, samples: Array, names: list[str]) -> Array:
    """The falling branch is drawn from the whole box, as far as it builds no queue that the data lack.

    So the capacity, and at all times the exit's supply, must take the larger of the two ends' flows.
    """
    columns = [list(misfit.box).index(name) for name in names]
    (low, high), drawn = misfit.bounds[:, columns], np.tile(samples, (16, 1))
    unit = scipy.stats.qmc.Sobol(len(names), rng=np.random.default_rng(1)).random(len(drawn))
    drawn[:, columns] = low + (high - low) * unit
    named, held_back = misfit.named(drawn), np.zeros(len(drawn))
    capacity = _capacity(**named)
    for given in misfit.givens:
        ends = given.smoothed().ends  # so that one outlier sets no bound
        for passing, at_exit in zip(ends.prod(axis=0).max(axis=1), ends[0, :, 1], strict=True):
            supply = np.minimum(capacity, named["wave_speed"] * (named["jam_density"] - at_exit))
            held_back = np.maximum(held_back, passing - supply)
    return drawn[np.argsort(held_back, kind="stable")[:SAMPLES]]


def _capacity(free_speed: Array, jam_density: Array, wave_speed: Array, **_: object) -> Array:
    return jam_density * free_speed * wave_speed / (free_speed + wave_speed)


def _refits(misfit: Misfit, best: Array, residuals: Array) -> tuple[Array, Array]:
    """The best parameters under the errors that a fit absorbs, so that no residual shows them; and their weights.

    They are those of the grid, of the ends' coarse steps in time, and of the errors in what the model is given.
    A queue's length adds up all that ever entered and left, so the last do not average out.
    """
    # What lies beyond three robust standard deviations is a misplaced shock, and no error of a detector.
    limits = np.array([4.5 * np.median(np.abs(residuals[misfit.labels[0] == each])) for each in (0, 1)])[
        misfit.labels[0]
    ]
    random, errors = np.random.default_rng(0), misfit.on_grid(np.clip(residuals, -limits, limits))
    others = [
        replace(misfit, cells=[max(cells // 2, 2) for cells in misfit.cells]),
        replace(misfit, givens=[given.smoothed() for given in misfit.givens]),
    ]
    for _ in range(_REFITS):
        pairs = zip(misfit.givens, errors, strict=True)
        others.append(replace(misfit, givens=[given.disturbed(own, random) for given, own in pairs]))
    refits = np.array([descent(other, best, rough=True) for other in others])
    return refits, np.array([1, 1, *[1 / _REFITS] * _REFITS])


def _pull(residuals: Array) -> Array:
    """The derivative of the loss."""
    return residuals / np.sqrt(1 + residuals**2)


def _freedom(scores: Array) -> int:
    """The usual number of cosines, or fewer where the scores change slowly."""
    centred = scores - scores.mean(axis=0)
    lagged = (centred[1:] * centred[:-1]).sum(axis=0) / np.maximum((centred**2).sum(axis=0), 1e-300)
    memory = (1 + lagged.max()) / (1 - lagged.max())
    usual = min(0.4 * len(scores) ** (2 / 3), len(scores) / (3 * memory))
    return max(min(max(round(usual), _FEWEST_COSINES), len(scores) - 1), 1)


def _variance_of_sum(series: Array, freedom: int) -> Array:
    slow = np.asarray(scipy.fft.dct(series, axis=0, norm="ortho"))[1 : freedom + 1]
    return len(series) * slow.T @ slow / freedom


def _drawn(best: Array, covariance: Array, freedom: int, shifts: Array, bounds: Array) -> Array:
    """From the multivariate t distribution, plus a normal multiple of each shift, within the box."""
    unit = scipy.stats.qmc.Sobol(1 + len(best) + len(shifts), rng=np.random.default_rng(0)).random(16 * SAMPLES)
    normal, (variances, axes) = scipy.stats.norm.ppf(unit[:, 1:]), np.linalg.eigh(covariance)
    spread = normal[:, : len(best)] * np.sqrt(np.maximum(variances, 0)) @ axes.T
    studentising = np.sqrt(scipy.stats.chi2.ppf(unit[:, :1], freedom) / freedom)
    samples = best + spread / studentising + normal[:, len(best) :] @ shifts
    is_outside = ((samples < bounds[0]) | (samples > bounds[1])).any(axis=1)
    return np.clip(samples[np.argsort(is_outside, kind="stable")[:SAMPLES]], *bounds)


def _scan(misfit: Misfit, best: Array, index: int) -> tuple[Array, Array]:
    """Values of one parameter, and by how much the loss at each exceeds the least."""
    low, high = misfit.bounds[:, index]
    values = np.union1d(np.linspace(low, high, _SCANNED), best[index])
    points = np.where(np.arange(len(best)) == index, values[:, None], best)
    losses = loss(misfit.residuals(points)).sum(axis=1)
    is_solved = np.isfinite(losses)
    return values[is_solved], losses[is_solved] - losses.min()
