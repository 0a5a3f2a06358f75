"""LWR: ρ_t + (ρV)_x = 0."""

from ...arrays import Array
from ..cells import GHOSTS, checked, copy_row, half_slope, larger, smaller, subtract_fluxes
from ..compiling import inline, inner
from ..equilibria.compiled import critical_density, lwr_flow, lwr_speed, lwr_wave_speed, shape_of
from ..kernels import Fluxes, Kernels


@inner
def load(u: Array, density: Array, momentum: Array, law: Array, scratch: Array) -> None:
    copy_row(density, u[0, GHOSTS:])


@inline
def constant_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho, shape = u[0], shape_of(law)
    for i in range(len(rho)):
        bound[i] = checked(lwr_wave_speed(rho[i], shape), rho[i])


@inline
def _exchange(rho: Array, faces: tuple, bound: Array, ratio: float, law: Array, flux: Array) -> None:
    (behind, ahead), shape = faces, shape_of(law)
    for i in range(len(rho) - 3):
        alpha, left, right = larger(bound[i + 1], bound[i + 2]), behind[i + 1], ahead[i + 2]
        flux[i] = (lwr_flow(left, shape) + alpha * left) + (lwr_flow(right, shape) - alpha * right)
    subtract_fluxes(rho, flux, ratio)


@inline
def constant_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    _exchange(u[0], (u[0], u[0]), bound, ratio, law, scratch[0, GHOSTS:])


@inner
def linear_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho, behind, ahead, shape = u[0], kept[0], kept[1], shape_of(law)
    for i in range(len(rho) - 2):
        centre, step = rho[i + 1], half_slope(rho, i)
        behind[i + 1], ahead[i + 1] = centre + step, centre - step
        speed = larger(lwr_wave_speed(centre + step, shape), lwr_wave_speed(centre - step, shape))
        bound[i + 1] = checked(speed, centre)


@inner
def linear_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    _exchange(u[0], (kept[0], kept[1]), bound, ratio, law, scratch[0, GHOSTS:])


@inner
def end_excess(u: Array, cell: int, is_upstream: bool, density: float, speed: float, law: Array) -> tuple:
    """The lesser of what the road behind can send and what the road ahead can take."""
    shape, own = shape_of(law), u[0, cell]
    behind, ahead, critical = density if is_upstream else own, own if is_upstream else density, critical_density(shape)
    flow = smaller(lwr_flow(smaller(behind, critical), shape), lwr_flow(larger(ahead, critical), shape))
    return flow - lwr_flow(own, shape), 0.0


@inline
def relax(u: Array, dt: float, law: Array, scratch: Array) -> None:
    """LWR is always at equilibrium."""


@inner
def observe(u: Array, density: Array, velocity: Array, law: Array) -> None:
    shape = shape_of(law)
    for i in range(len(density)):
        density[i] = u[0, i + GHOSTS]
        velocity[i] = lwr_speed(density[i], shape)


KERNELS = Kernels(
    load,
    relax,
    observe,
    constant=Fluxes(constant_speeds, constant_transport, kept_rows=0),
    linear=Fluxes(linear_speeds, linear_transport, kept_rows=2),
    end_excess=end_excess,
)
