"""BGK: g_t + ((w − h(ρ)) g)_x = (M_g − g)/ε. Row a of `u` is the mass at node a of the grid in w."""

import math

from ...arrays import Array
from ..cells import (
    CLASSES,
    EMPTY,
    EMPTY_SPEED,
    GHOSTS,
    RATE,
    STARTS_MAXWELLIAN,
    STEEPEST,
    W_END,
    W_FIRST,
    W_START,
    W_STEP,
    checked,
    copy_row,
    fill_row,
    half_slope,
    larger,
    limited_slope,
    smaller,
    steepest_for,
    subtract_fluxes,
)
from ..compiling import inline, inner
from ..equilibria.compiled import equilibrium_speeds, hesitation, lags_of
from ..equilibria.kinetic import up_to_next_class
from ..kernels import Fluxes, Kernels


@inline
def _occupied(law: Array) -> range:
    """Most nodes serve other realisations. Their rows stay zero until `_deposit` reaches them, and are skipped."""
    return range(int(law[W_FIRST]), int(law[W_END]))


@inner
def _deposit(u: Array, mass: Array, w: Array, law: Array) -> None:
    """Share each cell's Dirac mass between its two nodes in w. A mass off the grid breaks its cell."""
    last, start, per_step = len(u) - 1, law[W_START], 1 / law[W_STEP]
    first, end = int(law[W_FIRST]), int(law[W_END])
    for i in range(len(mass) - 2 * GHOSTS):
        cell = i + GHOSTS
        if mass[cell] > EMPTY * EMPTY:  # the w of a subnormal mass has no digits
            place = (w[cell] - start) * per_step
            if 0 <= place < last:
                node = int(place)
                upper = mass[cell] * (place - node)
                u[node, cell] += mass[cell] - upper
                u[node + 1, cell] += upper
                first, end = min(first, node), max(end, node + 2)
            else:
                u[0, cell], first, end = math.nan, 0, len(u)
    law[W_FIRST], law[W_END] = first, end


@inner
def _add_maxwellian(u: Array, rho: Array, gain: float, law: Array, scratch: Array) -> None:
    classes, mass, w, so_far = int(law[CLASSES]), scratch[2], scratch[3], scratch[4]
    h = hesitation(rho, law, scratch[1], so_far)
    if classes == 0:
        equilibrium_speeds(rho, law, w)
        for i in range(len(rho)):
            mass[i], w[i] = gain * rho[i], w[i] + h[i]
        _deposit(u, mass, w, law)
        return
    fill_row(so_far, 0.0)
    for j in range(classes):
        speed, is_last = j / (classes - 1), j == classes - 1
        for i in range(len(rho)):
            # Beyond the jam density, all cars stand.
            total = rho[i] if is_last or rho[i] > 1 else up_to_next_class(rho[i], so_far[i])
            mass[i], w[i], so_far[i] = gain * (total - so_far[i]), speed + h[i], total
        _deposit(u, mass, w, law)


@inner
def load(u: Array, density: Array, momentum: Array, law: Array, scratch: Array) -> None:
    rho, w = scratch[0], scratch[1]
    for a in range(len(u)):
        fill_row(u[a], 0.0)
    law[W_FIRST], law[W_END] = len(u), 0
    copy_row(density, rho[GHOSTS:])
    if law[STARTS_MAXWELLIAN]:
        _add_maxwellian(u, rho, 1.0, law, scratch)
        return
    for i in range(len(density)):
        w[i + GHOSTS] = momentum[i] / density[i]
    _deposit(u, rho, w, law)


