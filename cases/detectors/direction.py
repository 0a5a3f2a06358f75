"""Which way traffic drives, from the conservation of vehicles alone."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_SLOWEST_WAVE = 4.0  # m/s
_CLEAR = 0.2  # a correlation


def driving_direction(t: Array, x: Array, density: Array, velocity: Array) -> int:
    """1 if traffic clearly drives toward larger x, −1 if toward smaller, or else 0. All is in metres and seconds.

    Between two detectors the vehicles grow by what enters less what leaves. The other way round, they would fall.
    """
    step = float(np.median(np.diff(t)))
    agreements = []
    for left in range(len(x) - 1):
        pair = slice(left, left + 2)
        # The mean of two detectors stands for the stretch only over times in which a wave crosses it.
        span = max(round(2 * (x[left + 1] - x[left]) / _SLOWEST_WAVE / step), 2)
        if len(t) < 5 * span:
            continue
        grown, entered = balance(density[:, pair], density[:, pair] * velocity[:, pair], span)
        known = np.isfinite(grown + entered)
        if known.sum() >= 4 * span and grown[known].std() > 0 and entered[known].std() > 0:
            agreements.append((np.corrcoef(grown[known], entered[known])[0, 1], known.sum() / span))
    if not agreements:
        return 0
    correlations, independent = np.array(agreements).T
    middle, chance = float(np.median(correlations)), 3 / np.sqrt(independent.sum())
    return int(np.sign(middle)) if abs(middle) > max(_CLEAR, chance) else 0


def balance(density: Array, flow: Array, span: int) -> tuple[Array, Array]:
    """Over each `span` intervals: the growth of two detectors' mean density, and the net flow between them."""
    held, net = density.mean(axis=1), flow[:, 0] - flow[:, 1]
    if len(held) <= span:
        return held[:0], net[:0]
    return held[span:] - held[:-span], np.convolve(net, np.concatenate([[0.5], np.ones(span - 1), [0.5]]), "valid")
