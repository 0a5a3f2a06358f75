"""Multilevel Monte Carlo over grids (Giles, 2008).

Level l solves on 2^l times the problem's cells, and is averaged back onto them. So the estimate is of
the equation's own cell averages, not of one grid's solution.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache, partial, reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Array, Fields
from ..errors import require_positive, require_whole
from ..limits import Cost, ensemble_cost, refuse_if_too_large
from ..method import Method, Order, Outcome
from ..parallel import map_anywhere
from ..problem import Problem
from ..richardson import richardson
from ..schemes.ensemble import batch_size
from ..schemes.realisations import Ensemble
from ..statistics.bounds import Bounds, possible_densities
from ..statistics.moments import QUANTITIES, Tally, moment_fields, origin_of, power_sums
from ..statistics.points import Span, random_points, spans
from ..statistics.quantiles import LEVELS, PILOT, band_errors, sample_band, sample_quantile
from ..statistics.risk import risk_fields, shares_of
from ..statistics.warning_signs import BAND, ColumnWarnings, few_samples
from .streaming import simulate_span

_FIRST_SAMPLES = 16
# A diffused contact, the slowest wave to converge, divides the correction by √2 at each level.
_LEAST_RATIO = 1.2
_ADVICE = "Raise the tolerance, lower max_level or cells, or use scheme muscl"


@lru_cache(maxsize=32)  # a new problem for each batch would work out its ranges again
def _refined(problem: Problem, level: int) -> Problem:
    return replace(problem, cells=problem.cells * 2**level, dt=problem.dt and problem.dt / 2**level)


class _Default(float):
    """A tolerance that the user did not give, so that it is still that of a scaled road of length 2."""


class _OfStudy(float):
    """A study's tolerance, for a road of length 2. It is scaled to the case's own road, even without units."""


class _Part(NamedTuple):
    tallies: list[Tally]  # of the level's grid and, above level 0, of the one before it
    densities: list[Array]
    differences: Array  # power sums of the level's correction
    cell_updates: int


def _on_base_grid(problem: Problem, level: int, seed: int, span: Span) -> Ensemble:
    """The risk is that of the level's own cells, and not of their averages."""
    fine = simulate_span(_refined(problem, level), partial(random_points, seed), span)
    return fine._replace(shares=shares_of(problem.case, fine)).averaged(problem.cells)


def _sample_level(problem: Problem, seed: int, origin: Array, span: Span) -> _Part:
    level = span.stream
    grids = [_on_base_grid(problem, each, seed, span) for each in (level, level - 1) if each >= 0]
    below = grids[1][:2] if level else origin
    change = grids[0]._replace(density=grids[0].density - below[0], velocity=grids[0].velocity - below[1])
    return _Part(
        [Tally.of(problem.case, grid, origin) for grid in grids],
        [grid.density for grid in grids] if span.start < 4 * PILOT else [],
        power_sums(change, np.ones(span.length), np.zeros_like(origin))[:, :2],
        sum(grid.cell_updates for grid in grids),
    )


@dataclass
class _Level:
    count: int = 0
    cell_updates: int = 0
    tallies: list[Tally] = field(default_factory=list)
    densities: list[list[Array]] = field(default_factory=list)
    differences: Array = field(default_factory=lambda: np.zeros(()))

    def add(self, part: _Part) -> None:
        self.tallies = list(map(add, self.tallies, part.tallies)) if self.tallies else part.tallies
        self.densities += [part.densities] if part.densities else []
        self.differences = self.differences + part.differences
        self.count, self.cell_updates = self.tallies[0].count, self.cell_updates + part.cell_updates

    @property
    def variance(self) -> Array:
        first, second = self.differences[:, 0] / self.count, self.differences[:, 1] / self.count
        return np.maximum(second - first**2, 0) * self.count / (self.count - 1)


