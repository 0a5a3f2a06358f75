"""The work that every peer does: a case, sampled, to t = T/2 and T, with its statistics."""

import numpy as np
from trafficuq.cases import load_case
from trafficuq.cases.schema.model import Model
from trafficuq.methods.models.equilibria.registry import equilibrium_of
from trafficuq.methods.models.stability import unstable_windows
from trafficuq.methods.problem import Problem

CFL = 0.45
TIMES = (0.5, 1.0)
# A wave round a ring road, of which no scheme can skip any part.
WAVE = load_case(
    {
        "road": {"boundary": "periodic"},
        "initial": {"shape": "sine", "mean": {"uniform": [0.4, 0.6]}, "amplitude": 0.2, "velocity": 0.4},
    }
)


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


def in_blocks(advance, xi, cells, block, case=WAVE):
    """`advance(ρ, q)` returns ρ and v at 0 and at TIMES, for a block of samples."""
    density, velocity = np.empty((2, len(xi), 1 + len(TIMES), cells))
    problem = Problem(case, cells=cells)
    for first in range(0, len(xi), block):
        rows = slice(first, first + block)
        density[rows], velocity[rows] = advance(*map(np.ascontiguousarray, problem.initial(xi[rows])[:2]))
    return statistics(density, velocity)
