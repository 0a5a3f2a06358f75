"""The work that every peer does: the rarefaction case, sampled, to t = T/2 and T, with its statistics."""

import numpy as np
from trafficuq.cases.schema.model import Model
from trafficuq.methods.models.equilibria.registry import equilibrium_of
from trafficuq.methods.models.stability import unstable_windows

CFL = 0.45
TIMES = (0.5, 1.0)


def initial_state(xi, cells):
    """ρ and q, as (sample, cell)."""
    is_left = (np.arange(cells) + 0.5) * 2 / cells < 1
    density = np.where(is_left, 0.55 + 0.3 * xi, 0.2)
    return density, density * (np.where(is_left, 0.2, 0.7) + density)


def statistics(density, velocity):
    """What `solve` reports, from arrays (sample, time, cell)."""
    ordered = np.moveaxis(density, 0, -1).copy()
    ordered.sort()
    risk = np.zeros((3, *density.shape[1:]))
    for closure, low, high in unstable_windows(equilibrium_of(Model())):
        risk[int(closure)] += np.count_nonzero((ordered > low) & (ordered < high), axis=-1) / len(density)
    result = {"p_unstable_by_closure": risk}
    for name, level in (("density_q025", 0.025), ("density_q975", 0.975)):
        index, share = divmod(max(level * len(density) - 0.5, 0), 1)
        upper = min(int(index) + 1, len(density) - 1)
        result[name] = (1 - share) * ordered[..., int(index)] + share * ordered[..., upper]
    for name, values in (("density", density), ("velocity", velocity)):
        result[f"{name}_mean"], result[f"{name}_std"] = values.mean(axis=0), values.std(axis=0, ddof=1)
    return result


def in_blocks(advance, xi, cells, block):
    """`advance(ρ, q)` returns ρ and v at 0 and at TIMES, for a block of samples."""
    density, velocity = np.empty((2, len(xi), 1 + len(TIMES), cells))
    for first in range(0, len(xi), block):
        rows = slice(first, first + block)
        density[rows], velocity[rows] = advance(*initial_state(xi[rows], cells))
    return statistics(density, velocity)