@dataclass(frozen=True, kw_only=True)
class MultilevelMonteCarlo(Method):
    """Multilevel Monte Carlo (Giles, 2008), which chooses its grids and its samples on each.

    Args:
        tolerance: The L1 error of the mean density at every output time. The bias and the sampling error each get
            tolerance/√2. With units it is a density times a length, and the default is 0.5% of a jammed road's.
        seed: Of the samples.
        max_level: The most halvings of the cells. It stops short there, with a warning.
        max_updates: It stops short likewise before it would exceed so many cell updates.
    """

    name = "mlmc"
    resolution = "tolerance"
    shares_kernel = False
    states_errors = True
    keeps_grid = False
    promises_error = True
    is_batched = True

    tolerance: float = _Default(0.01)
    seed: int = 0
    max_level: int = 6
    max_updates: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("tolerance", self.tolerance)
        require_whole("seed", self.seed, 0)
        require_whole("max_level", self.max_level, 2)
        if self.max_updates is not None:
            require_positive("max_updates", self.max_updates)

    def resolved(self, problem: Problem) -> Self:
        case = problem.case
        is_scaled = isinstance(self.tolerance, (_Default, _OfStudy) if case.units else _OfStudy)
        scale = case.scales.density * case.road.length / 2 if is_scaled else 1
        return self.changed(tolerance=float(self.tolerance * scale))

    def size(self) -> float:
        return 1 / self.tolerance

    def scaled(self, factor: float, dimension: int = 1) -> Self:
        return self.at(self.tolerance / factor)

    def within(self, cell_updates: float) -> Self:
        return self.changed(max_updates=min(self.max_updates or np.inf, cell_updates))

    def ladder(self, dimension: int) -> list[float]:
        return [_Default(tolerance) for tolerance in (0.02, 0.01, 0.005, 0.0025)]

    def level(self, index: int, dimension: int) -> Self:
        return self.at(_OfStudy(super().level(index, dimension).tolerance))

    def order(self, quantity: str, dimension: int) -> Order:
        return Order(1, 1, "the error follows the tolerance")

    def cost(self, problem: Problem) -> Cost:
        """The least that it will take. Each round of samples is estimated again before it starts."""
        low, high = problem.case.initial.density_range
        spread = problem.case.road.length * (high - low) / 10 if problem.case.random_inputs else 0
        samples = 2 * min(spread / self.tolerance, 1e50) ** 2
        return ensemble_cost(problem, int(samples) + 25 * _FIRST_SAMPLES, 4 * PILOT, _ADVICE)

    def run(self, problem: Problem) -> Outcome:
        origin = origin_of(_on_base_grid(problem, 0, self.seed, Span(0, 0, 1)))
        levels, wanted = [_Level() for _ in range(3)], [4 * _FIRST_SAMPLES, _FIRST_SAMPLES, _FIRST_SAMPLES]
        share = self.tolerance / np.sqrt(2)
        while True:
            for index, (level, count) in enumerate(zip(levels, wanted, strict=True)):
                grid = _refined(problem, index)
                refuse_if_too_large(ensemble_cost(grid, count, 4, _ADVICE))
                batches = spans(index, level.count, count, batch_size(grid, count - level.count))
                for part in map_anywhere(partial(_sample_level, problem, self.seed, origin), batches):
                    level.add(part)
            wanted, bias = _samples_needed(levels, share, problem.dx), _bias(levels, problem)
            is_sampled = wanted == [level.count for level in levels]
            goes_finer = is_sampled and bias > share and len(levels) <= self.max_level
            costs = [level.cell_updates / level.count for level in levels]
            planned = np.dot(wanted, costs) + goes_finer * 4 * _FIRST_SAMPLES * costs[-1]
            if (is_sampled and not goes_finer) or planned > (self.max_updates or np.inf):
                break
            if goes_finer:
                levels, wanted = [*levels, _Level()], [*wanted, _FIRST_SAMPLES]
        outcome = _combine(levels, origin, possible_densities(problem))
        outcome.column_warnings = _column_warnings(problem, levels, outcome.fields)
        outcome.details = {
            "samples": [level.count for level in levels],
            "finest_cells": _refined(problem, len(levels) - 1).cells,
            "bias": bias,
            "confidence_factor": 1.96,
        }
        if bias > share or not is_sampled:
            error = outcome.fields["density_mean_se"].sum(axis=-1).max() * problem.dx
            outcome.warnings.append(
                f"tolerance = {self.tolerance:g} was not reached: at level {len(levels) - 1} the bias is about "
                f"{bias:.2g} and the sampling error {error:.2g}. Raise max_level or max_updates, or use muscl"
            )
        previous, last, noise = _last_corrections(levels, problem)
        if last > max(previous / _LEAST_RATIO, 2 * noise, self.tolerance / 1000):
            outcome.warnings.append(
                f"the levels do not converge: the last two change the mean density by {previous:.2g} and then "
                f"{last:.2g}, so the error may be far above the stated bias of {bias:.2g}. Lower the tolerance and "
                "raise max_level; on an unstable case they never agree"
            )
        return outcome


