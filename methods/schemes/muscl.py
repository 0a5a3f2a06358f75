"""MUSCL: local Lax-Friedrichs on limited lines, with SSP-RK2 between two exact half relaxations."""

from ..arrays import Array
from ..models.cells import PACE, RATE, copy_row, fill_ghosts
from ..models.compiling import Kernel, inner
from ..models.kernels import Fluxes, Kernels
from .boundary_conditions import both_ends, exchange_at_ends
from .eulerian import Eulerian
from .sweeps import CORRECT, FIRST_HALF_RELAXATION, PREDICT, RESTORE, Workspace


class Muscl(Eulerian):
    """MUSCL (van Leer, 1979) with the monotonised central limiter, in the two-stage strong-stability-preserving
    Runge-Kutta method (Shu and Osher, 1988), and Strang splitting."""

    name = "muscl"
    order = 2
    cfl_limit = 0.5
    stages = 2

    def fluxes(self, kernels: Kernels) -> Fluxes:
        return kernels.linear

    def stage(self, kernels: Kernels) -> Kernel:
        (speeds, transport, _), relax, at_ends = self.fluxes(kernels), kernels.relax, both_ends(kernels.end_excess)
        assert transport is not None

        @inner
        def heun_stage(work: Workspace, k: int, block: int, law: Array, own: Array, step: tuple) -> None:
            action, dt, dx, periodic, t = step
            u, kept, scratch = work.u[k], work.kept[k], work.scratch[block]
            before, start, (rows, width), relaxes = work.saved[k, 0], work.saved[k, 1], u.shape, law[RATE] > 0
            for a in range(rows):
                if action == FIRST_HALF_RELAXATION:
                    copy_row(u[a], before[a])
                elif action == PREDICT:
                    copy_row(u[a], start[a])
                elif action == RESTORE:
                    copy_row(before[a] if relaxes else start[a], u[a])
            if action == PREDICT or action == CORRECT:  # noqa: SIM109
                excess = at_ends(u, work.upstream, work.downstream, law, t if action == PREDICT else t + dt)
                transport(u, kept, work.bound, dt / dx * law[PACE], law, scratch)
                exchange_at_ends(u, excess, dt / dx * law[PACE])
            if action == CORRECT:
                for a in range(rows):
                    for i in range(width):
                        u[a, i] = 0.5 * (u[a, i] + start[a, i])
            if relaxes and (action == FIRST_HALF_RELAXATION or action == CORRECT):  # noqa: SIM109
                relax(u, dt / 2, law, scratch)
            for a in range(rows):
                fill_ghosts(u[a], periodic)
            speeds(u, kept, own, law, scratch)

        return heun_stage
