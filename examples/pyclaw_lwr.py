"""PyClaw's LWR solver, adapted for `trafficuq check`. It needs `pip install clawpack`, and so a Fortran compiler.

trafficuq check examples/pyclaw_lwr.py:solve --model lwr --order 2
"""

from typing import Any

from clawpack import pyclaw, riemann


def solve(problem: Any) -> dict[str, Any]:
    solver = pyclaw.ClawSolver1D(riemann.traffic_1D)
    solver.order, solver.limiters = 2, pyclaw.limiters.tvd.MC
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.periodic if problem.boundary == "periodic" else pyclaw.BC.extrap
    solver.dt_initial, solver.max_steps = problem.dx / 2, 10**6

    domain = pyclaw.Domain(pyclaw.Dimension(problem.start, problem.end, problem.cells, name="x"))
    state = pyclaw.State(domain, 1)
    state.problem_data |= {"efix": True, "umax": 1.0}
    state.q[0] = problem.density
    solution = pyclaw.Solution(state, domain)

    solver.setup(solution)
    solver.dt = solver.dt_initial
    solver.evolve_to_time(solution, problem.final_time)
    return {"density": solution.state.q[0]}
