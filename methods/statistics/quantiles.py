"""The 95% band of density, from stored samples or from a stream of any length."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .sums import bin_bracket, count_codes

LEVELS = {"density_q025": 0.025, "density_q975": 0.975}
# With this many samples, the chance that a bracket misses its quantile is below 1e-7.
PILOT = 1024
_BINS = 512
_BRACKET = 0.06


def sorted_samples(samples: Array) -> Array:
    """A copy with the samples in order along the last axis."""
    ordered = np.moveaxis(samples, 0, -1).copy()
    ordered.sort()
    return ordered


def sample_band(samples: Array, atoms: bool = False) -> dict[str, Array]:
    """Quantiles between the order statistics at (k − ½)/n, or of the step function if they are `atoms`."""
    ordered, count, band = sorted_samples(samples), len(samples), {}
    for name, level in LEVELS.items():
        place = np.ceil(level * count) - 1 if atoms else np.clip(level * count - 0.5, 0, count - 1)
        lower, upper = ordered[..., int(place)], ordered[..., min(int(place) + 1, count - 1)]
        band[name] = lower + (place % 1) * (upper - lower)
    return band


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

    def band(self, count: int, shape: tuple[int, ...]) -> dict[str, Array]:
        band, column = {}, np.arange(len(self.below[0]))
        for side, (name, level) in enumerate(LEVELS.items()):
            rank, counts = level * count - self.below[side], self.counts[side]
            cumulative = np.cumsum(counts, axis=1)
            index = np.minimum((cumulative < rank[:, None]).sum(axis=1), _BINS - 1)
            within = 1 - (cumulative[column, index] - rank) / np.maximum(counts[column, index], 1e-9)
            fraction = np.where(rank > 0, (index + np.clip(within, 0, 1)) / _BINS, 0)
            low, high = self.brackets.low[side], self.brackets.high[side]
            band[name] = (low + fraction * (high - low)).reshape(shape)
        return band
