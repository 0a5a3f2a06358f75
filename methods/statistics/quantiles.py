"""The 95% band of density, from stored samples or from a stream of any length."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Fields
from .sums import bin_bracket, count_codes

LEVELS = {"density_q025": 0.025, "density_q975": 0.975}
# With this many samples, the chance that a bracket misses its quantile is below 1e-7.
PILOT = 1024
_BINS = 512
_BRACKET = 0.06
# The variance of whether one sample lies beyond an end of the band.
TAIL_VARIANCE = 0.025 * 0.975

# Gives the quantile at a level near one of `LEVELS`.
Quantile = Callable[[float], Array]


def sorted_samples(samples: Array) -> Array:
    """A copy with the samples in order along the last axis."""
    ordered = np.moveaxis(samples, 0, -1).copy()
    ordered.sort()
    return ordered


def sample_quantile(samples: Array, atoms: bool = False) -> Quantile:
    """Between the order statistics at (k − ½)/n, or of the step function if they are `atoms`."""
    return partial(order_statistic, sorted_samples(samples), atoms)


def order_statistic(ordered: Array, atoms: bool, level: float) -> Array:
    count = ordered.shape[-1]
    place = math.ceil(level * count) - 1 if atoms else min(max(level * count - 0.5, 0), count - 1)
    lower, upper = ordered[..., int(place)], ordered[..., min(int(place) + 1, count - 1)]
    return lower + (place % 1) * (upper - lower)


def band_of(quantile: Quantile) -> Fields:
    return {name: quantile(level) for name, level in LEVELS.items()}


def sample_band(samples: Array, atoms: bool = False) -> Fields:
    return band_of(sample_quantile(samples, atoms))


def band_errors(quantile: Quantile, count: int, tail_errors: Array | None = None) -> Fields:
    """Woodruff's standard errors: that of the share of samples beyond each end, times the quantile's slope there.

    Without `tail_errors` the samples are independent.
    """
    independent = math.sqrt(TAIL_VARIANCE / count)
    reach, errors = 1.96 * independent, {}
    for side, (name, level) in enumerate(LEVELS.items()):
        low, high = max(level - reach, 0.5 / count), min(level + reach, 1 - 0.5 / count)
        low, high = min(low, 1 - 1.5 / count), max(high, 1.5 / count)  # span two samples, however few there are
        slope = np.maximum(quantile(high) - quantile(low), 0) / (high - low)
        errors[f"{name}_se"] = slope * (independent if tail_errors is None else tail_errors[side])
    return errors


class Binned(NamedTuple):
    """One batch's part in one histogram."""

    below: Array
    codes: Array


class Brackets(NamedTuple):
    """For each quantile and column, an interval that holds the quantile: a pilot's outer 6%."""

    low: Array
    high: Array

    @staticmethod
    def around(pilot: Array) -> "Brackets":
        ordered = sorted_samples(pilot.reshape(len(pilot), -1))
        inner = int(_BRACKET * len(pilot))
        return Brackets(ordered[:, [0, -1 - inner]].T.copy(), ordered[:, [inner, -1]].T.copy())

    def bin(self, density: Array) -> list[Binned]:
        values, parts = density.reshape(len(density), -1), []
        codes = np.empty(values.size, dtype=np.int64)
        for low, high in zip(self.low, self.high, strict=True):
            below = np.zeros(len(low), dtype=np.int64)
            parts.append(Binned(below, codes[: bin_bracket(values, low, high, _BINS, below, codes)].copy()))
        return parts


class StreamingBand:
    """Histograms inside the brackets. They give a sample quantile to within 1/512 of its bracket."""

    def __init__(self, brackets: Brackets) -> None:
        self.brackets = brackets
        self.below = np.zeros(brackets.low.shape, dtype=np.int64)
        self.counts = np.zeros((*brackets.low.shape, _BINS), dtype=np.int64)

    def add(self, parts: list[Binned]) -> None:
        for part, below, counts in zip(parts, self.below, self.counts, strict=True):
            below += part.below
            count_codes(part.codes, counts.ravel())

    def quantile(self, count: int, shape: tuple[int, ...]) -> Quantile:
        cumulative, column = np.cumsum(self.counts, axis=2), np.arange(len(self.below[0]))

        def at(level: float) -> Array:
            side = int(level > 0.5)
            rank = level * count - self.below[side]
            index = np.minimum((cumulative[side] < rank[:, None]).sum(axis=1), _BINS - 1)
            within = 1 - (cumulative[side, column, index] - rank) / np.maximum(self.counts[side, column, index], 1e-9)
            fraction = np.where(rank > 0, (index + np.clip(within, 0, 1)) / _BINS, 0)
            low, high = self.brackets.low[side], self.brackets.high[side]
            return (low + fraction * (high - low)).reshape(shape)

        return at
