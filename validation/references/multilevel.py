"""A reference for the mean and the standard deviation in any number of random dimensions.

It is multilevel quasi-Monte Carlo (Giles and Waterhouse, 2009): many Sobol points on coarse grids, corrected by few on
fine ones. Its points are its own, so it agrees with no method by construction.
"""

import time
from dataclasses import replace

import numpy as np
import xarray as xr

from ...methods.arrays import Array, averaged
from ...methods.limits import ensemble_cost
from ...methods.problem import Problem
from ...methods.richardson import ORDERS_OF_AVERAGES, grid_convergence_index
from ..execution.jobs import Job
from ..findings import INDEPENDENT, SAME_KERNEL
from .estimate import SAFETY, l1_norms
from .fine_run import sharpest_scheme
from .problems import on_grid
from .reference import Reference

MOMENTS = ("density_mean", "density_std")
_REPLICATES = 8
# No method's seed is a pair, so none draws these points.
_SEED = (0, 1)
_VALUES_IN_BLOCK = 2**20


class _Level:
    """The change in the first two powers of the density, from the grid below to this one."""

    def __init__(self, problem: Problem, index: int) -> None:
        from scipy.stats import qmc

        self.cells, self.count = problem.cells, 0
        self.grids = [on_grid(problem, problem.cells * 2**each) for each in (index, index - 1) if each >= 0]
        self.price = sum(ensemble_cost(grid, _REPLICATES, 0, "").seconds for grid in self.grids)
        seeds = np.random.SeedSequence(_SEED, spawn_key=(index, 0)).spawn(_REPLICATES)
        self._engines = [qmc.Sobol(problem.dimension, rng=np.random.default_rng(seed)) for seed in seeds]
        self._sums = np.zeros((_REPLICATES, 2, problem.cells))

    @property
    def next_count(self) -> int:
        return max(self.count, 2)

    def double(self) -> None:
        more = self.next_count
        rows = min(more, 2 ** max(_VALUES_IN_BLOCK // _REPLICATES // self.grids[0].cells, 2).bit_length() // 2)
        for _ in range(more // rows):
            xi = np.concatenate([engine.random(rows) for engine in self._engines])
            for sign, grid in zip((1, -1), self.grids, strict=False):
                density = averaged(grid.simulate(xi, with_risk=False).density[:, -1], self.cells)
                density = density.reshape(_REPLICATES, rows, -1)
                self._sums += sign * np.stack([density.sum(axis=1), (density**2).sum(axis=1)], axis=1)
        self.count += more

    @property
    def powers(self) -> Array:
        """As (replicate, power, cell)."""
        return self._sums / self.count


def multilevel_job(problem: Problem, seconds: float, target: float) -> Job:
    """It stops at the L1 error `target`, or at about `seconds` of one core by the fixed cost model."""
    plain = replace(problem, scheme=sharpest_scheme(problem), dt=None, cfl=None)
    return Job(_multilevel, (plain, seconds, target), f"{problem.case.name}/{problem.model}/multilevel reference")


def read_multilevel(problem: Problem, stored: xr.Dataset) -> Reference:
    errors = {name: float(stored.attrs[f"{name}_error"]) for name in MOMENTS}
    kind = SAME_KERNEL if stored.attrs["family"] == problem.stepper.family else INDEPENDENT
    return Reference(stored, errors, kind, stored.attrs["description"])


def _multilevel(problem: Problem, seconds: float, target: float) -> xr.Dataset:
    """Each step adds a finer grid or doubles one level's points, whichever of the two errors is the larger."""
    started, levels = time.perf_counter(), [_Level(problem, index) for index in range(3)]
    for level in levels:
        level.double()
    while True:
        noise, bias = _stochastic_error(problem, levels), _discretisation_error(problem, levels)
        left = seconds - sum(level.price * level.count for level in levels)
        affordable = [level for level in levels if level.price * level.next_count <= left]
        if (noise + bias).mean() <= target:
            break
        # A finer grid costs four times the last, and half of what is left is kept for the points.
        if bias.mean() > noise.mean() and 2 * 4 * levels[-1].price <= left / 2:
            levels.append(_Level(problem, len(levels)))
            levels[-1].double()
        elif affordable and noise.mean() > bias.mean() / 8:
            max(affordable, key=lambda level: _gain(problem, levels, level)).double()
        else:
            break
    moments = _moments(sum(level.powers for level in levels).mean(axis=0))  # type: ignore[union-attr]
    about = {f"{name}_error": float(error) for name, error in zip(MOMENTS, noise + bias, strict=True)}
    about |= {"family": problem.stepper.family, "wall_time": time.perf_counter() - started}
    about["description"] = (
        f"multilevel {problem.scheme}, from {_REPLICATES * levels[0].count} Sobol points on {problem.cells} cells to "
        f"{_REPLICATES * levels[-1].count} on {levels[-1].grids[0].cells}"
    )
    fields = {name: (("t", "x"), values[None]) for name, values in zip(MOMENTS, moments, strict=True)}
    return xr.Dataset(fields, {"t": problem.t[-1:], "x": problem.x}, about)


def _moments(powers: Array) -> Array:
    return np.stack([powers[0], np.sqrt(np.maximum(powers[1] - powers[0] ** 2, 0))])


def _standard_error(problem: Problem, whole: Array, replicates: Array) -> Array:
    """The jackknife's, in L1 for each moment, where `replicates` estimate a part of the powers `whole`."""
    shifts = (replicates.mean(axis=0) - replicates) / (_REPLICATES - 1)
    return l1_norms(problem, np.sqrt((_REPLICATES - 1) * np.var([_moments(whole + each) for each in shifts], axis=0)))


def _stochastic_error(problem: Problem, levels: list[_Level]) -> Array:
    replicates = np.sum([level.powers for level in levels], axis=0)
    return SAFETY * _standard_error(problem, replicates.mean(axis=0), replicates)


def _gain(problem: Problem, levels: list[_Level], level: _Level) -> float:
    """The level's variance for each second that it took."""
    whole = np.sum([each.powers for each in levels], axis=0).mean(axis=0)
    return float(_standard_error(problem, whole, level.powers).mean() ** 2 / (level.price * level.count))


def _discretisation_error(problem: Problem, levels: list[_Level]) -> Array:
    """The grid convergence index. The changes include their sampling noise, so it errs on the high side."""
    sums = np.cumsum([level.powers.mean(axis=0) for level in levels], axis=0)[-3:]
    return l1_norms(problem, grid_convergence_index([_moments(each) for each in sums], ORDERS_OF_AVERAGES))
