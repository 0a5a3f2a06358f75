"""How far a discrete solution is from linear in a random field's terms, whichever method is judged.

Kinks across many terms stall every affordable quadrature: those of a shock or of the cut, and on smooth data too those
of a limiter or of the maximum in a scheme's viscosity. But every rule is exact for the linear part.
"""

import numpy as np
import xarray as xr
from scipy.special import ndtr

from ...methods.arrays import Array
from ...methods.problem import Problem
from ..execution.jobs import Job
from .norms import l1

_CIRCLES, _ANGLES = 32, 8


def nonlinearity(problem: Problem) -> xr.Dataset:
    """In L1 for each quantity: the root mean square of the part of the solution that is not linear in the terms.

    With normal a and b, a cos θ + b sin θ is normal for every θ. What is linear in it has no higher harmonic in θ.
    """
    rng, terms = np.random.default_rng(0), problem.case.terms
    angles = np.arange(_ANGLES)[:, None, None] * 2 * np.pi / _ANGLES
    a, b = rng.standard_normal((2, _CIRCLES, terms))
    xi = np.tile(rng.random((_CIRCLES, problem.dimension)), (_ANGLES, 1, 1))
    xi[..., -terms:] = ndtr(a * np.cos(angles) + b * np.sin(angles))
    ensemble = problem.simulate(xi.reshape(-1, problem.dimension))
    density, speed = _higher_harmonics(ensemble.density[:, -1]), _higher_harmonics(ensemble.velocity[:, -1])
    # A probability moves by about the share of the spread that is missed.
    risk = np.minimum(density / (ensemble.density[:, -1].std(axis=0) + 1e-300), 1)
    parts = {"mean": density, "std": density, "band": density, "speed": speed, "risk": risk}
    return xr.Dataset(attrs={name: l1(each, problem.case.road.length) for name, each in parts.items()})


def _higher_harmonics(values: Array) -> Array:
    harmonics = np.fft.fft(values.reshape(_ANGLES, _CIRCLES, -1), axis=0)[2:-1] / _ANGLES
    return np.sqrt((np.abs(harmonics) ** 2).sum(axis=0).mean(axis=0))


def nonlinearity_job(problem: Problem) -> Job:
    return Job(nonlinearity, (problem,), f"{problem.case.name}/{problem.model}/nonlinearity in the terms")
