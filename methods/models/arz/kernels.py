"""ARZ: ρ_t + (ρv)_x = 0, q_t + (qv)_x = (ρV + ρh − q)/ε, with v = q/ρ − h(ρ).

The flux is written (v_l + α) u_l + (v_r − α) u_r. The two factors have exact signs in floating point
and serve both variables, so ρ stays positive and q/ρ bounded however close a cell comes to vacuum.
"""

import math

from ...arrays import Array
from ..cells import (
    CLASSES,
    EMPTY,
    GAMMA,
    GHOSTS,
    RATE,
    as_bits,
    checked,
    copy_row,
    from_bits,
    half_slope,
    larger,
    limited_slope,
    raise_to,
    steepest_for,
    subtract_fluxes,
)
from ..compiling import inline, inner
from ..equilibria import greenshields
from ..equilibria.compiled import equilibrium_speeds, hesitation
from ..kernels import Fluxes, Kernels


@inner
def load(u: Array, density: Array, momentum: Array, law: Array, scratch: Array) -> None:
    copy_row(density, u[0, GHOSTS:])
    copy_row(momentum, u[1, GHOSTS:])


@inline
def _speed(v: float, h: float, gamma: float) -> float:
    """The larger of |v| and |v − ρh′|."""
    return larger(gamma * h - v, v)


@inner
def constant_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho, q, velocity, gamma = u[0], u[1], kept[0], law[GAMMA]
    h = hesitation(rho, gamma, scratch[0])
    for i in range(len(rho)):
        density, pressure = rho[i], h[i]
        v = q[i] / (density + EMPTY) - pressure
        velocity[i] = v
        bound[i] = checked(_speed(v, pressure, gamma), density)


@inline
def _fluxes(behind: tuple, ahead: tuple, bound: Array, scratch: Array) -> tuple[Array, Array]:
    """Twice the fluxes, from (ρ, q, v) at each cell's right face, `behind`, and its left face, `ahead`."""
    (rho_l, q_l, v_l), (rho_r, q_r, v_r) = behind, ahead
    mass, momentum = scratch[0, GHOSTS:], scratch[1, GHOSTS:]
    for i in range(len(bound) - 3):
        alpha = larger(bound[i + 1], bound[i + 2])
        forward, backward = v_l[i + 1] + alpha, v_r[i + 2] - alpha
        mass[i] = forward * rho_l[i + 1] + backward * rho_r[i + 2]
        momentum[i] = forward * q_l[i + 1] + backward * q_r[i + 2]
    return mass, momentum


@inline
def _exchange(u: Array, behind: tuple, ahead: tuple, bound: Array, ratio: float, scratch: Array) -> None:
    mass, momentum = _fluxes(behind, ahead, bound, scratch)
    subtract_fluxes(u[0], mass, ratio)
    subtract_fluxes(u[1], momentum, ratio)


@inner
def constant_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    state = (u[0], u[1], kept[0])
    _exchange(u, state, state, bound, ratio, scratch)


@inline
def _finish_step(rows: tuple, half: float, gamma: float, gain: float, mode: tuple) -> float:
    """Update, relax and find the new speeds in one pass. `mode` is constant at each call: it costs nothing."""
    rho, q, velocity, bound, mass, momentum = rows
    is_linear, relaxes, accumulates = mode
    first, second, third, top = 1.0 * (gamma == 1), 1.0 * (gamma == 2), 1.0 * (gamma == 3), 0
    for i in range(len(rho) - 2 * GHOSTS):
        cell = i + GHOSTS
        density = rho[cell] - half * (mass[i + 1] - mass[i])
        flow = q[cell] - half * (momentum[i + 1] - momentum[i])
        h = density if is_linear else density * (first + density * (second + density * third))
        if relaxes:
            flow += gain * (density * (greenshields.speed(density) + h) - flow)
        v = flow / (density + EMPTY) - h
        speed = checked(_speed(v, h, 1.0 if is_linear else gamma), density)
        rho[cell], q[cell], velocity[cell] = density, flow, v
        if accumulates:
            raise_to(bound, cell, speed)
            top |= as_bits(speed) & 1  # of no use, but LLVM unrolls only a loop that reduces something
        else:
            bound[cell], top = speed, max(top, as_bits(speed))
    return from_bits(top)


