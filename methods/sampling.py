"""Statistics of a stream of samples, in memory that does not grow with their number."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .ensemble import Ensemble, advance, batch_size
from .parallel import map_anywhere
from .problem import Problem
from .quantiles import PILOT, Binned, Brackets, StreamingBand, sample_band
from .sobol import indices_from_sums, pick_freeze_sums
from .statistics import Fields, Tally, origin_of


class Span(NamedTuple):
    """Samples `start` to `start + length` of one stream."""

    stream: int
    start: int
    length: int


# Gives a span's points in so many dimensions. It must be picklable, and depend on nothing else.
Points = Callable[[Span, int], Array]


class Sampled(NamedTuple):
    tallies: list[Tally]  # one for each stream
    band: Fields
    cell_updates: int


def random_points(seed: int, span: Span, dimension: int) -> Array:
    """Sample i of a stream is the same number however the stream is cut into batches."""
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(span.stream,)))
    bits.advance(int(span.start * dimension))
    return np.random.Generator(bits).random((span.length, dimension))


def spans(stream: int, start: int, stop: int, size: int) -> Iterator[Span]:
    return (Span(stream, first, min(size, stop - first)) for first in range(start, stop, size))


def simulate_span(problem: Problem, points: Points, span: Span) -> Ensemble:
    xi = points(span, problem.dimension)
    return advance(problem, problem.initial(xi), xi, first=span.start)


def sample(problem: Problem, points: Points, streams: int, length: int) -> Sampled:
    """The first samples are kept. They bracket the quantiles, so that later ones need only be counted."""
    size = min(batch_size(problem, streams * length), length)
    remaining = chain.from_iterable(spans(stream, 0, length, size) for stream in range(streams))
    opening = list(islice(remaining, -(-PILOT // size)))
    pilot = list(map_anywhere(partial(simulate_span, problem, points), opening))
    origin, density = origin_of(pilot[0]), np.concatenate([ensemble.density for ensemble in pilot])
    brackets = Brackets.around(density) if len(density) < streams * length else None
    band = StreamingBand(brackets) if brackets else None
    tallies: dict[int, Tally] = {}
    updates = 0
    for stream, tally, binned, work in chain(
        map(partial(_reduce, problem, origin, brackets), opening, pilot),
        map_anywhere(partial(_simulate_and_reduce, problem, points, origin, brackets), remaining),
    ):
        tallies[stream] = tallies[stream] + tally if stream in tallies else tally
        updates += work
        if band:
            band.add(binned)
    quantiles = band.band(streams * length, density.shape[1:]) if band else sample_band(density)
    return Sampled(list(tallies.values()), quantiles, updates)


Reduced = tuple[int, Tally, list[Binned], int]


def _reduce(problem: Problem, origin: Array, brackets: Brackets | None, span: Span, part: Ensemble) -> Reduced:
    binned = brackets.bin(part.density) if brackets else []
    return span.stream, Tally.of(problem.case, part, origin), binned, part.cell_updates


def _simulate_and_reduce(
    problem: Problem, points: Points, origin: Array, brackets: Brackets | None, span: Span
) -> Reduced:
    return _reduce(problem, origin, brackets, span, simulate_span(problem, points, span))


Simulate = Callable[[Problem, Array], Ensemble]


def _simulate(problem: Problem, xi: Array) -> Ensemble:
    return advance(problem, problem.initial(xi), xi)


def sobol_indices(
    problem: Problem, points: Points, span: Span, mean: Array, simulate: Simulate = _simulate
) -> tuple[Fields, int]:
    """By pick and freeze, in (inputs + 2) solves for each sample of `span`; and the cell updates."""
    batches = spans(span.stream, 0, span.length, batch_size(problem, span.length))
    sums, updates = np.zeros(()), 0
    for part, work in map_anywhere(partial(_pick_freeze, problem, points, mean, simulate), batches):
        sums, updates = sums + part, updates + work
    return indices_from_sums(sums, span.length), updates


def _pick_freeze(problem: Problem, points: Points, mean: Array, simulate: Simulate, span: Span) -> tuple[Array, int]:
    work = []

    def density(xi: Array) -> Array:
        ensemble = simulate(problem, xi)
        work.append(ensemble.cell_updates)
        return ensemble.density

    return pick_freeze_sums(density, points(span, 2 * problem.dimension), mean), sum(work)
