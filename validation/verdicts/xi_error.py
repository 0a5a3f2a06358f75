"""How large a method's error in ξ may be: from other seeds, from lower resolutions, or by assumption."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...cases import InputError
from ...methods import MonteCarlo
from ...methods.arrays import Fields
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.result import COLUMNS
from ...methods.solving import solve_problem
from ..jobs import Job
from ..references import on_grid
from .evidence import XiError, columns_of

_REPLICATES = 8
# The mean of the replicates is judged, so this is five of its standard errors.
_REPLICATE_DEVIATIONS = 1.8
# One run is judged, and it fails at twice this.
_ASSUMED_DEVIATIONS = 2.5
_STAND_IN_SAMPLES, _STAND_IN_RUNS = 128, 24


def rescaled(method: Method, factor: float) -> Method | None:
    """The method at about `factor` times its size, if its resolution is a count that allows it."""
    value = method.settings().get(method.resolution)
    if not isinstance(value, int):
        return None
    value += round(method.size() * (factor - 1))
    try:
        other = method.changed(**{method.resolution: value})
    except (InputError, ZeroDivisionError):
        return None
    return other if other.size() >= 1 and other.size() != method.size() else None


def finer(method: Method, problem: Problem) -> Method | None:
    """The next rung of the ladder that is at least twice as fine, or else about four times the points."""
    if method.resolution not in method.settings():
        return None
    rungs = (method.changed(**{method.resolution: value}) for value in method.ladder(problem.dimension))
    found = next((rung for rung in rungs if rung.size() >= 2 * method.size()), None)
    found = found or rescaled(method, 4 if method.is_random or problem.dimension == 1 else 2)
    return found and found.resolved(problem)


def neighbours(method: Method, problem: Problem) -> list[Method]:
    """Runs whose distance from `method` shows its error in ξ. There are none for a class with `solve` alone."""
    if not problem.case.random_inputs:
        return []
    if method.is_random:
        first = method.settings()["seed"] or 0
        return [method.changed(seed=first + index) for index in range(1, _REPLICATES)]
    if method.resolution not in method.settings() or method.order("mean", problem.dimension).low <= 0.5:
        return []  # one draw of a sampler with a fixed seed says too little about its error
    found: list[Method] = []
    while len(found) < 2 and (lower := _coarser(found[-1] if found else method, problem)):
        found.append(lower)
    return found or [higher for higher in [finer(method, problem)] if higher]


def _coarser(method: Method, problem: Problem) -> Method | None:
    return method.coarser(problem.dimension) if method.ladder(problem.dimension) else rescaled(method, 0.5)


def measured_error(
    problem: Problem, method: Method, own: Fields, others: Sequence[tuple[Method, Fields]]
) -> XiError | None:
    """None if the neighbours show nothing, as when a class ignores its seed."""
    gaps = {name: np.stack([columns[name] - own[name] for _, columns in others]) for name in own} if others else {}
    if not any(each.any() for each in gaps.values()):
        return None
    if method.is_random:
        count = len(others) + 1
        shift = {name: each.sum(axis=0) / count for name, each in gaps.items()}
        factor = _REPLICATE_DEVIATIONS * math.sqrt(count / (count - 1))
        gaps = {name: factor * (np.concatenate([each, 0 * each[:1]]) - shift[name]) for name, each in gaps.items()}
        share = 1 / method.size() if isinstance(method.settings().get(method.resolution), int) else 0.0
        return XiError(gaps, f"the spread of {count} seeds", shift, _REPLICATE_DEVIATIONS, min(share, 0.1))
    # At order 1 the error is the change from half the size. Without a stated order, it may be ½.
    order = 1 if method.order("mean", problem.dimension).low >= 1 else 0.5
    factors = np.array([1.25 / abs((method.size() / other.size()) ** order - 1) for other, _ in others])
    factors = np.maximum(factors, [1.0, 0.4][: len(others)])
    gaps = {name: factors[:, None, None] * each for name, each in gaps.items()}
    return XiError(gaps, f"the change with {method.resolution}", node_share=min(0.5 / method.size(), 0.1))


def sampling_noise(problem: Problem) -> xr.Dataset:
    """Draws of Monte Carlo's error, scaled to one sample."""
    methods = [MonteCarlo(samples=_STAND_IN_SAMPLES, seed=seed) for seed in range(_STAND_IN_RUNS)]
    runs = [columns_of(solve_problem(problem, method)[0]) for method in methods]
    draws = {name: np.stack([run[name] for run in runs]) * math.sqrt(_STAND_IN_SAMPLES) for name in COLUMNS}
    return xr.Dataset({name: (("draw", "t", "x"), each - each.mean(axis=0)) for name, each in draws.items()})


def stand_in_jobs(problem: Problem) -> dict[Any, Job]:
    if not problem.case.random_inputs:
        return {}
    cheap = on_grid(replace(problem, dt=None, cfl=None), 50 if problem.equations.is_kinetic else 100, "muscl")
    return {"stand-in": Job(sampling_noise, (cheap,), f"{problem.case.name}/{problem.model}/sampling noise")}


def assumed_error(noise: xr.Dataset, samples: float, advice: str, for_std: float | None = None) -> XiError:
    """That of so many random samples, which is more than a quadrature with a few dozen nodes has."""
    counts = {name: for_std if for_std and name.endswith("_std") else samples for name in COLUMNS}
    # A quadrature is poorest at the tails.
    counts |= {name: min(samples, 256) for name in ("density_q025", "density_q975")}
    gaps = {name: noise[name].values * _ASSUMED_DEVIATIONS / math.sqrt(counts[name]) for name in COLUMNS}
    description = f"The error in ξ is not known, and is taken as that of {samples:g} random samples. {advice}"
    return XiError(gaps, description, deviations=_ASSUMED_DEVIATIONS, node_share=0.5 / 32, is_assumed=True)
