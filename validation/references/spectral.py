"""The pseudo-spectral reference, for a sine or a random field on a ring, while it stays smooth."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Constant, Sine
from ...methods import Declined
from ...methods.arrays import Array, Fields
from ...methods.exact.lax_hopf import line_shares
from ...methods.exact.scaled import Scaled
from ...methods.problem import Problem
from ...methods.schemes.realisations import Ensemble
from ...methods.statistics.points import even_points
from .estimate import Estimate, SummaryWithSteps, against_rougher
from .fourier import NotSmooth, march, wavelength

# Values of the rate that one run may take: about two seconds.
_WORK = 6e7
_BLOCK = 512


class _Effort(NamedTuple):
    points: tuple[int, ...]  # in x, tried in turn
    tolerance: float  # of the steps
    tails: tuple[float, float]  # the short waves that call for more points, and those that end the last try
    nodes: tuple[int, ...]  # for each input, by the number of inputs that vary
    samples: int  # where more inputs vary than that, and each sample is a solve


_EFFORTS = {
    "arz": _Effort((64, 128, 256, 512), 1e-10, (1e-7, 1e-5), (12, 7, 5), 256),
    # Each row of g has kinks where w crosses a node, so BGK converges as a power and more effort gains little.
    # A shock leaves a tail of at least 4/points, which is well above these.
    "bgk": _Effort((128, 256), 1e-6, (1e-3, 2e-3), (6, 4), 32),
}
# A random field is sampled, and the stochastic error outweighs all others. So the work goes into more samples.
_EFFORTS_FOR_FIELDS = {
    "arz": _Effort((64, 128), 1e-5, (1e-3, 4e-3), (), 1024),
    "bgk": _Effort((64, 128), 1e-4, (2e-3, 4e-3), (), 128),
}
# So that the rougher run, on half the points, still has four in a random field's shortest wave.
_POINTS_PER_WAVE = 8


def is_closed_sine(problem: Problem) -> bool:
    """Whole waves on a ring, so that the data have no kink where it closes."""
    return _has_whole_waves(problem.case.initial) and problem.is_periodic


def _has_whole_waves(shape: object) -> bool:
    return isinstance(shape, Sine) and isinstance(shape.waves, float) and shape.waves.is_integer()


def may_be_smooth(problem: Problem) -> bool:
    """Noise must be too weak ever to be cut, which would leave a kink."""
    case, (low, high) = problem.case, problem.case.initial.density_range
    if not (problem.equations.spectral_form and problem.is_periodic and low > 0):
        return False
    if case.field and high > support(case.model.jam_density)[0]:
        return False
    return _has_whole_waves(case.base_shape) or bool(case.field and isinstance(case.base_shape, Constant))


def simulate(problem: Problem, xi: Array) -> Ensemble:
    """As `problem.simulate`. Declines a solution that is not smooth."""
    if not may_be_smooth(problem):
        raise Declined("the pseudo-spectral solver takes arz or bgk on a ring: whole waves of a sine, or weak noise")
    scaled = Scaled(problem.case, problem.case.values(xi))
    try:
        solved = _resolved(problem, scaled, _WORK * max(len(xi) / 8, 1))
    except NotSmooth as error:
        raise Declined(str(error)) from None
    return _ensemble(problem, scaled, _averages(problem, solved, problem.cells), _refined(solved[0], 512))


def spectral_run(problem: Problem, grids: Sequence[int]) -> tuple[dict[int, Estimate], str]:
    """With a description. The rougher run has less of everything. Raises NotSmooth."""
    effort, case = _effort(problem), problem.case
    count = (4096 if problem.dimension == 1 else 8192) if case.random_inputs else 1
    varying = _varying(Scaled(case, case.values(even_points(count, problem.dimension))))
    nodes = (1, *effort.nodes)[len(varying)] if len(varying) <= len(effort.nodes) and not case.field else 0
    count, runs, points = count if nodes else effort.samples, [], 0
    for is_rough in (False, True):
        scaled = Scaled(case, case.values(even_points(max(count // (1 + 3 * is_rough), 1), problem.dimension)))
        at_nodes, weights = _interpolation(scaled, varying, max(nodes - is_rough, 1)) if nodes else (scaled, None)
        if is_rough:
            solved = march(problem, at_nodes, points // 2, 10 * effort.tolerance, np.inf, _WORK)
        else:
            solved = _resolved(problem, at_nodes, _WORK)
            points = solved.shape[-1]
        lines = _refined(solved[0], max(points, 512) // (1 + is_rough))
        runs.append({n: _statistics(problem, scaled, weights, _averages(problem, solved, n), lines) for n in grids})
    estimates = {cells: against_rougher(problem, runs[0][cells], runs[1][cells], count) for cells in grids}
    return estimates, f"the pseudo-spectral solution on {points} points" + (
        f" at {count} points of ξ" if case.field else " a wave"
    )


def _effort(problem: Problem) -> _Effort:
    """Raises NotSmooth if the data have shorter waves than the most points hold."""
    shape, field, form = problem.case.base_shape, problem.case.field, problem.equations.spectral_form
    if not field:
        return _EFFORTS[form]
    effort, waves = (
        _EFFORTS_FOR_FIELDS[form],
        max(field.waves, support(shape.waves)[1] if isinstance(shape, Sine) else 0),
    )
    if not (points := tuple(each for each in effort.points if each >= _POINTS_PER_WAVE * waves)):
        raise NotSmooth("the random field is too rough")
    return effort._replace(points=points)


def _resolved(problem: Problem, scaled: Scaled, work: float) -> Array:
    effort = _effort(problem)
    for points in effort.points[:-1]:
        try:
            return march(problem, scaled, points, effort.tolerance, effort.tails[0], work)
        except NotSmooth as error:
            if not error.more_points_may_help:
                raise
    return march(problem, scaled, effort.points[-1], effort.tolerance, effort.tails[1], work)


def _varying(scaled: Scaled) -> dict[str, tuple[float, float]]:
    values = {path: scaled.given[path] for path, _ in scaled.case.parameters()}
    return {path: (each.min(), each.max()) for path, each in values.items() if each.min() < each.max()}


def _interpolation(scaled: Scaled, varying: dict[str, tuple[float, float]], count: int) -> tuple[Scaled, Array]:
    """Chebyshev nodes in the inputs' own values, and the weights (realisation, node) that interpolate them."""
    axis, weights = chebyshev.chebpts1(count), np.ones((scaled.size, 1))
    nodes = np.array(list(product(axis, repeat=len(varying))))
    given = {path: np.full(len(nodes), value[0]) for path, value in scaled.given.items()}
    for (path, (low, high)), places in zip(varying.items(), nodes.T, strict=True):
        given[path] = low + (high - low) * (places + 1) / 2
        basis = chebyshev.chebvander(2 * (scaled.given[path] - low) / (high - low) - 1, count - 1)
        factors = basis @ np.linalg.inv(chebyshev.chebvander(axis, count - 1))
        weights = (weights[:, :, None] * factors[:, None]).reshape(scaled.size, -1)
    return Scaled(scaled.case, given), weights


