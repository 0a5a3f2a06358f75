"""How large a method's error in ξ may be: from other seeds, from lower resolutions, or by assumption."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...methods import MonteCarlo
from ...methods.arrays import Array, Fields, averaged
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS, GROUPS, QUANTITIES
from ...methods.solving import solve_problem
from ...methods.statistics.stochastic_error import STANDARD_ERRORS
from ..execution.jobs import Job
from ..references import on_grid
from .evidence import NEGLIGIBLE, Run, StochasticError, columns_of, diffusion_width
from .windows import POINTS, Windows

SEEDS, MOST_SEEDS = 8, 64
# One run is judged, and it fails at twice this.
_ASSUMED_DEVIATIONS = 2.5
# A quadrature with a few dozen nodes has the moments of at least this many times the samples.
_QUADRATURE_GAIN = 9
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


def assumed_error(noise: xr.Dataset, run: Run, samples: float, advice: str) -> StochasticError:
    """That of so many random samples; or less, where `run` is too accurate to have come from them."""
    # A quadrature is poorest at the tails.
    counts, share = dict.fromkeys(COLUMNS, samples) | dict.fromkeys(GROUPS["band"], min(samples, 256)), 0.5 / 32
    if _is_quadrature(run, samples):
        counts |= {name: _QUADRATURE_GAIN * samples for name in COLUMNS if name.endswith(("_mean", "_std"))}
        if run.problem.dimension == 1:  # its nodes lie evenly enough for a band that covers 90% to be no pass
            counts |= dict.fromkeys(GROUPS["band"], _QUADRATURE_GAIN * min(samples, 256))
            share /= 2
    gaps = {name: noise[name].values * _ASSUMED_DEVIATIONS / math.sqrt(counts[name]) for name in COLUMNS}
    description = f"The error in ξ is not known, and is taken as at most that of {samples:g} random samples. {advice}"
    return StochasticError(gaps, description, deviations=_ASSUMED_DEVIATIONS, node_share=share, is_assumed=True)


def _is_quadrature(run: Run, samples: float) -> bool:
    """Whether the mean and the std are right to a twentieth of a standard error where the grid does no harm.

    That is the initial state, or else a stretch that no wave has reached.
    """
    if not {"density_mean", "density_std"} <= run.columns.keys():
        return False
    spread, is_quiet = run.truth("density_std")[0], _is_quiet(run)
    if not is_quiet.any():
        return False
    misses = [
        np.median(np.abs(run.error(name)[0, is_quiet]) / spread[is_quiet]) for name in ("density_mean", "density_std")
    ]
    return bool(max(misses) < 0.05 / math.sqrt(samples) / 2)


def _is_quiet(run: Run) -> Array:
    """The cells, at the first time, whose density is random and has met no wave."""
    problem = run.problem
    is_quiet = run.truth("density_std")[0] > NEGLIGIBLE * problem.case.scales.density
    if problem.t[0] > 0:
        windows = Windows(problem, 1.5 * diffusion_width(problem, problem.t[0]))
        slope = np.abs(np.gradient(run.truth("density_mean")[0])) / problem.case.scales.density
        is_quiet &= averaged(windows.nearby(averaged(slope, POINTS)), problem.cells) < 1e-9
    return is_quiet


def differ_in_samples(runs: Sequence[Run], samples: float) -> bool:
    """Whether the mean changes between grids by a part of a standard error, where no grid should change it."""
    misses, unevenness = [], 0.0
    for run in runs:
        cells = np.full(run.problem.cells, True) if run.problem.is_periodic else _is_quiet(run)
        spread = run.truth("density_std")[0, cells]
        if "density_mean" not in run.columns or not spread.any():
            return False
        errors = run.error("density_mean")[0, cells] / spread.mean()
        misses.append(errors.mean() if run.problem.is_periodic else np.median(errors))
        if not run.problem.is_periodic:  # a scheme's spurious wave may lie there, and is not level
            unevenness = max(unevenness, np.abs(errors - misses[-1]).mean())
    return bool(np.ptp(misses) > max(0.1 / math.sqrt(samples), 10 * unevenness))
