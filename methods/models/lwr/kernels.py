"""LWR: ρ_t + (ρV)_x = 0."""

from typing import cast

from ...arrays import Array
from ..cells import (
    CRITICAL,
    DIAGRAM_BLOCK,
    GHOSTS,
    STEEPEST,
    checked,
    copy_row,
    half_slope,
    larger,
    smaller,
    subtract_fluxes,
)
from ..compiling import Kernel, inline, inner
from ..equilibria.compiled import equilibrium_speeds, for_each_diagram, speed_at
from ..equilibria.laws import DiagramKernels
from ..kernels import Fluxes, Kernels


@inner
def load(u: Array, density: Array, momentum: Array, law: Array, scratch: Array) -> None:
    copy_row(density, u[0, GHOSTS:])


def _constant_speeds_under(diagram: DiagramKernels) -> Kernel:
    prepare, flow_and_wave = diagram.prepare, cast(Kernel, diagram.flow_and_wave)

    @inline
    def constant_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
        rho, waves, number = u[0], scratch[0], law[DIAGRAM_BLOCK + 1]
        prepare(rho, law, kept[0], waves)
        for i in range(len(rho)):
            bound[i] = checked(flow_and_wave(rho[i], 0.0, waves[i], number)[1], rho[i])

    return constant_speeds


def _linear_speeds_under(diagram: DiagramKernels) -> Kernel:
    prepare, flow_and_wave = diagram.prepare, cast(Kernel, diagram.flow_and_wave)

    @inner
    def linear_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
        rho, behind, ahead, waves_l, waves_r = u[0], kept[0], kept[1], scratch[0], scratch[1]
        steepest, number = law[STEEPEST], law[DIAGRAM_BLOCK + 1]
        for i in range(len(rho) - 2):
            centre, step = rho[i + 1], half_slope(rho, i, steepest)
            behind[i + 1], ahead[i + 1] = centre + step, centre - step
        prepare(behind, law, kept[2], waves_l)
        prepare(ahead, law, kept[3], waves_r)
        for i in range(len(rho) - 2):
            _, wave_l = flow_and_wave(behind[i + 1], 0.0, waves_l[i + 1], number)
            _, wave_r = flow_and_wave(ahead[i + 1], 0.0, waves_r[i + 1], number)
            bound[i + 1] = checked(larger(wave_l, wave_r), rho[i + 1])

    return linear_speeds


def _fluxes_under(diagram: DiagramKernels) -> Kernel:
    flow_and_wave = cast(Kernel, diagram.flow_and_wave)

    @inline
    def fluxes(behind: tuple, ahead: tuple, bound: Array, law: Array, flux: Array) -> None:
        """From the density and the prepared flow at each cell's right face, `behind`, and at its left face, `ahead`."""
        (rho_l, flows_l), (rho_r, flows_r), number = behind, ahead, law[DIAGRAM_BLOCK + 1]
        for i in range(len(rho_l) - 3):
            alpha, left, right = larger(bound[i + 1], bound[i + 2]), rho_l[i + 1], rho_r[i + 2]
            flow_l, _ = flow_and_wave(left, flows_l[i + 1], 0.0, number)
            flow_r, _ = flow_and_wave(right, flows_r[i + 2], 0.0, number)
            flux[i] = (flow_l + alpha * left) + (flow_r - alpha * right)

    return fluxes


constant_speeds, linear_speeds = for_each_diagram(_constant_speeds_under, 3), for_each_diagram(_linear_speeds_under, 3)
_fluxes = for_each_diagram(_fluxes_under, 3)


@inline
def constant_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    flux = scratch[0, GHOSTS:]
    _fluxes((u[0], kept[0]), (u[0], kept[0]), bound, law, flux)
    subtract_fluxes(u[0], flux, ratio)


@inner
def linear_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    flux = scratch[0, GHOSTS:]
    _fluxes((kept[0], kept[2]), (kept[1], kept[3]), bound, law, flux)
    subtract_fluxes(u[0], flux, ratio)


@inline
def _flow(density: float, law: Array) -> float:
    return density * speed_at(density, law)


@inner
def end_excess(u: Array, cell: int, is_upstream: bool, density: float, speed: float, law: Array) -> tuple:
    """The lesser of what the road behind can send and what the road ahead can take."""
    own = u[0, cell]
    behind, ahead, critical = density if is_upstream else own, own if is_upstream else density, law[CRITICAL]
    flow = smaller(_flow(smaller(behind, critical), law), _flow(larger(ahead, critical), law))
    return flow - _flow(own, law), 0.0


@inline
def relax(u: Array, dt: float, law: Array, scratch: Array) -> None:
    """LWR is always at equilibrium."""


@inner
def observe(u: Array, density: Array, velocity: Array, law: Array) -> None:
    copy_row(u[0, GHOSTS:-GHOSTS], density)
    equilibrium_speeds(density, law, velocity)


KERNELS = Kernels(
    load,
    relax,
    observe,
    constant=Fluxes(constant_speeds, constant_transport, kept_rows=1),
    linear=Fluxes(linear_speeds, linear_transport, kept_rows=4),
    end_excess=end_excess,
)
