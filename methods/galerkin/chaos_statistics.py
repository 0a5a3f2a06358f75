"""Every column of a polynomial chaos, from its modes."""

import numpy as np

from ..arrays import Array, Fields, averaged
from ..models.equilibria.registry import parameters_of
from ..problem import Problem
from ..quantities import scale_of
from ..schemes.realisations import Ensemble, as_gamma
from ..statistics.bounds import possible_densities
from ..statistics.inputs import missed_spread
from ..statistics.moments import ensemble_statistics
from ..statistics.points import even_points
from ..statistics.warning_signs import BAND, RISK, SLIGHT_DENSITY, SPEED, SPREAD, ColumnWarnings, place_of, worst
from .chaos import Chaos

# The expansion cannot show what lies beyond its degree. So it is compared with this many realisations of the scheme.
_TESTS = 8
# It may miss them by these shares of its std. A misfit adds to the variance, so 0.45 moves the std by 10%, and 0.25
# moves an end of the band by about 6% of its width.
_MISFITS = {"density": {SPREAD: 0.45, BAND: 0.25, RISK: 0.25}, "velocity": {SPEED: 0.45}}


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
    case, xi, warned = problem.case, even_points(_TESTS, problem.dimension), dict[str, str]()
    if clause := missed_spread(case, [basis.missed_spread(axis) for axis in range(case.dimension - case.terms)]):
        warned[SPREAD] = warned[SPEED] = f"at degree {basis.K}, {clause}. Raise K, or use qmc"
    phi, solved = basis.values(xi), problem.simulate(xi, False)
    for name, shares in _MISFITS.items():
        misfit = np.sqrt(((np.tensordot(phi, fields[f"{name}_modes"], 1) - getattr(solved, name)) ** 2).mean(axis=0))
        std, slight = fields[f"{name}_std"], SLIGHT_DENSITY / 2 * scale_of(case, f"{name}_std")
        for column, share in shares.items():
            if place := worst(misfit - np.maximum(share * std, slight)):
                warned[column] = (
                    f"the expansion of degree {basis.K} misses {_TESTS} realisations by {misfit[place]:.2g} in {name} "
                    f"{place_of(problem, place)}, where its std is {std[place]:.2g}. Raise K, or use qmc"
                )
    return warned
