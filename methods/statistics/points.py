"""Equally likely points of ξ: even ones, and random streams that can be cut into batches."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .quadrature import midpoints

_BLOCK = 4096


class Span(NamedTuple):
    """Samples `start` to `start + length` of one stream."""

    stream: int
    start: int
    length: int


# Gives a span's points in so many dimensions. It must be picklable, and depend on nothing else.
Points = Callable[[Span, int], Array]


def spans(stream: int, start: int, stop: int, size: int) -> Iterator[Span]:
    return (Span(stream, first, min(size, stop - first)) for first in range(start, stop, size))


def random_points(seed: int, span: Span, dimension: int) -> Array:
    """Sample i of a stream is the same number however the stream is cut into batches."""
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(span.stream,)))
    bits.advance(int(span.start * dimension))
    return np.random.Generator(bits).random((span.length, dimension))


def sobol_points(seed: int, span: Span, dimension: int) -> Array:
    """Each stream is its own scrambling of the Sobol sequence."""
    blocks = range(span.start // _BLOCK, (span.start + span.length - 1) // _BLOCK + 1)
    length = min(2 ** (span.start + span.length - 1).bit_length(), _BLOCK)
    points = np.concatenate([_block(seed, span.stream, block, length, dimension) for block in blocks])
    return points[span.start % _BLOCK :][: span.length]


@lru_cache(maxsize=4)
def _block(seed: int, stream: int, block: int, length: int, dimension: int) -> Array:
    """Skipping ahead takes time in proportion to the distance, so batches share it."""
    engine = deepcopy(_scrambled(seed, stream, dimension))
    return (engine.fast_forward(block * _BLOCK) if block else engine).random(length)


@lru_cache(maxsize=32)
def _scrambled(seed: int, stream: int, dimension: int) -> Any:
    """In a thousand dimensions, scrambling takes longer than solving a batch."""
    from scipy.stats import qmc

    return qmc.Sobol(dimension, rng=np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream,))))


@lru_cache(maxsize=8)
def even_points(count: int, dimension: int) -> Array:
    """Midpoints for one input, as in the paper; for several, a fixed set of scrambled Sobol points."""
    if dimension == 1:
        return midpoints(count)[:, None]
    from scipy.stats import qmc

    return qmc.Sobol(dimension, rng=0).random_base2((count - 1).bit_length())[:count]
