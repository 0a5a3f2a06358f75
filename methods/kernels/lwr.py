"""LWR with Greenshields' speed: ρ_t + (ρ(1 − ρ))_x = 0."""

from ..arrays import Array
from .cells import GHOSTS, checked, copy_row, half_slope, larger, subtract_fluxes
from .compiling import inline, inner

KEPT_ROWS = {"llf": 0, "muscl": 2}


@inner
def load(u: Array, density: Array, momentum: Array, law: Array, scratch: Array) -> None:
    copy_row(density, u[0, GHOSTS:])


@inline
def speeds_llf(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho = u[0]
    for i in range(len(rho)):
        bound[i] = checked(abs(1 - 2 * rho[i]), rho[i])


@inline
def _exchange(rho: Array, behind: Array, ahead: Array, bound: Array, ratio: float, flux: Array) -> None:
    for i in range(len(rho) - 3):
        alpha, left, right = larger(bound[i + 1], bound[i + 2]), behind[i + 1], ahead[i + 2]
        flux[i] = (1 - left + alpha) * left + (1 - right - alpha) * right
    subtract_fluxes(rho, flux, ratio)


@inline
def transport_llf(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    _exchange(u[0], u[0], u[0], bound, ratio, scratch[0, GHOSTS:])


@inner
def speeds_muscl(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho, behind, ahead = u[0], kept[0], kept[1]
    for i in range(len(rho) - 2):
        centre, step = rho[i + 1], half_slope(rho, i)
        behind[i + 1], ahead[i + 1] = centre + step, centre - step
        bound[i + 1] = checked(abs(1 - 2 * centre) + 2 * abs(step), centre)


@inner
def transport_muscl(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    _exchange(u[0], kept[0], kept[1], bound, ratio, scratch[0, GHOSTS:])


@inline
def relax(u: Array, dt: float, law: Array, scratch: Array) -> None:
    """LWR is always at equilibrium."""


@inner
def observe(u: Array, density: Array, velocity: Array, law: Array) -> None:
    for i in range(len(density)):
        density[i] = u[0, i + GHOSTS]
        velocity[i] = 1 - density[i]