@inline
def fused_step(u: Array, kept: Array, bounds: tuple, step: tuple, law: Array, scratch: Array) -> float:
    """A whole LLF step in two passes, where the law has no `pow` and no Maxwellian; otherwise −1.

    `bounds` is the viscosity, the row for the new speeds, and whether to keep that row's larger entries.
    Returns the fastest new speed, or about 0 if it accumulates. The ghost cells are left to the caller.
    """
    (viscosity, new, accumulates), (_, dt, dx, _), gamma = bounds, step, law[GAMMA]
    if not (gamma == 1 or gamma == 2 or gamma == 3) or (law[RATE] > 0 and law[CLASSES] > 0):
        return -1.0
    state = (u[0], u[1], kept[0])
    mass, momentum = _fluxes(state, state, viscosity, scratch)
    rows, half = (u[0], u[1], kept[0], new, mass, momentum), 0.5 * dt / dx
    if law[RATE] > 0:
        return _finish_step(rows, half, gamma, -math.expm1(-dt * law[RATE]), (False, True, accumulates))
    if gamma == 1:
        return _finish_step(rows, half, gamma, 0.0, (True, False, accumulates))
    return _finish_step(rows, half, gamma, 0.0, (False, False, accumulates))


@inner
def linear_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    """Reconstruct ρ and w so that both keep their bounds and the faces average to the cell's ρ and q."""
    rho, q, gamma = u[0], u[1], law[GAMMA]
    rho_l, q_l, v_l, rho_r, q_r, v_r = kept[0], kept[1], kept[2], kept[3], kept[4], kept[5]
    w, inverse, cells = scratch[0], scratch[1], len(rho) - 2
    for i in range(len(rho)):
        inverse[i] = 1 / (rho[i] + EMPTY)
        w[i] = q[i] * inverse[i]
    for i in range(cells):
        step = half_slope(rho, i)
        rho_l[i + 1], rho_r[i + 1] = rho[i + 1] + step, rho[i + 1] - step
    for i in range(cells):
        tilt = (rho_l[i + 1] - rho[i + 1]) * inverse[i + 1]
        step = 0.5 * limited_slope(w[i + 1] - w[i], w[i + 2] - w[i + 1], steepest_for(tilt))
        v_l[i + 1], v_r[i + 1] = w[i + 1] + (1 - tilt) * step, w[i + 1] - (1 + tilt) * step
    h_l, h_r = hesitation(rho_l, gamma, scratch[0]), hesitation(rho_r, gamma, scratch[1])
    for i in range(len(rho)):
        q_l[i] = rho_l[i] * v_l[i]
        v_l[i] -= h_l[i]
    for i in range(len(rho)):
        q_r[i] = rho_r[i] * v_r[i]
        v_r[i] -= h_r[i]
    for i in range(len(rho)):
        bound[i] = checked(larger(_speed(v_l[i], h_l[i], gamma), _speed(v_r[i], h_r[i], gamma)), rho[i])


@inner
def linear_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    _exchange(u, (kept[0], kept[1], kept[2]), (kept[3], kept[4], kept[5]), bound, ratio, scratch)


@inner
def relax(u: Array, dt: float, law: Array, scratch: Array) -> None:
    rho, q, speed = u[0], u[1], scratch[1]
    gain = -math.expm1(-dt * law[RATE])
    h = hesitation(rho, law[GAMMA], scratch[0])
    equilibrium_speeds(rho, law, speed, scratch)
    for i in range(len(rho)):
        q[i] += gain * (rho[i] * (speed[i] + h[i]) - q[i])


@inner
def observe(u: Array, density: Array, velocity: Array, law: Array) -> None:
    copy_row(u[0, GHOSTS:-GHOSTS], density)
    h = hesitation(density, law[GAMMA], velocity)
    for i in range(len(density)):
        velocity[i] = u[1, i + GHOSTS] / density[i] - h[i] if density[i] > 1e20 * EMPTY else 1.0


KERNELS = Kernels(
    load,
    relax,
    observe,
    constant=Fluxes(constant_speeds, constant_transport, kept_rows=1),
    linear=Fluxes(linear_speeds, linear_transport, kept_rows=6),
    fused_step=fused_step,
)
