"""The compiled time loop. A cell keeps its mass, and its rear moves at v − ½ (1 − c Δt) σ.

c is the rate at which the backward wave crosses the cell, and σ the limited difference of v. Lengths are the state
and not positions, so a nearly empty cell keeps its digits. Two half relaxations between steps are done as one.
"""

import math

from ...arrays import Array
from ...models.cells import (
    HESITATION_BLOCK,
    PACE,
    RATE,
    RELAXED_SLOPE,
    STEEPEST,
    as_bits,
    from_bits,
    larger,
    limited_slope,
    smaller,
)
from ...models.compiling import Kernel, entry_point, inline, inner
from ...models.equilibria.compiled import density_at, equilibrium_flows, for_each_hesitation, hesitation
from ...models.equilibria.laws import HesitationKernels
from ..marching import BROKEN_STATE, DONE, PAUSED, STEP_TOO_LONG
from ..scheme import Outputs
from .boundaries import lead, let_in, let_out, shift
from .cars import (
    COUNT,
    EXIT_SPEED,
    FIRST,
    FRONTS,
    HAS_FRONT,
    HESITATION,
    INVERSE,
    IS_UNDER_WAY,
    LEAST_MASS,
    LIGHT,
    MEMBER,
    NEXT,
    OUTPUT,
    REAR,
    REAR_SPEED,
    RELAXED,
    SPARE,
    STEP,
    TIME,
    UPDATES,
    WAVE_RATE,
    Cars,
    Road,
    Stretches,
    measure,
)
from .layout import lay_out, least_mass
from .remap import remap

# One more status: the arrays are half full, and the loop goes on once they are larger.
CROWDED = STEP_TOO_LONG + 1


@inner
def _last_quiet(cars: Cars, n: int) -> int:
    """The last cell but one of the uniform traffic at the rear, or 1."""
    j = 1
    while j <= n and not cars.kind[j] and cars.mass[j] == cars.mass[1] and cars.length[j] == cars.length[1]:
        if cars.w[j] != cars.w[1]:
            break
        j += 1
    return max(j - 2, 1)


@inline
def _find_speeds(cars: Cars, first: int, n: int, h: Array, gain: float, law: Array, periodic: bool) -> None:
    """Relax w by the share `gain`, and fill `speed` and its ghosts. Here and below, `h` starts at cell `first`."""
    rho, w, v = cars.density[first : n + 1], cars.w[first : n + 1], cars.speed[first : n + 1]
    if gain > 0:
        flows = cars.scratch[NEXT, first : n + 1]
        equilibrium_flows(rho, law, flows, cars.scratch[SPARE, first : n + 1])
        for i in range(len(v)):
            w[i] += gain * (flows[i] / rho[i] + h[i] - w[i])
    for i in range(len(v)):
        v[i] = w[i] - h[i]
    if periodic:
        cars.speed[0], cars.speed[n + 1] = cars.speed[n], cars.speed[1]
    else:  # an empty road ahead holds nobody back
        cars.speed[first - 1], cars.speed[n + 1] = cars.speed[first], cars.w[n] if cars.kind[n] else cars.speed[n]


def _rates_under(hesitation_law: HesitationKernels) -> Kernel:
    braking_wave = hesitation_law.braking_wave

    @inner
    def rates(rows: tuple, least_slope: float, law: Array) -> float:
        """Replace the lags in the row `rate` by the rates c, and return the highest."""
        (rho, h, v, inverse, rate), number, top = rows, law[HESITATION_BLOCK + 1], 0
        for i in range(len(rho)):
            wave = braking_wave(rho[i], h[i], rate[i], larger(v[i] - v[i + 1], 0.0), number, law)
            wave = larger(wave, least_slope * rho[i])
            rate[i] = wave * inverse[i]
            top = max(top, as_bits(abs(wave * inverse[i])))
        return from_bits(top)

    return rates


_rates = for_each_hesitation(_rates_under, 2)


