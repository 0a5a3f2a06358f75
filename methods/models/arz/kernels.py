"""ARZ: ρ_t + (ρv)_x = 0, q_t + (qv)_x = (ρV + ρh − q)/ε, with v = q/ρ − h(ρ).

The flux is written (v_l + α) u_l + (v_r − α) u_r. The two factors have exact signs in floating point
and serve both variables, so ρ stays positive and q/ρ bounded however close a cell comes to vacuum.
"""

import math

from ...arrays import Array
from ..cells import (
    EMPTY,
    EMPTY_SPEED,
    GHOSTS,
    IS_LINEAR,
    PACE,
    POWER,
    RATE,
    STEEPEST,
    as_bits,
    checked,
    copy_row,
    from_bits,
    half_slope,
    larger,
    limited_slope,
    raise_to,
    smaller,
    steepest_for,
    subtract_fluxes,
)
from ..compiling import inline, inner
from ..equilibria.compiled import density_at, equilibrium_flows, hesitation, hesitation_at, lags_of, sonic_density
from ..equilibria.greenshields import linear_speed
from ..kernels import Fluxes, Kernels


@inline
def _speed(v: float, lag: float) -> float:
    """The larger of |v| and |v − ρh′|."""
    return larger(lag - v, v)


@inner
def load(u: Array, density: Array, momentum: Array, law: Array, scratch: Array) -> None:
    copy_row(density, u[0, GHOSTS:])
    copy_row(momentum, u[1, GHOSTS:])


@inner
def constant_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho, q, velocity = u[0], u[1], kept[0]
    h = hesitation(rho, law, scratch[0], scratch[1])
    lags, factor = lags_of(h, scratch[1], law)
    for i in range(len(rho)):
        density, pressure = rho[i], h[i]
        v = q[i] / (density + EMPTY) - pressure
        velocity[i] = v
        bound[i] = checked(_speed(v, factor * lags[i]), density)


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


# How `_finish_step` gets h and ρV: as ρ itself, as a whole power with Greenshields' V, or from rows.
_LINEAR, _WHOLE, _ROWS = range(3)


@inline
def _finish_step(rows: tuple, half: float, factor: float, gain: float, mode: tuple) -> float:
    """Update, relax and find the new speeds in one pass. `mode` is constant at each call: it costs nothing.

    The lag is `factor` times the row `lags`, or for a whole power γ times h.
    """
    rho, q, velocity, bound, mass, momentum, hesitations, lags, flows = rows
    source, relaxes, accumulates = mode
    first, second, third, top = 1.0 * (factor == 1), 1.0 * (factor == 2), 1.0 * (factor == 3), 0
    for i in range(len(rho) - 2 * GHOSTS):
        cell = i + GHOSTS
        if source == _ROWS:
            density, h = rho[cell], hesitations[cell]
        else:
            density = rho[cell] - half * (mass[i + 1] - mass[i])
            h = density if source == _LINEAR else density * (first + density * (second + density * third))
        flow = q[cell] - half * (momentum[i + 1] - momentum[i])
        if relaxes:
            target = flows[cell] + density * h if source == _ROWS else density * (linear_speed(density) + h)
            flow += gain * (target - flow)
        v = flow / (density + EMPTY) - h
        speed = checked(_speed(v, factor * (lags[cell] if source == _ROWS else h)), density)
        if source != _ROWS:
            rho[cell] = density
        q[cell], velocity[cell] = flow, v
        if accumulates:
            raise_to(bound, cell, speed)
            top |= as_bits(speed) & 1  # of no use, but LLVM unrolls only a loop that reduces something
        else:
            bound[cell], top = speed, max(top, as_bits(speed))
    return from_bits(top)


@inline
def fused_step(u: Array, kept: Array, bounds: tuple, step: tuple, excess: tuple, law: Array, scratch: Array) -> float:
    """A whole first-order step, in two passes where h and V are polynomials.

    `bounds` is the viscosity, the row for the new speeds, and whether to keep that row's larger entries. `excess`
    holds both ends' `end_excess`. Returns the fastest new speed, or about 0 if it accumulates. The ghost cells are
    left to the caller.
    """
    (viscosity, new, accumulates), dt, gamma = bounds, step[1], law[POWER]
    state, ratio, last = (u[0], u[1], kept[0]), dt / step[2] * law[PACE], len(viscosity) - 2 * GHOSTS
    mass, momentum = _fluxes(state, state, viscosity, scratch)
    for face, (more_mass, more_momentum) in ((0, excess[0]), (last, excess[1])):
        mass[face] += 2 * more_mass
        momentum[face] += 2 * more_momentum
    relaxes, half = law[RATE] > 0, 0.5 * ratio
    gain = -math.expm1(-dt * law[RATE]) if relaxes else 0.0
    if not (gamma == 1 or gamma == 2 or gamma == 3) or (relaxes and not law[IS_LINEAR]):
        return _finish_from_rows(u, kept, (new, accumulates), (ratio, gain), law, scratch)
    rows = (u[0], u[1], kept[0], new, mass, momentum, mass, mass, mass)
    if relaxes:
        return _finish_step(rows, half, gamma, gain, (_WHOLE, True, accumulates))
    if gamma == 1:
        return _finish_step(rows, half, 1.0, 0.0, (_LINEAR, False, accumulates))
    return _finish_step(rows, half, gamma, 0.0, (_WHOLE, False, accumulates))


