"""Statistics of a stream of samples, in memory that does not grow with their number."""

from functools import partial
from itertools import chain, islice
from operator import gt, lt
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..parallel import map_anywhere
from ..problem import Problem
from ..schemes.ensemble import advance, batch_size
from ..schemes.realisations import Ensemble
from ..statistics.measures import Sample
from ..statistics.moments import Tally, origin_of
from ..statistics.points import Points, Span, spans
from ..statistics.quantiles import PILOT, Binned, Brackets, Quantile, StreamingBand, band_of, sample_quantile


class Sampled(NamedTuple):
    tallies: list[Tally]  # one for each stream
    quantile: Quantile
    beyond: Array  # (stream, end, time, cell): the samples beyond each end of about the band, if there are streams
    cell_updates: int
    first: Array  # the densities of the first samples, stream after stream
    kept: list[Ensemble]  # every batch, if that was asked for

    @property
    def tail_errors(self) -> Array:
        """The standard error of the share beyond each end, from the streams' spread. It is at least one sample's."""
        streams, length = len(self.tallies), self.tallies[0].count
        return np.maximum((self.beyond / length).std(axis=0, ddof=1) / np.sqrt(streams), 1 / (streams * length))


def simulate_batch(problem: Problem, xi: Array, first: int = 0) -> Ensemble:
    return problem.on_output_grid(advance(problem, problem.initial(xi), xi, first=first))


def simulate_span(problem: Problem, points: Points, span: Span) -> Ensemble:
    return simulate_batch(problem, points(span, problem.dimension), span.start)


def sample(problem: Problem, points: Points, streams: int, length: int, keep: bool = False) -> Sampled:
    """The first samples are kept. They bracket the quantiles, so that later ones need only be counted."""
    size = min(batch_size(problem, streams * length), length)
    remaining = chain.from_iterable(spans(stream, 0, length, size) for stream in range(streams))
    opening = list(islice(remaining, -(-PILOT // size)))
    (density, origin, summed), count = _pilot(problem, points, opening, keep), streams * length
    brackets = Brackets.around(density) if len(density) < count else None
    band = StreamingBand(brackets) if brackets else None
    ends = list(band_of(sample_quantile(density)).values()) if streams > 1 else []
    marks = _Marks(origin, brackets, ends)
    tallies: dict[int, Tally] = {}
    beyond, updates = np.zeros((streams, len(ends), *density.shape[1:])), 0
    kept = []
    for (stream, tally, work, part), (binned, outside) in chain(
        zip(summed, map(partial(_count, marks), _batches(density, opening)), strict=True),
        map_anywhere(partial(_simulate_and_reduce, problem, points, marks, keep), remaining),
    ):
        tallies[stream] = tallies[stream] + tally if stream in tallies else tally
        updates += work
        kept += [part] if part else []
        if ends:
            beyond[stream] += outside
        if band:
            band.add(binned)
    quantile = band.quantile(count, density.shape[1:]) if band else sample_quantile(density)
    return Sampled(list(tallies.values()), quantile, beyond, updates, density, kept)


class _Marks(NamedTuple):
    """What the first samples fix, for all of them to be measured against."""

    origin: Array
    brackets: Brackets | None
    ends: list[Array]


Summed = tuple[int, Tally, int, Ensemble | None]  # the stream, the sums, the cell updates and maybe the batch
Counted = tuple[list[Binned], list[Array]]


def as_sample(problem: Problem, points: Points, streams: int, kept: list[Ensemble]) -> Sample | None:
    if not kept:
        return None
    density, velocity = (np.concatenate(each) for each in zip(*(part[:2] for part in kept), strict=True))
    xi = np.vstack([points(Span(stream, 0, len(density) // streams), problem.dimension) for stream in range(streams)])
    return Sample(density, velocity, np.ones(len(xi)), problem.case.values(xi))


def _batches(values: Array, batches: list[Span]) -> list[Array]:
    return np.split(values, np.cumsum([span.length for span in batches[:-1]], dtype=int))


def _pilot(problem: Problem, points: Points, batches: list[Span], keep: bool) -> tuple[Array, Array, list[Summed]]:
    """The densities, the sums' origin and each batch's sums. Batches are kept only on request: fresh memory is slow."""
    density = np.empty((sum(span.length for span in batches), len(problem.t), problem.reported_cells))
    parts, origin, summed = map_anywhere(partial(simulate_span, problem, points), batches), np.empty(0), []
    for span, kept, part in zip(batches, _batches(density, batches), parts, strict=True):
        kept[:], origin = part.density, origin if summed else origin_of(part)
        summed.append(_sum(problem, origin, span, part, keep))
    return density, origin, summed


def _sum(problem: Problem, origin: Array, span: Span, part: Ensemble, keep: bool) -> Summed:
    return span.stream, Tally.of(problem.case, part, origin), part.cell_updates, part if keep else None


def _count(marks: _Marks, density: Array) -> Counted:
    binned = marks.brackets.bin(density) if marks.brackets else []
    return binned, [is_beyond(density, end).sum(axis=0) for is_beyond, end in zip((lt, gt), marks.ends, strict=False)]


def _simulate_and_reduce(
    problem: Problem, points: Points, marks: _Marks, keep: bool, span: Span
) -> tuple[Summed, Counted]:
    part = simulate_span(problem, points, span)
    return _sum(problem, marks.origin, span, part, keep), _count(marks, part.density)