@inline
def _find_rates(
    cars: Cars, first: int, n: int, h: Array, gain: float, longest: float, law: Array, periodic: bool
) -> float:
    """Fill the rates c, and return the highest. That of a braking cell is the shock's, whose state no cell has yet."""
    for _ in range(1 + periodic):
        for index in range(int(cars.cursor[FRONTS])):
            j = cars.fronts[index]
            if cars.kind[j] & LIGHT:
                cars.scratch[INVERSE, j] = 0.0
                # It may collapse within the step, and then its follower meets its leader.
                if cars.length[j] + cars.gap[j] < 2 * longest * (cars.speed[j] - cars.speed[j + 1]):
                    cars.speed[j] = cars.speed[j + 1]
        if periodic:
            cars.speed[n + 1] = cars.speed[1]
    rho, v = cars.density[first : n + 1], cars.speed[first:]
    inverse, rate = cars.scratch[INVERSE, first:], cars.scratch[WAVE_RATE, first:]
    # Where relaxation is faster than a step, waves run as in LWR, at ρ|V′| against the cars.
    return _rates((rho, h, v, inverse, rate), gain * law[RELAXED_SLOPE], law)


@inline
def _move_fronts(cars: Cars, first: int, n: int, h: Array, dt: float, law: Array, periodic: bool) -> None:
    """Find the new length and gap of each cell whose front moves at its w, unless its leader is in the way.

    A light cell gets no farther than the length at which it keeps pace with its front, and its rear moves to suit.
    """
    rear_speed, lengths, gaps = cars.scratch[REAR_SPEED], cars.scratch[NEXT], cars.scratch[SPARE]
    for _ in range(1 + periodic):
        for index in range(int(cars.cursor[FRONTS])):
            j = cars.fronts[index]
            front, length = rear_speed[j + 1] + cars.gap[j] / dt, cars.length[j]
            if cars.kind[j] & HAS_FRONT:
                front = smaller(cars.w[j], front)
                if h[j - first] == 0 and cars.speed[j + 1] > cars.speed[j] and not cars.kind[j] & LIGHT:
                    rear_speed[j] = cars.speed[j]  # its cars have reached their w, so it must stretch no further
            gaps[j] = larger(cars.gap[j] + dt * (rear_speed[j + 1] - front), 0.0)
            if cars.kind[j] & LIGHT:
                free = length + dt * (front - cars.w[j] + h[j - first])
                rho = density_at(cars.w[j] - front, law)
                settled = cars.mass[j] / rho if rho > 0 and front <= cars.w[j] else math.inf
                lengths[j] = smaller(larger(free, smaller(length, settled)), larger(length, settled))
                rear_speed[j] = front - (lengths[j] - length) / dt
            else:
                lengths[j] = length + dt * (front - rear_speed[j])
        if periodic and rear_speed[n + 1] != rear_speed[1]:
            rear_speed[n + 1] = rear_speed[1]
        else:
            break


@inline
def _move(cars: Cars, first: int, n: int, h: Array, dt: float, law: Array, periodic: bool) -> None:
    v, rate, s = cars.speed[first - 1 :], cars.scratch[WAVE_RATE, first : n + 1], cars.scratch[REAR_SPEED, first:]
    steepest = law[STEEPEST]
    for i in range(len(rate)):
        s[i] = v[i + 1] - 0.5 * (1 - dt * rate[i]) * limited_slope(v[i + 1] - v[i], v[i + 2] - v[i + 1], steepest)
    s[len(rate)] = s[0] if periodic else cars.speed[n + 1]
    _move_fronts(cars, first, n, h, dt, law, periodic)
    mass, length, rho = cars.mass[first:], cars.length[first:], cars.density[first:]
    inverse = cars.scratch[INVERSE, first:]
    for i in range(len(rate)):
        new = length[i] + dt * (s[i + 1] - s[i])
        length[i], inverse[i], rho[i] = new, 1 / new, mass[i] * (1 / new)
    for index in range(int(cars.cursor[FRONTS])):
        j = cars.fronts[index]
        cars.length[j], cars.gap[j] = cars.scratch[NEXT, j], cars.scratch[SPARE, j]
        measure(cars, j)
    cars.cursor[REAR] += dt * s[0]
    if first > 1 and length[1] != length[0]:  # news travels by at most a cell a step
        cars.cursor[FIRST] = first - 1


@inner
def _first_bad_place(cars: Cars, n: int) -> float:
    """Where the first broken cell starts, or infinity."""
    x = cars.cursor[REAR]
    for j in range(1, n + 1):
        if not (0 < cars.density[j] < math.inf and abs(cars.speed[j]) < math.inf):
            return x if abs(x) < math.inf else -math.inf
        x += cars.length[j] + cars.gap[j]
    return math.inf