@inner
def _finish_from_rows(u: Array, kept: Array, bounds: tuple, sizes: tuple, law: Array, scratch: Array) -> float:
    (new, accumulates), (ratio, gain), mass, flows = bounds, sizes, scratch[0, GHOSTS:], scratch[3]
    subtract_fluxes(u[0], mass, ratio)
    h = hesitation(u[0], law, scratch[2], scratch[5])
    lags, factor = lags_of(h, scratch[5], law)
    rows = (u[0], u[1], kept[0], new, mass, scratch[1, GHOSTS:], h, lags, flows)
    if gain > 0:
        equilibrium_flows(u[0], law, flows, scratch[4])
    if accumulates:
        return _finish_step(rows, 0.5 * ratio, factor, gain, (_ROWS, True, True))
    if gain == 0:
        return _finish_step(rows, 0.5 * ratio, factor, 0.0, (_ROWS, False, False))
    return _finish_step(rows, 0.5 * ratio, factor, gain, (_ROWS, True, False))


@inner
def end_excess(u: Array, cell: int, is_upstream: bool, density: float, speed: float, law: Array) -> tuple:
    """The lesser of what the cars behind can send and what the road ahead can take. They bring their w along."""
    rho, q = u[0, cell], u[1, cell]
    w = q / (rho + EMPTY)
    v = w - hesitation_at(rho, law)
    # Near `EMPTY`, ρw falls short of q, and ρw is what MUSCL moves. To take back qv would feed q at the rate q².
    own_mass, own_momentum = rho * v, rho * v * w
    if is_upstream:
        behind, w, ahead, ahead_speed = density, speed + hesitation_at(density, law), rho, v
    else:
        behind, ahead, ahead_speed = rho, density, speed
    sonic = sonic_density(w, 0.0, math.inf, law)
    sent, middle = smaller(behind, sonic), density_at(w - ahead_speed, law)
    flow = sent * (w - hesitation_at(sent, law))
    if ahead > 1e20 * EMPTY and w > ahead_speed and middle >= sonic:
        flow = smaller(flow, middle * ahead_speed)
    flow = larger(flow, 0.0)
    return flow - own_mass, flow * w - own_momentum


@inner
def linear_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    """Reconstruct ρ and w so that both keep their bounds and the faces average to the cell's ρ and q."""
    rho, q = u[0], u[1]
    rho_l, q_l, v_l, rho_r, q_r, v_r = kept[0], kept[1], kept[2], kept[3], kept[4], kept[5]
    w, inverse, cells = scratch[0], scratch[1], len(rho) - 2
    for i in range(len(rho)):
        inverse[i] = 1 / (rho[i] + EMPTY)
        w[i] = q[i] * inverse[i]
    steepest = law[STEEPEST]
    for i in range(cells):
        step = half_slope(rho, i, steepest)
        rho_l[i + 1], rho_r[i + 1] = rho[i + 1] + step, rho[i + 1] - step
    for i in range(cells):
        tilt = (rho_l[i + 1] - rho[i + 1]) * inverse[i + 1]
        step = 0.5 * limited_slope(w[i + 1] - w[i], w[i + 2] - w[i + 1], steepest_for(tilt))
        v_l[i + 1], v_r[i + 1] = w[i + 1] + (1 - tilt) * step, w[i + 1] - (1 + tilt) * step
    h_l, h_r = hesitation(rho_l, law, scratch[0], scratch[2]), hesitation(rho_r, law, scratch[1], scratch[3])
    (lag_l, factor), (lag_r, _) = lags_of(h_l, scratch[2], law), lags_of(h_r, scratch[3], law)
    for i in range(1, cells + 1):
        left, right = v_l[i] - h_l[i], v_r[i] - h_r[i]
        speed = checked(larger(_speed(left, factor * lag_l[i]), _speed(right, factor * lag_r[i])), rho[i])
        q_l[i], q_r[i] = rho_l[i] * v_l[i], rho_r[i] * v_r[i]
        v_l[i], v_r[i], bound[i] = left, right, speed


@inner
def linear_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    mass, momentum = _fluxes((kept[0], kept[1], kept[2]), (kept[3], kept[4], kept[5]), bound, scratch)
    subtract_fluxes(u[0], mass, ratio)
    subtract_fluxes(u[1], momentum, ratio)


@inner
def relax(u: Array, dt: float, law: Array, scratch: Array) -> None:
    rho, q, flows = u[0], u[1], scratch[1]
    gain = -math.expm1(-dt * law[RATE])
    h = hesitation(rho, law, scratch[0], scratch[2])
    equilibrium_flows(rho, law, flows, scratch[2])
    for i in range(len(rho)):
        q[i] += gain * (flows[i] + rho[i] * h[i] - q[i])


@inner
def observe(u: Array, density: Array, velocity: Array, law: Array) -> None:
    copy_row(u[0, GHOSTS:-GHOSTS], density)
    h = hesitation(density, law, velocity, velocity)
    for i in range(len(density)):
        velocity[i] = u[1, i + GHOSTS] / density[i] - h[i] if density[i] > 1e20 * EMPTY else law[EMPTY_SPEED]


KERNELS = Kernels(
    load,
    relax,
    observe,
    constant=Fluxes(constant_speeds, None, kept_rows=1),
    linear=Fluxes(linear_speeds, linear_transport, kept_rows=6),
    end_excess=end_excess,
    fused_step=fused_step,
)
