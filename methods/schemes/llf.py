"""The paper's scheme: local Lax-Friedrichs with forward Euler, then exact relaxation."""

from ..arrays import Array
from ..models.cells import RATE, fill_ghosts
from ..models.compiling import Kernel, inner
from ..models.kernels import Fluxes, Kernels
from .eulerian import Eulerian
from .sweeps import EULER, Workspace


class LaxFriedrichs(Eulerian):
    name = "llf"
    order = 1
    cfl_limit = 1.0
    has_dense_form = True

    def fluxes(self, kernels: Kernels) -> Fluxes:
        return kernels.constant

    def fused_step(self, kernels: Kernels) -> Kernel | None:
        return kernels.fused_step

    def stage(self, kernels: Kernels) -> Kernel:
        (speeds, transport, _), relax = self.fluxes(kernels), kernels.relax

        @inner
        def euler_stage(work: Workspace, k: int, block: int, law: Array, own: Array, step: tuple) -> None:
            action, dt, dx, periodic = step
            u, kept, scratch = work.u[k], work.kept[k], work.scratch[block]
            if action == EULER:
                transport(u, kept, work.bound, dt / dx, law, scratch)
                if law[RATE] > 0:
                    relax(u, dt, law, scratch)
            for a in range(len(u)):
                fill_ghosts(u[a], periodic)
            speeds(u, kept, own, law, scratch)

        return euler_stage
