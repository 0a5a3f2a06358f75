"""The risk of instability, and the probability of a density above the jam density."""

import numpy as np

from ...cases import Case
from ..arrays import Array, Fields, columns
from ..models.equilibria.registry import equilibrium_of
from ..models.stability import CLOSURES, ROUND_OFF, is_unstable, unstable_windows
from .sums import add_windows


def risk_sums(case: Case, density: Array, gamma: Array, weights: Array) -> Array:
    """The weight with μ < 0 under each closure, and in a last row the weight with ρ > 1."""
    model, sums = case.model, np.zeros((len(CLOSURES) + 1, density[0].size))
    windows = np.array([[len(CLOSURES), 1, np.inf]])
    if isinstance(model.gamma, float):
        windows = np.vstack([unstable_windows(equilibrium_of(model)), windows])
    else:  # each γ has its own windows, so evaluate μ, a few rows at a time
        step = max(2**16 // (density[0].size * model.velocities), 1)
        for rows in (slice(first, first + step) for first in range(0, len(density), step)):
            unstable = is_unstable(columns(density[rows]), equilibrium_of(model, gamma[rows, None]))
            sums[:-1] += weights[rows] @ unstable
    add_windows(columns(density), weights, windows + np.array([0, ROUND_OFF, -ROUND_OFF]), sums)
    return sums.reshape(-1, *density.shape[1:])


def risk_fields(shares: Array) -> Fields:
    shares = np.clip(shares, 0, 1)
    return {"p_unstable_by_closure": shares[:-1], "p_overfull": shares[-1]}
