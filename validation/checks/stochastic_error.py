"""How large a method's error in ξ may be: from other seeds, from lower resolutions, or by assumption."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...methods import MonteCarlo
from ...methods.arrays import Fields
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS, GROUPS, QUANTITIES
from ...methods.solving import solve_problem
from ...methods.statistics.stochastic_error import STANDARD_ERRORS
from ..execution.jobs import Job
from ..references import on_grid
from .evidence import StochasticError, columns_of

SEEDS, MOST_SEEDS = 8, 64
# One run is judged, and it fails at twice this.
_ASSUMED_DEVIATIONS = 2.5
_FEWEST_SAMPLES = 2
_STAND_IN_SAMPLES, _STAND_IN_RUNS = 128, 24


def neighbours(method: Method, problem: Problem, seeds: int = SEEDS) -> list[Method]:
    """Runs whose distance from `method` shows its error in ξ. There are none for a class with `solve` alone."""
    if not problem.case.random_inputs:
        return []
    if method.is_random:
        first = method.settings()["seed"]
        return [method.changed(seed=first + index) for index in range(1, seeds)]
    if method.resolution not in method.settings() or method.order("mean", problem.dimension).low <= 0.5:
        return []  # one draw of a sampler with a fixed seed says too little about its error
    found: list[Method] = []
    while len(found) < 2 and (lower := (found[-1] if found else method).coarser(problem.dimension)):
        found.append(lower)
    return found or [higher for higher in [method.finer(problem.dimension)] if higher]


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
    if method.is_random:  # the mean of the seeds is judged
        count = len(others) + 1
        shift = {name: each.sum(axis=0) / count for name, each in gaps.items()}
        # A quantile's bias may be twice its spread, and more seeds do not lower it.
        counts = {name: min(count, SEEDS) if QUANTITIES[name].group == "band" else count for name in gaps}
        factors = {name: STANDARD_ERRORS * math.sqrt(count / (count - 1) / counts[name]) for name in gaps}
        gaps = {name: factors[name] * (np.vstack([each, 0 * each[:1]]) - shift[name]) for name, each in gaps.items()}
        share = 1 / method.size() if isinstance(method.settings().get(method.resolution), int) else 0.0
        deviations = STANDARD_ERRORS / math.sqrt(count)
        return StochasticError(gaps, f"the spread of {count} seeds", shift, deviations, node_share=min(share, 0.1))
    sizes = [*(other.size() for other, _ in reversed(others)), method.size()]
    # A user's size may count the points of all inputs together.
    per_input = method.size() ** (0.5 if method.is_external and problem.dimension > 1 else 1)
    return StochasticError(
        gaps, f"the change with {method.resolution}", sizes=sizes, node_share=min(0.5 / per_input, 0.125)
    )


def sampling_noise(problem: Problem) -> xr.Dataset:
    """Draws of Monte Carlo's error, scaled to one sample."""
    methods = [MonteCarlo(samples=_STAND_IN_SAMPLES, seed=seed) for seed in range(_STAND_IN_RUNS)]
    runs = [columns_of(solve_problem(problem, method)[0]) for method in methods]
    draws = {name: np.stack([run[name] for run in runs]) * math.sqrt(_STAND_IN_SAMPLES) for name in COLUMNS}
    return xr.Dataset({name: (("draw", "t", "x"), each - each.mean(axis=0)) for name, each in draws.items()})


def stand_in_jobs(problem: Problem) -> dict[Any, Job]:
    """The `sampling_noise` of a cheap grid, which stands in for an error that cannot be measured."""
    if not problem.case.random_inputs:
        return {}
    cheap = on_grid(replace(problem, dt=None, cfl=None), 50 if problem.equations.is_kinetic else 100, "muscl")
    return {"stand-in": Job(sampling_noise, (cheap,), f"{problem.case.name}/{problem.model}/sampling noise")}


def assumed_error(noise: xr.Dataset, samples: float, advice: str, is_stated: bool) -> StochasticError:
    """The stochastic error of so many random samples.

    Args:
        noise: The `sampling_noise`.
        samples: Their number.
        advice: How the user gets a sharper verdict.
        is_stated: False if the number is a default. It then decides what passes, and not what fails.
    """

    def of(draws: Mapping[str, str], samples: float) -> StochasticError:
        # A quadrature is poorest at the tails, and may have had as few as 32 nodes there.
        counts = dict.fromkeys(COLUMNS, samples) | dict.fromkeys(GROUPS["band"], min(samples, 256))
        gaps = {name: noise[draws[name]].values * _ASSUMED_DEVIATIONS / math.sqrt(counts[name]) for name in COLUMNS}
        description = f"The stochastic error is taken as that of {samples:g} random samples. {advice}"
        share = 1 / min(samples, 64)
        return StochasticError(gaps, description, deviations=_ASSUMED_DEVIATIONS, node_share=share, is_assumed=True)

    found = of({name: name for name in COLUMNS}, samples)
    # With so few samples, a std may be off by as much as a realisation is.
    coarsest = of({name: name.replace("_std", "_mean") for name in COLUMNS}, _FEWEST_SAMPLES)
    return found if is_stated else replace(found, coarsest=coarsest)
