"""The paper's scheme: local Lax-Friedrichs with forward Euler, then exact relaxation."""

from ..arrays import Array
from ..models.cells import PACE, RATE, fill_ghosts
from ..models.compiling import Kernel, inner
from ..models.kernels import Fluxes, Kernels
from .boundary_conditions import both_ends, exchange_at_ends
from .eulerian import Eulerian
from .scheme import Rates
from .sweeps import EULER, Workspace


class LaxFriedrichs(Eulerian):
    """First-order finite volumes with the local Lax-Friedrichs flux (Rusanov, 1961), and Lie splitting."""

    name = "llf"
    order = 1
    cfl_limit = 1.0
    has_dense_form = True
    rates = Rates(update=2e-9, output=1e-8, realisation=0.0, windows=0.0)

    def fluxes(self, kernels: Kernels) -> Fluxes:
        return kernels.constant

    def fused_step(self, kernels: Kernels) -> Kernel | None:
        return kernels.fused_step

    def stage(self, kernels: Kernels) -> Kernel:
        (speeds, transport, _), relax, at_ends = self.fluxes(kernels), kernels.relax, both_ends(kernels.end_excess)
        is_unfused = transport is not None

        @inner
        def euler_stage(work: Workspace, k: int, block: int, law: Array, own: Array, step: tuple) -> None:
            action, dt, dx, periodic, t = step
            u, kept, scratch = work.u[k], work.kept[k], work.scratch[block]
            if is_unfused and action == EULER:
                excess = at_ends(u, work.upstream, work.downstream, law, t + dt / 2)
                transport(u, kept, work.bound, dt / dx * law[PACE], law, scratch)  # type: ignore[misc]
                exchange_at_ends(u, excess, dt / dx * law[PACE])
                if law[RATE] > 0:
                    relax(u, dt, law, scratch)
            for a in range(len(u)):
                fill_ghosts(u[a], periodic)
            speeds(u, kept, own, law, scratch)

        return euler_stage
