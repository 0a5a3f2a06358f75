"""Statistics of a stream of samples, in memory that does not grow with their number."""

from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Fields
from ..parallel import map_anywhere
from ..problem import Problem
from ..schemes.ensemble import advance, batch_size
from ..schemes.realisations import Ensemble
from ..statistics.moments import Tally, origin_of
from ..statistics.points import Points, Span, spans
from ..statistics.quantiles import PILOT, Binned, Brackets, StreamingBand, sample_band


class Sampled(NamedTuple):
    tallies: list[Tally]  # one for each stream
    band: Fields
    cell_updates: int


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
