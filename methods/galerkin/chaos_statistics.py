"""Every column of a polynomial chaos, from its modes."""

import numpy as np

from ..arrays import Array, Fields, averaged
from ..models.equilibria.registry import parameters_of
from ..problem import Problem
from ..schemes.realisations import Ensemble, as_gamma
from ..statistics.bounds import possible_densities
from ..statistics.moments import ensemble_statistics
from ..statistics.points import even_points
from ..statistics.warning_signs import BAND, RISK, SLIGHT_DENSITY, SPREAD, ColumnWarnings, place_of, worst
from .chaos import Chaos

# The expansion cannot show what lies beyond its degree. So it is compared with this many realisations of the scheme.
_TESTS = 8
# It may miss them by these shares of its std. A misfit adds to the variance, so the first moves the std by 10%. The
# second moves an end of the band by about 6% of its width.
_MISFITS = {SPREAD: 0.45, BAND: 0.25, RISK: 0.25}


def chaos_statistics(problem: Problem, basis: Chaos, density: Array, velocity: Array, count: int) -> Fields:
    """From the modes, (mode, time, cell). The band and the risk are those of the expansion at `count` points."""
    case, xi = problem.case, even_points(count, problem.dimension)
    phi, parameters = basis.values(xi), as_gamma(parameters_of(case.model, case.values(xi)))
    at_times = []
    for modes, low, high in zip(density.swapaxes(0, 1), *possible_densities(problem), strict=True):
        samples = np.clip(phi @ modes, low, high)[:, None]
        at_times.append(ensemble_statistics(case, problem.on_output_grid(Ensemble(samples, samples, parameters, 0))))
    fields = {name: np.concatenate([each[name] for each in at_times], axis=-2) for name in at_times[0]}
    for name, modes in (("density", density), ("velocity", velocity)):
        modes = averaged(modes, problem.reported_cells)
        fields |= {f"{name}_modes": modes, f"{name}_mean": modes[0], f"{name}_std": np.linalg.norm(modes[1:], axis=0)}
    return fields


def unresolved_columns(problem: Problem, basis: Chaos, fields: Fields) -> ColumnWarnings:
    if not problem.dimension:
        return {}
    xi = even_points(_TESTS, problem.dimension)
    misfits = np.tensordot(basis.values(xi), fields["density_modes"], 1) - problem.simulate(xi, False).density
    misfit = np.sqrt((misfits**2).mean(axis=0))
    warned = {}
    for column, share in _MISFITS.items():
        allowed = np.maximum(share * fields["density_std"], SLIGHT_DENSITY / 2 * problem.case.scales.density)
        if place := worst(misfit - allowed):
            warned[column] = (
                f"the expansion of degree {basis.K} misses {_TESTS} realisations by {misfit[place]:.2g} in density "
                f"{place_of(problem, place)}, where its std is {fields['density_std'][place]:.2g}. Raise K, or use qmc"
            )
    return warned