@inner
def _sum_nodes(u: Array, law: Array, rho: Array, deficit: Array) -> None:
    """ρ, and a number that is negative where a mass is. Three rows a pass save most of the stores."""
    fill_row(rho, 0.0)
    fill_row(deficit, 0.0)
    for a in range(int(law[W_FIRST]) // 3 * 3, min(int(law[W_END]), len(u) - 2), 3):
        for i in range(len(rho)):
            first, second, third = u[a, i], u[a + 1, i], u[a + 2, i]
            rho[i] += first + second + third
            deficit[i] += smaller(smaller(first, second), smaller(third, 0.0))
    for a in range(len(u) - len(u) % 3, int(law[W_END])):
        for i in range(len(rho)):
            rho[i] += u[a, i]
            deficit[i] += smaller(u[a, i], 0.0)


@inline
def _speed(h: float, lag: float, w_first: float, w_last: float) -> float:
    """For g ≥ 0 the Jacobian's eigenvalues lie between w_first − h − ρh′ and w_last − h."""
    return larger(abs(w_first - h - lag), abs(w_last - h))


@inner
def constant_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho, deficit, h = scratch[0], scratch[1], kept[0]
    first, last = law[W_START], law[W_START] + law[W_STEP] * (len(u) - 1)
    _sum_nodes(u, law, rho, deficit)
    copy_row(hesitation(rho, law, scratch[2], scratch[3]), h)
    lags, factor = lags_of(h, scratch[3], law)
    for i in range(len(rho)):
        bound[i] = checked(_speed(h[i], factor * lags[i], first, last), deficit[i])


@inline
def _face_factors(h_l: Array, h_r: Array, bound: Array, forward: Array, backward: Array) -> None:
    for i in range(len(bound) - 3):
        alpha = larger(bound[i + 1], bound[i + 2])
        forward[i], backward[i] = alpha - h_l[i + 1], -alpha - h_r[i + 2]


@inner
def constant_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    flux, forward, backward = scratch[0, GHOSTS:], scratch[1, GHOSTS:], scratch[2, GHOSTS:]
    _face_factors(kept[0], kept[0], bound, forward, backward)
    for a in _occupied(law):
        g, w = u[a], law[W_START] + a * law[W_STEP]
        for i in range(len(g) - 3):
            flux[i] = larger(w + forward[i], 0.0) * g[i + 1] + smaller(w + backward[i], 0.0) * g[i + 2]
        subtract_fluxes(g, flux, ratio)


@inner
def linear_speeds(u: Array, kept: Array, bound: Array, law: Array, scratch: Array) -> None:
    rho, step, deficit, behind, ahead = kept[2], kept[3], scratch[0], scratch[1], scratch[2]
    first, last = law[W_START], law[W_START] + law[W_STEP] * (len(u) - 1)
    _sum_nodes(u, law, rho, deficit)
    steepest = law[STEEPEST]
    for i in range(len(rho) - 2):
        step[i + 1] = half_slope(rho, i, steepest)
    for i in range(len(rho)):
        behind[i], ahead[i] = rho[i] + step[i], rho[i] - step[i]
    h_l, h_r = kept[0], kept[1]
    copy_row(hesitation(behind, law, scratch[3], scratch[4]), h_l)
    copy_row(hesitation(ahead, law, scratch[3], scratch[5]), h_r)
    (lag_l, factor), (lag_r, _) = lags_of(h_l, scratch[4], law), lags_of(h_r, scratch[5], law)
    for i in range(len(rho)):
        speed = larger(_speed(h_l[i], factor * lag_l[i], first, last), _speed(h_r[i], factor * lag_r[i], first, last))
        bound[i] = checked(speed, deficit[i])


@inner
def _share_slopes(g: Array, inverse: Array, tilt: Array, slopes: Array) -> None:
    """The limited slopes of g/ρ, in the cells from 1 on."""
    for i in range(len(g) - 2):
        before, own, after = g[i] * inverse[i], g[i + 1] * inverse[i + 1], g[i + 2] * inverse[i + 2]
        slopes[i] = limited_slope(own - before, after - own, steepest_for(tilt[i + 1]))


@inner
def linear_transport(u: Array, kept: Array, bound: Array, ratio: float, law: Array, scratch: Array) -> None:
    """Reconstruct ρ and the shares g/ρ, whose slopes are scaled to sum to zero.

    One speed a cell makes each row of g a narrow spike in x. Limiting those rows on their own would
    spoil their sum, and the scheme would be first order on smooth traffic.
    """
    rho, step, flux, forward, backward = kept[2], kept[3], scratch[0], scratch[1], scratch[2]
    inverse, tilt, slopes, rising, falling = scratch[3], scratch[4], scratch[5], scratch[6], scratch[7]
    left, right, cells = scratch[8], scratch[9], len(rho) - 2
    _face_factors(kept[0], kept[1], bound, forward, backward)
    for i in range(len(rho)):
        inverse[i] = 1 / (rho[i] + EMPTY)
        tilt[i] = step[i] * inverse[i]
    fill_row(rising, EMPTY)
    fill_row(falling, EMPTY)
    for a in _occupied(law):
        _share_slopes(u[a], inverse, tilt, slopes)
        for i in range(cells):
            rising[i] += larger(slopes[i], 0.0)
            falling[i] -= smaller(slopes[i], 0.0)
    for i in range(cells):
        balanced = 0.5 * smaller(rising[i], falling[i])
        rising[i], falling[i] = balanced / rising[i], balanced / falling[i]
    for a in _occupied(law):
        g, w = u[a], law[W_START] + a * law[W_STEP]
        _share_slopes(g, inverse, tilt, slopes)
        for i in range(cells):
            slope = larger(slopes[i], 0.0) * rising[i] + smaller(slopes[i], 0.0) * falling[i]
            lean = tilt[i + 1]
            change = lean * g[i + 1] + (1 - lean * lean) * rho[i + 1] * slope
            left[i], right[i] = g[i + 1] + change, g[i + 1] - change
        for i in range(cells - 1):
            flux[i] = larger(w + forward[i], 0.0) * left[i] + smaller(w + backward[i], 0.0) * right[i + 1]
        subtract_fluxes(g, flux, ratio)


@inner
def relax(u: Array, dt: float, law: Array, scratch: Array) -> None:
    rho, gain = scratch[0], -math.expm1(-dt * law[RATE])
    fill_row(rho, 0.0)
    for a in _occupied(law):
        for i in range(len(rho)):
            g = u[a, i]
            rho[i] += g
            # Masses that decay for ever would reach the subnormal range, where arithmetic is slow.
            u[a, i] = 0.0 if abs(g) < EMPTY else (1 - gain) * g
    _add_maxwellian(u, rho, gain, law, scratch)


@inner
def observe(u: Array, density: Array, velocity: Array, law: Array) -> None:
    fill_row(density, 0.0)
    for a in _occupied(law):
        for i in range(len(density)):
            density[i] += u[a, i + GHOSTS]
    h = hesitation(density, law, velocity, velocity)
    for i in range(len(density)):
        velocity[i] = -h[i] * density[i]
    for a in _occupied(law):
        w = law[W_START] + a * law[W_STEP]
        for i in range(len(density)):
            velocity[i] += w * u[a, i + GHOSTS]
    for i in range(len(density)):
        velocity[i] = velocity[i] / density[i] if density[i] > 1e20 * EMPTY else law[EMPTY_SPEED]


KERNELS = Kernels(
    load,
    relax,
    observe,
    constant=Fluxes(constant_speeds, constant_transport, kept_rows=1),
    linear=Fluxes(linear_speeds, linear_transport, kept_rows=4),
)
