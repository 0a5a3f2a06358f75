"""LWR: ρ_t + (ρV)_x = 0."""

from ...arrays import Array
from ..cells import GHOSTS, checked, copy_row, half_slope, larger, subtract_fluxes
from ..compiling import inline, inner
from ..equilibria import greenshields
from ..kernels import Fluxes, Kernels


@inner
def load(u: Array, density: Array, momentum: Array, law: Array, scratch: Array) -> None:
    copy_row(density, u[0, GHOSTS:])


@inline
def constant_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho = u[0]
    for i in range(len(rho)):
        bound[i] = checked(abs(greenshields.wave_speed(rho[i])), rho[i])


@inline
def _exchange(rho: Array, behind: Array, ahead: Array, bound: Array, ratio: float, flux: Array) -> None:
    for i in range(len(rho) - 3):
        alpha, left, right = larger(bound[i + 1], bound[i + 2]), behind[i + 1], ahead[i + 2]
        flux[i] = (greenshields.speed(left) + alpha) * left + (greenshields.speed(right) - alpha) * right
    subtract_fluxes(rho, flux, ratio)


@inline
def constant_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    _exchange(u[0], u[0], u[0], bound, ratio, scratch[0, GHOSTS:])


@inner
def linear_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho, behind, ahead = u[0], kept[0], kept[1]
    for i in range(len(rho) - 2):
        centre, step = rho[i + 1], half_slope(rho, i)
        behind[i + 1], ahead[i + 1] = centre + step, centre - step
        bound[i + 1] = checked(
            larger(abs(greenshields.wave_speed(centre + step)), abs(greenshields.wave_speed(centre - step))), centre
        )


@inner
def linear_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    _exchange(u[0], kept[0], kept[1], bound, ratio, scratch[0, GHOSTS:])


@inline
def relax(u: Array, dt: float, law: Array, scratch: Array) -> None:
    """LWR is always at equilibrium."""


@inner
def observe(u: Array, density: Array, velocity: Array, law: Array) -> None:
    for i in range(len(density)):
        density[i] = u[0, i + GHOSTS]
        velocity[i] = greenshields.speed(density[i])


KERNELS = Kernels(
    load,
    relax,
    observe,
    constant=Fluxes(constant_speeds, constant_transport, kept_rows=0),
    linear=Fluxes(linear_speeds, linear_transport, kept_rows=2),
)
