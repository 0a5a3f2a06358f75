"""MUSCL: local Lax-Friedrichs on limited lines, with SSP-RK2 between two exact half relaxations."""

from ..arrays import Array
from ..models.cells import RATE, copy_row, fill_ghosts
from ..models.compiling import Kernel, inner
from ..models.kernels import Fluxes, Kernels
from .eulerian import Eulerian
from .sweeps import CORRECT, FIRST_HALF_RELAXATION, PREDICT, RESTORE, Workspace


class Muscl(Eulerian):
    name = "muscl"
    order = 2
    cfl_limit = 0.5
    stages = 2

    def fluxes(self, kernels: Kernels) -> Fluxes:
        return kernels.linear

    def stage(self, kernels: Kernels) -> Kernel:
        (speeds, transport, _), relax = self.fluxes(kernels), kernels.relax

        @inner
        def heun_stage(work: Workspace, k: int, block: int, law: Array, own: Array, step: tuple) -> None:
            action, dt, dx, periodic = step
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
                transport(u, kept, work.bound, dt / dx, law, scratch)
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
