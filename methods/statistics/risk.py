"""The risk of instability, and the probability of a density above the jam density.

Both are properties of points: the risk of a cell is the expected share of its length on which μ < 0.
"""

import numpy as np

from ...cases import Case
from ..arrays import Array, Fields, columns
from ..models.compiling import entry_point
from ..models.equilibria.registry import equilibrium_of, realised
from ..models.stability import CLOSURES, ROUND_OFF, is_unstable, windows_of
from ..schemes.realisations import Ensemble, constant_cell_shares
from .sums import add_windows


def risk_sums(case: Case, ensemble: Ensemble, weights: Array) -> Array:
    """The weight with μ < 0 under each closure, and in a last row the weight with ρ > 1."""
    density, equilibrium = ensemble.density, equilibrium_of(case.model)
    needs_gamma = ensemble.shares is None and not equilibrium.is_fixed
    ensemble.require_equal_lengths("velocity", "gamma" if needs_gamma else "shares")
    sums = np.zeros((len(CLOSURES) + 1, density[0].size))
    if ensemble.shares is not None:
        _add_rows(columns(ensemble.shares), weights, sums.ravel())
    elif equilibrium.is_fixed:
        in_units = windows_of(equilibrium)[0] * [1, case.scales.density, case.scales.density]
        add_windows(columns(density), weights, in_units, sums)
    else:  # each realisation has its own windows, so evaluate μ, a few rows at a time
        step = max(2**16 // (density[0].size * case.model.velocities), 1)
        for rows in (slice(first, first + step) for first in range(0, len(density), step)):
            rho = columns(density[rows]) / case.scales.density
            sums[:-1] += weights[rows] @ is_unstable(rho, realised(case.model, ensemble.gamma[rows]))
            sums[-1] += weights[rows] @ (rho > 1 + ROUND_OFF)
    return sums.reshape(-1, *density.shape[1:])


def shares_of(case: Case, ensemble: Ensemble) -> Array:
    """The ensemble's `shares`, or where it has none, those of cells that are constant."""
    if ensemble.shares is not None:
        return ensemble.shares
    windows = windows_of(realised(case.model, ensemble.gamma))
    return constant_cell_shares(ensemble.density / case.scales.density, windows)


def risk_fields(shares: Array) -> Fields:
    shares = np.clip(shares, 0, 1)
    return {"p_unstable_by_closure": shares[:-1], "p_overfull": shares[-1]}


@entry_point
def _add_rows(values: Array, weights: Array, sums: Array) -> None:
    """NumPy would first copy single-precision values to double precision."""
    for k in range(len(values)):
        row, weight = values[k], weights[k]
        for i in range(len(row)):
            sums[i] += weight * row[i]
