"""A few fine realisations tell whether a case stays smooth, and whether it is unstable."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...cases.distributions import support
from ...cases.shapes import Sine
from ...methods.models.stability import CLOSURES
from ...methods.problem import Problem
from ..jobs import Job, Results
from ..references import on_grid

# An unstable wave grows about e-fold in a relaxation time, so a few of them leave convergence intact.
_RELAXATION_TIMES = 4


def probe(problem: Problem) -> xr.Dataset:
    xi = np.linspace(0, 1, 3)[:, None] * np.ones(problem.dimension)
    grids = [on_grid(problem, cells) for cells in (400, 800)]
    ensembles = [grid.simulate(xi) for grid in grids]
    steepest = [np.abs(np.diff(each.density[:, -1])).max() * each.density.shape[-1] for each in ensembles]
    risk = grids[1].statistics(ensembles[1])["p_unstable_by_closure"][CLOSURES.index(problem.equations.closure)]
    return xr.Dataset(attrs={"steepening": steepest[1] / (steepest[0] + 1e-300), "unstable": int(risk.any())})


def _may_be_smooth(problem: Problem) -> bool:
    shape = problem.case.initial
    return (
        isinstance(shape, Sine) and isinstance(shape.waves, float) and shape.waves.is_integer() and problem.is_periodic
    )


def probe_jobs(problem: Problem) -> dict[Any, Job]:
    if not (problem.relaxes or _may_be_smooth(problem)) or problem.t[-1] == 0:
        return {}
    plain = replace(problem, scheme="muscl", cells=400, dt=None, cfl=None, times=(0.0, problem.t[-1]))
    return {"probe": Job(probe, (plain,), f"{problem.case.name}/{problem.model}/smoothness")}


def is_smooth(problem: Problem, results: Results) -> bool:
    """A resolved gradient is the same on both of the probe's grids; that of a shock doubles."""
    return _may_be_smooth(problem) and "probe" in results and results["probe"].steepening < 1.05


def instability(problem: Problem, results: Results) -> str:
    """Why the grids need not converge, or nothing."""
    is_long = problem.t[-1] > _RELAXATION_TIMES * support(problem.case.model.epsilon)[0]
    if problem.relaxes and is_long and "probe" in results and results["probe"].unstable:
        return "The case is unstable (μ < 0 with relaxation), so grid convergence is not to be expected."
    return ""
