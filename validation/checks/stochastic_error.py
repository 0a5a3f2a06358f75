"""How large a method's error in ξ may be: from other seeds, from lower resolutions, or from a number of samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ...methods import MonteCarlo
from ...methods.arrays import Array, Fields
from ...methods.ladder import Ladder
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS, GROUPS
from ...methods.solving import solve_problem
from ...methods.statistics.stochastic_error import truncation_error
from ..execution.jobs import Job
from ..references import on_grid
from .norms import columns_of, l1, root_mean_square
from .significance import FAILS_AT, noise_margin

# A random method runs with as many seeds as `qmc` has replicates. One that cannot be refined gets more when in doubt.
SEEDS, MOST_SEEDS = 8, 64
# Monte Carlo's noise on a case is measured from so many runs of so many samples. It is then known to 15%.
_NOISE_RUNS, _NOISE_SAMPLES = 24, 128
# The fewest samples that have a spread.
_FEWEST_SAMPLES = 2


@dataclass(frozen=True)
class StochasticError:
    """The evidence on a method's error in ξ. Without any, that error is 0.

    Args:
        gaps: Signed fields, indexed (other run, time, cell). For a sampler they are draws of its error, scaled so that
            their root mean square is the tolerance. Otherwise they are the changes to other resolutions, nearest first.
        description: Where they come from.
        shift: The difference between the mean over a random method's seeds and its own run.
        standard_errors: How many standard errors of one run a sampler's tolerance is.
        sizes: The resolutions of the other runs, farthest first, and last the method's own.
        node_share: The probability that one node stands for.
        is_measured: False if the method was not run again, and Monte Carlo's error stands in.
        is_known: False if not even its number of samples is known. `gaps` are then those of the coarsest sampling.
    """

    gaps: Fields = field(default_factory=dict)
    description: str = ""
    shift: Fields = field(default_factory=dict)
    standard_errors: float = 0.0
    sizes: Sequence[float] = ()
    node_share: float = 0.0
    is_measured: bool = True
    is_known: bool = True

    @property
    def is_sampled(self) -> bool:
        return self.standard_errors > 0

    def bound(self, gaps: Array) -> Array:
        """A bound on the error of a linear measure of a column, such as an average, from that measure of its `gaps`."""
        return root_mean_square(gaps) if self.is_sampled else truncation_error([*gaps[::-1], 0 * gaps[0]], self.sizes)

    def typical(self, column: str, length: float) -> float:
        """The L1 error in ξ to expect of one run at the last time, or 0 if it is not known."""
        if column not in self.gaps or not self.is_known:
            return 0.0
        return l1(self.bound(self.gaps[column][:, -1]), length) / (self.standard_errors or 1)


def neighbours(method: Method, problem: Problem, seeds: int = SEEDS) -> list[Method]:
    """Runs whose distance from `method` shows its error in ξ. There are none for a class with `solve` alone."""
    if not problem.case.random_inputs:
        return []
    if method.is_random:
        first = method.settings()["seed"]
        return [method.changed(seed=first + index) for index in range(1, seeds)]
    if method.resolution not in method.settings() or _has_fixed_samples(method, problem):
        return []
    found: list[Method] = []
    while len(found) < 2 and (lower := (found[-1] if found else method).coarser(problem.dimension)):
        found.append(lower)
    return found or [higher for higher in [method.finer(problem.dimension)] if higher]


def _has_fixed_samples(method: Method, problem: Problem) -> bool:
    """Whether it declares a sampler's order and takes no seed. One draw then says too little about its error."""
    return method.resolution in method.settings() and method.order("mean", problem.dimension).low <= 0.5


def measured_error(
    problem: Problem, method: Method, own: Fields, others: Sequence[tuple[Method, Fields]]
) -> StochasticError | None:
    """The stochastic error that the neighbours show. None if they show nothing, as when a class ignores its seed.

    Args:
        problem: What was solved.
        method: The method that is judged.
        own: Its columns.
        others: Its `neighbours`, each with its columns on the same grid.
    """
    gaps = {name: np.stack([columns[name] - own[name] for _, columns in others]) for name in own} if others else {}
    if not any(each.any() for each in gaps.values()):
        return None
    if method.is_random:
        return _spread_of_seeds(method, gaps, len(others) + 1)
    sizes = [*(other.size() for other, _ in reversed(others)), method.size()]
    # A class may count the points of all inputs together. A jump lies within half of a node's interval from a node.
    per_input = method.size() ** (0.5 if method.is_external and problem.dimension > 1 else 1)
    return StochasticError(gaps, f"the change with {method.resolution}", sizes=sizes, node_share=0.5 / per_input)