def _samples_needed(levels: list[_Level], share: float, dx: float) -> list[int]:
    """Samples in proportion to √(variance / cost), scaled until the standard error's L1 norm is `share`."""
    variances = np.array([level.variance[0] for level in levels])
    counts = np.array([level.count for level in levels])

    def error(samples: Array) -> float:
        return np.sqrt(np.tensordot(1 / samples, variances, axes=1)).sum(axis=-1).max() * dx

    if error(counts) <= share:
        return counts.tolist()
    costs = np.array([max(level.cell_updates, 1) / level.count for level in levels])
    best = np.sqrt(variances).sum(axis=-1).max(axis=-1) / np.sqrt(costs) + 1e-100
    return [
        max(int(n), level.count)
        for n, level in zip(np.ceil(1.05 * best * (error(best) / share) ** 2), levels, strict=True)
    ]


def _last_corrections(levels: list[_Level], problem: Problem) -> tuple[float, float, float]:
    """The L1 sizes of the last two corrections of the mean density, and the sampling error of the last."""
    means = [level.differences[0, 0] / level.count for level in levels[-2:]]
    noise = np.sqrt(levels[-1].variance[0] / levels[-1].count)
    previous, last, noise = (float(np.abs(each).sum(axis=-1).max() * problem.dx) for each in (*means, noise))
    return previous + 1e-300, last + 1e-300, noise


def _bias(levels: list[_Level], problem: Problem) -> float:
    """Richardson's estimate of the discretisation error. A last correction that is small by luck is not believed."""
    previous, last, _ = _last_corrections(levels, problem)
    order, factor = richardson(previous, last, (0.5, problem.stepper.order))
    return float(factor * max(last, previous / 2**order))


def _combine(levels: list[_Level], origin: Array, possible: Bounds) -> Outcome:
    """Every statistic is level 0's plus each level's correction."""
    signed = [(sign, tally) for level in levels for sign, tally in zip((1, -1), level.tallies, strict=False)]
    powers = reduce(add, (sign * tally.powers / tally.count for sign, tally in signed))
    risk = reduce(add, (sign * tally.risk / tally.count for sign, tally in signed))
    fields: Fields = moment_fields(powers, origin) | risk_fields(risk)
    errors = np.sqrt(reduce(add, (level.variance / level.count for level in levels)))
    fields |= {f"{name}_mean_se": error for name, error in zip(QUANTITIES, errors, strict=True)}
    fields |= _band(levels, possible)
    fields["velocity_mean"] = np.maximum(fields["velocity_mean"], 0)
    outcome = Outcome(fields, sum(level.cell_updates for level in levels))
    if (lowest := fields["density_mean"].min()) < -1e-12:
        outcome.warnings.append(
            f"near vacuum the levels' corrections take the mean density down to {lowest:.2g}; it is given as 0"
        )
    fields["density_mean"] = np.clip(fields["density_mean"], *possible)
    variance = powers[0, 1] - powers[0, 0] ** 2
    # A deficit below the mean's own sampling variance changes nothing that a reader could see.
    if variance.min() < -(errors[0].max() ** 2) - 1e-15:
        outcome.warnings.append(
            f"the multilevel variance of the density is negative in {(variance < 0).sum()} cells, down to "
            f"{variance.min():.2g}; their standard deviation is given as 0. Lower the tolerance"
        )
    return outcome


def _band(levels: list[_Level], possible: Bounds) -> Fields:
    """A correction's standard error is from its spread over four parts of the level's samples."""
    first, *others = ([np.concatenate(grid) for grid in zip(*level.densities, strict=True)] for level in levels)

    def ends(samples: Array) -> Array:
        return np.array(list(sample_band(samples).values()))

    band = reduce(add, (ends(fine) - ends(coarse) for fine, coarse in others), ends(first[0]))
    variance = np.array(list(band_errors(sample_quantile(first[0]), len(first[0])).values())) ** 2
    for fine, coarse in others:
        variance += np.var([ends(fine[part::4]) - ends(coarse[part::4]) for part in range(4)], axis=0, ddof=1) / 4
    fields = dict(zip(LEVELS, np.clip(np.sort(band, axis=0), *possible), strict=True))
    return fields | {f"{name}_se": np.sqrt(each) for name, each in zip(LEVELS, variance, strict=True)}


def _column_warnings(problem: Problem, levels: list[_Level], fields: Fields) -> ColumnWarnings:
    advice = f"mlmc controls the error of the mean density alone: use {'qmc' if problem.solver else 'accuracy'} instead"
    low, high = (fields[name] for name in LEVELS)
    error = np.maximum(*(fields[f"{name}_se"] for name in LEVELS))
    if (error > np.maximum((high - low) / 20, 1e-3 * problem.case.scales.density)).any():
        return {BAND: f"its standard error is up to {error.max():.2g}. {advice}"}
    return few_samples(problem.case, levels[0].count, advice)