def _averages(problem: Problem, values: Array, cells: int) -> Array:
    """The cell averages of the Fourier series through `values`."""
    points, width = values.shape[-1], problem.case.road.length / cells / wavelength(problem)
    numbers = np.arange(points // 2)[:, None]
    waves = (
        (2 - (numbers == 0)) * np.sinc(numbers * width) * np.exp(2j * np.pi * numbers * width * np.arange(0.5, cells))
    )
    return (fft.rfft(values)[..., :-1] @ waves).real / points  # type: ignore[index]


def _refined(values: Array, points: int) -> Array:
    """The series at more points, with both ends of the wave."""
    refined = fft.irfft(fft.rfft(values)[..., :-1], points) * (points / values.shape[-1])  # type: ignore[index, operator]
    return np.concatenate([refined, refined[..., :1]], axis=-1)


def _ensemble(problem: Problem, scaled: Scaled, averages: Array, lines: Array) -> Ensemble:
    road, still = problem.case.road, np.zeros((scaled.size, 1))
    x = road.start + np.linspace(0, wavelength(problem), lines.shape[-1]) + still
    edges = np.linspace(road.start, road.end, averages.shape[-1] + 1)
    shares = [line_shares(scaled, x, lines[:, n], edges, still) for n in range(lines.shape[1])]
    return scaled.ensemble(averages[0], averages[1], np.concatenate(shares, axis=2))


def _statistics(problem: Problem, scaled: Scaled, weights: Array | None, averages: Array, lines: Array) -> Fields:
    summary = SummaryWithSteps(problem.case, scaled.size)
    for rows in (slice(first, first + _BLOCK) for first in range(0, scaled.size, _BLOCK)):
        *own, own_lines = (
            each[rows] if weights is None else np.tensordot(weights[rows], each, axes=1) for each in (*averages, lines)
        )
        summary.add(_ensemble(problem, scaled.part(rows), np.stack(own), own_lines))
    return summary.fields()