@entry_point
def drive(cars: Cars, data: Stretches, laws: Array, windows: Array, road: Road, out: Outputs) -> tuple:
    """Advance the members one by one, from the cursor on.

    Returns (status, member, time, detail). The detail is the place of a breakdown, or the speed that a step misses.
    """
    cursor, left = cars.cursor, road.updates
    has_entrance, has_exit = road.upstream.shape[1] > 0, road.exit < math.inf
    for k in range(int(cursor[MEMBER]), len(laws)):
        law, pace, relaxation = laws[k], laws[k, PACE], laws[k, RATE] / laws[k, PACE]
        longest = road.dx if relaxation > 0 or has_exit else 4 * road.dx
        if not cursor[IS_UNDER_WAY]:
            cursor[TIME], cursor[RELAXED], cursor[STEP] = 0.0, 0.0, road.fixed_step * pace or longest
        while cursor[OUTPUT] < len(out.times):
            t, index = cursor[TIME], int(cursor[OUTPUT])
            if left <= 0:
                cursor[MEMBER] = k
                return PAUSED, k, t / pace, 0.0
            if not cursor[IS_UNDER_WAY]:  # joining cells would blur the output at t = 0
                cursor[IS_UNDER_WAY] = out.times[index] > 0
                cursor[LEAST_MASS] = least_mass(data, k, law, road) if out.times[index] > 0 else 0.0
                lay_out(cars, data, k, cursor[LEAST_MASS], road)
                for j in range(1, int(cursor[COUNT]) + 1):
                    measure(cars, j)
                is_stirred = road.periodic or relaxation > 0 or has_entrance
                cursor[FIRST], cursor[EXIT_SPEED] = 1 if is_stirred else _last_quiet(cars, int(cursor[COUNT])), 1.0
            if has_entrance and 2 * (cursor[COUNT] - cursor[FIRST]) + 16 > len(cars.mass):
                cursor[MEMBER] = k
                return CROWDED, k, t / pace, 0.0
            n, remaining = int(cursor[COUNT]), out.times[index] * pace - t
            has_arrived = remaining <= 1e-12 * t
            middle = larger(t + (0.0 if has_arrived else smaller(cursor[STEP], remaining) / 2), cursor[RELAXED])
            gain = -math.expm1((cursor[RELAXED] - middle) * relaxation) if relaxation > 0 else 0.0
            first = 1 if has_arrived and not has_entrance else int(cursor[FIRST])
            own, lags = cars.scratch[HESITATION, first : n + 1], cars.scratch[WAVE_RATE, first : n + 1]
            h = hesitation(cars.density[first : n + 1], law, own, lags)
            _find_speeds(cars, first, n, h, gain, law, road.periodic)
            cursor[RELAXED], left = middle, left - (n - first) - 50
            at_exit = cars.density[n], lead(cars, n, middle / pace, law, road) if has_exit and n >= first else 0.0
            top = 0.0 if has_arrived else _find_rates(cars, first, n, h, gain, longest, law, road.periodic)
            if has_arrived or not top < math.inf:
                if has_exit:
                    cars.speed[n + 1] = cursor[EXIT_SPEED]
                if has_entrance:
                    shift(cars, 1 - first)
                place = _first_bad_place(cars, int(cursor[COUNT]))
                if place < math.inf or not top < math.inf:
                    return BROKEN_STATE, k, t / pace, place
                remap(
                    cars,
                    math.inf if data.are_constant else t,
                    law,
                    windows[min(k, len(windows) - 1)],
                    road,
                    out,
                    k,
                    index,
                )
                cursor[OUTPUT], left = index + 1, left - 20 * out.density.shape[2]
                continue
            cursor[STEP] = road.fixed_step * pace or road.cfl / larger(top, road.cfl / longest)
            dt = smaller(cursor[STEP], remaining)
            if top * dt > 1 + 1e-9:
                return STEP_TOO_LONG, k, t / pace, top * road.dx * pace
            was_empty = cursor[REAR] > road.start
            if n >= first:
                _move(cars, first, n, h, dt, law, road.periodic)
                if has_exit:
                    let_out(cars, first, dt, at_exit[0], at_exit[1], road)
            if has_entrance:
                let_in(cars, first, was_empty, (t + dt / 2) / pace, dt, law, road)
            cursor[TIME] = t + dt
            cursor[UPDATES] += n + 1 - first
        cursor[IS_UNDER_WAY], cursor[OUTPUT] = 0, 0
    return DONE, len(laws), 0.0, 0.0