def _spread_of_seeds(method: Method, gaps: Fields, seeds: int) -> StochasticError:
    """The mean over the seeds is judged. It fails beyond Student's margin, so the tolerance is a part of that."""
    shift, draws = {name: each.sum(axis=0) / seeds for name, each in gaps.items()}, {}
    for name, each in gaps.items():
        # A sample quantile is biased, and more seeds do not lower its bias.
        counted = min(seeds, SEEDS) if name in GROUPS["band"] else seeds
        deviations = (np.vstack([each, 0 * each[:1]]) - shift[name]) * math.sqrt(seeds / (seeds - 1))
        draws[name] = deviations * _tolerated_deviations(counted)
    has_count = isinstance(method.settings().get(method.resolution), int)
    share = 1 / method.size() if has_count and not Ladder(method.ladder(1)).is_level else 0.0
    return StochasticError(draws, f"the spread of {seeds} seeds", shift, _tolerated_deviations(seeds), node_share=share)


def _tolerated_deviations(seeds: int) -> float:
    """The tolerance for the mean over `seeds` runs, in standard deviations of one run."""
    return noise_margin(1 / math.sqrt(seeds), seeds) / FAILS_AT


def sampling_noise(problem: Problem) -> xr.Dataset:
    """Draws of Monte Carlo's error, scaled to one sample."""
    methods = [MonteCarlo(samples=_NOISE_SAMPLES, seed=seed) for seed in range(_NOISE_RUNS)]
    runs = [columns_of(solve_problem(problem, method)[0]) for method in methods]
    draws = {name: np.stack([run[name] for run in runs]) * math.sqrt(_NOISE_SAMPLES) for name in COLUMNS}
    return xr.Dataset({name: (("draw", "t", "x"), each - each.mean(axis=0)) for name, each in draws.items()})


def noise_jobs(problem: Problem) -> dict[Any, Job]:
    """The `sampling_noise` on a cheap grid. It stands in for a stochastic error that cannot be measured."""
    if not problem.case.random_inputs:
        return {}
    cheap = on_grid(replace(problem, dt=None, cfl=None), 50 if problem.equations.is_kinetic else 100, "muscl")
    return {"noise": Job(sampling_noise, (cheap,), f"{problem.case.name}/{problem.model}/sampling noise")}


def unmeasured_error(method: Method, problem: Problem, noise: xr.Dataset) -> StochasticError:
    """The stochastic error of a class whose `neighbours` show none. `noise` is the `sampling_noise`."""
    samples = method.size() if _has_fixed_samples(method, problem) else None
    advice = f"Give the class a seed{'' if samples else ' or a resolution'} to have it measured."
    return error_of_samples(noise, samples, advice)


def error_of_samples(noise: xr.Dataset, samples: float | None, advice: str) -> StochasticError:
    """The stochastic error of one run of Monte Carlo.

    Args:
        noise: The `sampling_noise`.
        samples: The number of samples, or None if it is not known.
        advice: How the user gets a sharper verdict.
    """
    count, deviations = samples or _FEWEST_SAMPLES, noise_margin(1, _NOISE_RUNS) / FAILS_AT
    # With two samples, a standard deviation may be as far off as their mean.
    sources = {name: name if samples else name.replace("_std", "_mean") for name in COLUMNS}
    gaps = {name: noise[source].values * deviations / math.sqrt(count) for name, source in sources.items()}
    what = f"taken as that of {samples:g} random samples" if samples else "not known"
    description = f"The stochastic error is {what}. {advice}".strip()
    return StochasticError(gaps, description, {}, deviations, (), 1 / count, is_measured=False, is_known=bool(samples))
