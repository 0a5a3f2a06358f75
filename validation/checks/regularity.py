"""Whether a case stays smooth, and whether a right solver may be far from its limit on it."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...cases.schema.distributions import support
from ...methods.arrays import ROUND_OFF
from ...methods.problem import Problem
from ...methods.quantities import GROUPS
from ...methods.statistics.noise import typical_points
from ..execution.jobs import Job, Results
from ..references import on_grid
from ..references.spectral import is_closed_sine
from .evidence import Run

# An unstable wave grows about e-fold in a relaxation time, so a few of them leave convergence intact.
_RELAXATION_TIMES = 4
# On twice the cells, the steepest slope of a shock doubles. That of a smooth solution grows by less than this factor.
_SMOOTH_STEEPENING = 1.05
# Diffusion over a quarter of a wavelength leaves 29% of a wave. Coarser grids hardly show that it is there.
_WIDTHS_PER_WAVE = 4
# A contact borders on a vacuum if the density falls by this factor, from above this share of the jam density. Both are
# measured: right first-order schemes stall from about there on.
_VACUUM_RATIO, _DENSE = 10, 0.25


def probe(problem: Problem) -> xr.Dataset:
    """How much steeper three realisations get on twice the cells, and whether any is unstable."""
    xi = typical_points(problem.case, [0.0, 0.5, 1.0])
    grids = [on_grid(problem, cells) for cells in (400, 800)]
    ensembles = [grid.simulate(xi) for grid in grids]
    steepest = [np.abs(np.diff(each.density[:, -1])).max() * each.density.shape[-1] for each in ensembles]
    risk = problem.equations.own_risk(grids[1].statistics(ensembles[1]))
    return xr.Dataset(attrs={"steepening": steepest[1] / (steepest[0] + 1e-300), "unstable": int(risk.any())})


def probe_jobs(problem: Problem) -> dict[Any, Job]:
    """The `probe`, where the case alone does not tell."""
    if not (problem.relaxes or is_closed_sine(problem)) or problem.t[-1] == 0:
        return {}
    plain = replace(problem, scheme="muscl", cells=400, dt=None, cfl=None, times=(0.0, problem.t[-1]))
    return {"probe": Job(probe, (plain,), f"{problem.case.name}/{problem.model}/smoothness")}


def is_smooth(problem: Problem, results: Results) -> bool:
    """Whether the solution stays smooth, by the `results` of `probe_jobs`."""
    return is_closed_sine(problem) and "probe" in results and results["probe"].steepening < _SMOOTH_STEEPENING


def why_inconclusive(run: Run, results: Results) -> str:
    """Why a right solver's errors may stall on these grids, or nothing. The runs cannot tell that from a fault."""
    problem = run.problem
    is_long = problem.t[-1] > _RELAXATION_TIMES * support(problem.case.model.epsilon)[0]
    if problem.relaxes and is_long and "probe" in results and results["probe"].unstable:
        return "The case is unstable (μ < 0 with relaxation), so grid convergence is not to be expected."
    if not problem.equations.is_scalar and _jumps_to_near_vacuum(run):
        return "Near vacuum, a scheme on a fixed grid needs far more cells at a contact than these."
    if run.wavelength * problem.case.road.length < _WIDTHS_PER_WAVE * run.diffusion_width(-1):
        return "The data are finer than the numerical diffusion of a first-order scheme on these grids."
    return ""


def _jumps_to_near_vacuum(run: Run) -> bool:
    """Whether dense traffic follows a nearly empty road at a contact.

    Numerical diffusion gives the few cars ahead the w of the many behind. These then drive off as into an empty road.
    With a density of 0.8 behind one of 0.001, LLF has the same wrong solution on 100 to 1600 cells.
    """
    edges = np.stack([run.truth(name)[run.problem.t > 0] for name in GROUPS["band"]]) / run.problem.case.scales.density
    behind, ahead = edges[..., :-2], edges[..., 2:]
    return bool(((behind > _DENSE) & (ahead < behind / _VACUUM_RATIO) & (ahead > ROUND_OFF)).any())
