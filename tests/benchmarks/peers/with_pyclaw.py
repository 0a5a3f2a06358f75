"""PyClaw's Fortran traffic solver for LWR, in a loop over samples.

At order 1 it is Godunov's scheme, and at order 2 it has the monotonised central limiter.
"""

import numpy as np
from clawpack import pyclaw, riemann

from .common import CFL, TIMES


def lwr(density, momentum, order=1, cfl=CFL, is_ring=True):
    domain = pyclaw.Domain(pyclaw.Dimension(0.0, 2.0, density.shape[1], name="x"))
    out = np.empty((len(density), 1 + len(TIMES), density.shape[1]))
    out[:, 0] = density
    for sample in out:
        solver = pyclaw.ClawSolver1D(riemann.traffic_1D)
        solver.order, solver.cfl_desired, solver.cfl_max = order, cfl, 1.0
        solver.limiters, solver.max_steps = pyclaw.limiters.tvd.MC, 10**6
        solver.dt_initial = cfl * 2 / density.shape[1]
        solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.periodic if is_ring else pyclaw.BC.extrap
        state = pyclaw.State(domain, 1)
        state.problem_data |= {"efix": True, "umax": 1.0}
        state.q[0] = sample[0]
        solution = pyclaw.Solution(state, domain)
        solver.setup(solution)
        solver.dt = solver.dt_initial
        for index, time in enumerate(TIMES, start=1):
            solver.evolve_to_time(solution, time)
            sample[index] = state.q[0]
    return out, 1 - out
