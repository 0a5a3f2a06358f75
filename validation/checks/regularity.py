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
    """A resolved gradient is the same on both of the probe's grids; that of a shock doubles."""
    return is_closed_sine(problem) and "probe" in results and results["probe"].steepening < 1.05


def why_inconclusive(run: Run, results: Results) -> str:
    """Why the grids need not converge, or nothing."""
    problem = run.problem
    is_long = problem.t[-1] > _RELAXATION_TIMES * support(problem.case.model.epsilon)[0]
    if problem.relaxes and is_long and "probe" in results and results["probe"].unstable:
        return "The case is unstable (μ < 0 with relaxation), so grid convergence is not to be expected."
    if not problem.equations.is_scalar and _jumps_to_near_vacuum(run):
        return "Near vacuum, a scheme on a fixed grid needs far more cells at a contact than these."
    return ""


def _jumps_to_near_vacuum(run: Run) -> bool:
    """Whether the density falls tenfold at a contact.

    Numerical diffusion gives the few cars ahead the w of the many behind, who then drive off as into an empty road.
    The runs cannot show this: with 0.8 behind 0.001, LLF settles on 100 to 400 cells just as a wrong scheme would.
    """
    edges = np.stack([run.truth(name)[run.problem.t > 0] for name in GROUPS["band"]]) / run.problem.case.scales.density
    behind, ahead = edges[..., :-2], edges[..., 2:]
    return bool(((behind > 0.25) & (ahead < behind / 10) & (ahead > ROUND_OFF)).any())
