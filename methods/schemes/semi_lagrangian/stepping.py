"""The compiled time loop. What crosses a face in a step is what lay between it and its departure point.

Each class has its own departure points, since it drives at w − h. Drivers react to the traffic ahead (Hilliges and
Weidlich, 1995), so h at a face is that of the cell after it, half a step on. Where the density drops, h is
raised to give Godunov's flow. Two half relaxations between steps are done as one.

Row a of `g` is the mass of class a, with two ghost cells at each end.
"""

import math
from typing import NamedTuple

from ...arrays import Array
from ...models.cells import (
    CLASSES,
    EMPTY,
    GHOSTS,
    NEGATIVE,
    PACE,
    RATE,
    STEEPEST,
    as_bits,
    copy_row,
    fill_ghosts,
    fill_row,
    from_bits,
    larger,
    limited_slope,
    smaller,
)
from ...models.compiling import entry_point, inner
from ...models.equilibria.compiled import equilibrium_speeds, hesitation, hesitation_at, lags_of, sonic_density
from ...models.equilibria.kinetic import up_to_next_class
from ..marching import BROKEN_STATE, DONE, PAUSED, STEP_TOO_LONG

# The entries of a member's cursor. Times are distances at the free speed, and g has relaxed up to RELAXED. The road
# is uniform before the cell FIRST and from END on, so a step passes over those between.
CURSOR_SIZE = 5
TIME, RELAXED, FIRST, END, UPDATES = range(CURSOR_SIZE)
# The uniform cells at each end of that stretch. A step carries a change over two cells.
GUARD = 4
# A smaller change, relative to the density, is round-off and no wave.
_QUIET = 1e-13
# Across a smaller drop in density at a face, Godunov's flux would change nothing visible, and it does not vectorise.
_SLIGHT_DROP = 1e-4
# The least speed in a harmonic mean. So a class that stands counts once it is more than a trace of this share.
_STANDING = 1e-6

SCRATCH_ROWS = 9
_DENSITY, _HESITATION, _LAG, _TOTAL, _MOMENTUM, _SHIFT, _SQUEEZE, _AT_REAR, _AT_FRONT = range(SCRATCH_ROWS)


class Grid(NamedTuple):
    dx: float
    periodic: bool
    cfl: float
    cfl_limit: float
    fixed_step: float  # 0 for steps by the CFL number
    own: int  # the classes before those of the evenly spaced nodes
    updates: float  # before a pause


@inner
def _widened(g: Array, first: int, end: int) -> tuple[int, int]:
    """The stretch, with more uniform cells at an end that a wave has come near."""
    rear = front = rear_change = front_change = 0.0
    for a in range(len(g)):
        rear, rear_change = rear + g[a, first], rear_change + abs(g[a, first + GUARD - 1] - g[a, first])
        front, front_change = front + g[a, end - 1], front_change + abs(g[a, end - GUARD] - g[a, end - 1])
    wider_first = max(first - GUARD * (rear_change > _QUIET * rear), GHOSTS)
    wider_end = min(end + GUARD * (front_change > _QUIET * front), g.shape[1] - GHOSTS)
    _continue_uniformly(g, wider_first - GHOSTS, first, end, wider_end + GHOSTS)
    return wider_first, wider_end


@inner
def _continue_uniformly(g: Array, start: int, first: int, end: int, stop: int) -> None:
    for a in range(len(g)):
        fill_row(g[a, start:first], g[a, first])
        fill_row(g[a, end:stop], g[a, end - 1])


@inner
def _fastest(h: Array, w: Array, law: Array, scratch: Array) -> float:
    """A bound on |v| + ρh′, at which a cell is emptied or blocked, and on h, the spread of one class's speeds."""
    (lags, factor), slowest, fastest, top = lags_of(h, scratch[_LAG], law), w[0], w[0], 0
    for a in range(len(w)):
        slowest, fastest = min(slowest, w[a]), max(fastest, w[a])
    for i in range(len(h)):
        top = max(top, as_bits(abs(larger(h[i], larger(fastest - h[i], h[i] - slowest) + factor * lags[i]))))
    return from_bits(top)


@inner
def _relax(g: Array, w: Array, own: int, cells: slice, h: Array, gain: float, law: Array, scratch: Array) -> None:
    """Move the share `gain` of every class to the Maxwellian. It lies on the one node, or between two of several."""
    rho, so_far, speeds, classes = scratch[_DENSITY, : len(h)], scratch[_TOTAL], scratch[_MOMENTUM], int(law[CLASSES])
    for a in range(len(g)):
        row = g[a, cells]
        for i in range(len(row)):
            row[i] *= 1 - gain
    nodes = g[own:, cells]
    if len(nodes) == 1:
        row = g[own, cells]
        for i in range(len(row)):
            row[i] += gain * rho[i]
        return
    per_step, highest = 1 / (w[own + 1] - w[own]), len(nodes) - 1
    fill_row(so_far[: len(h)], 0.0)
    if not classes:
        equilibrium_speeds(rho, law, speeds)
    for j in range(max(classes, 1)):
        for i in range(len(rho)):
            total = rho[i] if j >= classes - 1 or rho[i] > 1 else up_to_next_class(rho[i], so_far[i])
            speed = j / (classes - 1) if classes else speeds[i]
            mass, place, so_far[i] = gain * (total - so_far[i]), (speed + h[i] - w[own]) * per_step, total
            if 0 <= place < highest:
                nodes[int(place), i] += mass * (1 - (place - int(place)))
                nodes[int(place) + 1, i] += mass * (place - int(place))
            elif mass > EMPTY:
                nodes[0, i] = math.nan


@inner
def _find_slopes(g: Array, w: Array, cells: slice, steepest: float, slopes: Array, scratch: Array) -> None:
    """Each class's limited slope, and their sums, from the second of the `cells` on."""
    size = cells.stop - cells.start - 2
    total, momentum, momentum_slope = scratch[_TOTAL, :size], scratch[_MOMENTUM, :size], scratch[_AT_FRONT, :size]
    fill_row(total, 0.0)
    fill_row(momentum, 0.0)
    fill_row(momentum_slope, 0.0)
    for a in range(len(g)):
        row, slope, own_w = g[a, cells], slopes[a], w[a]
        for i in range(size):
            slope[i] = limited_slope(row[i + 1] - row[i], row[i + 2] - row[i + 1], steepest)
        for i in range(size):
            total[i] += slope[i]
            momentum[i] += own_w * row[i + 1]
            momentum_slope[i] += own_w * slope[i]


@inner
def _equivalent_w(g: Array, w: Array, cell: int, h: float) -> float:
    """The w of one class whose slowest wave would run the same way as that of the cell's cars.

    All waves run forward only if the harmonic mean of the speeds is above ρh′. By the arithmetic mean, h would be
    taken from behind while slow cars among fast ones still send a wave back, and that wave would grow.
    """
    density = slowness = 0.0
    for a in range(len(g)):
        density, slowness = density + g[a, cell], slowness + g[a, cell] / larger(w[a] - h, _STANDING)
    return h + density / (slowness + EMPTY)


@inner
def _face_hesitations(g: Array, w: Array, cells: slice, h: Array, ratio: float, law: Array, scratch: Array) -> None:
    """Replace `h` by that at the rear of each cell from the second on, half a step later. Fill `_SHIFT` and `_SQUEEZE`.

    One speed a cell makes each class a narrow spike in x, so their own slopes do not add up to second order. The
    shift, times a class's mass, makes them add up to that of ρ. The squeeze is the cars' compression in half a step.
    """
    size, (lags, factor), rho = len(h) - 2, lags_of(h, scratch[_LAG], law), scratch[_DENSITY]
    total, momentum, shift, squeeze = scratch[_TOTAL], scratch[_MOMENTUM], scratch[_SHIFT], scratch[_SQUEEZE]
    at_rear, at_front = scratch[_AT_REAR, :size], scratch[_AT_FRONT, :size]
    steepest = law[STEEPEST]
    for i in range(size):
        at_rear[i] = limited_slope(rho[i + 1] - rho[i], rho[i + 2] - rho[i + 1], steepest)
    for i in range(size):
        inverse = 1 / (rho[i + 1] + EMPTY)
        shift[i] = (at_rear[i] - total[i]) * inverse
        squeeze[i] = 1 + 0.5 * ratio * (factor * lags[i + 1]) * at_rear[i] * inverse
    for i in range(size):
        slope = at_rear[i]
        flow_slope = at_front[i] + shift[i] * momentum[i] - (h[i + 1] + factor * lags[i + 1]) * slope
        centre = rho[i + 1] - 0.5 * ratio * flow_slope
        at_rear[i], at_front[i] = larger(centre - 0.5 * slope, 0.0), centre + 0.5 * slope
    copy_row(hesitation(at_rear, law, total[:size], scratch[_LAG]), h)
    for i in range(size - 1):
        if at_front[i] - at_rear[i + 1] > _SLIGHT_DROP:  # a queue discharges no faster than through its fan
            own_w = _equivalent_w(g, w, cells.start + i + 1, hesitation_at(at_front[i], law))
            fan = sonic_density(own_w, at_rear[i + 1], at_front[i], law)
            h[i + 1] = own_w - fan * (own_w - hesitation_at(fan, law)) / at_front[i]


@inner
def _transport(g: Array, w: Array, cells: slice, ahead: Array, ratio: float, slopes: Array, scratch: Array) -> None:
    """`ratio` is Δt/Δx. No line falls below zero, so no more leaves a cell than it holds."""
    size, shift, squeeze, crossing = len(ahead), scratch[_SHIFT], scratch[_SQUEEZE], scratch[_MOMENTUM]
    for a in range(len(g)):
        row, half, own_w = g[a, cells][1:], slopes[a], w[a]
        for i in range(size):
            half[i] = larger(smaller(0.5 * (half[i] + shift[i] * row[i]), row[i]), -row[i])
        for i in range(size - 1):
            travel = ratio * (own_w - ahead[i + 1])
            forward = smaller(larger(travel * squeeze[i], 0.0), 1.0)
            backward = smaller(larger(-travel * squeeze[i + 1], 0.0), 1.0)
            sent = forward * (row[i] + (1 - forward) * half[i])
            crossing[i] = sent - backward * (row[i + 1] - (1 - backward) * half[i + 1])
        for i in range(size - 2):
            mass = row[i + 1] - (crossing[i + 1] - crossing[i])
            # Masses that fade for ever would reach the subnormal range, where arithmetic is slow.
            row[i + 1] = 0.0 if (mass < EMPTY) & (mass > NEGATIVE) else mass


@entry_point
def advance(g: Array, w: Array, laws: Array, cursors: Array, until: float, grid: Grid, work: tuple) -> tuple:
    """Bring each member from its cursor to the time `until`. Returns (status, member, time, speed)."""
    left, (slopes, scratch) = grid.updates, work
    for k in range(len(g)):
        own, law, cursor, pace = g[k], laws[k], cursors[k], laws[k, PACE]
        while cursor[RELAXED] < until * pace:
            t, first, end = cursor[TIME], int(cursor[FIRST]), int(cursor[END])
            if left <= 0:
                return PAUSED, k, t / pace, 0.0
            if grid.periodic:
                for a in range(len(own)):
                    fill_ghosts(own[a], True)
            else:
                first, end = _widened(own, first, end)
            cells, rho = slice(first - GHOSTS, end + GHOSTS), scratch[_DENSITY, : end - first + 2 * GHOSTS]
            fill_row(rho, 0.0)
            for a in range(len(own)):
                row = own[a, cells]
                for i in range(len(rho)):
                    rho[i] += row[i]
            h = scratch[_HESITATION, : len(rho)]
            copy_row(hesitation(rho, law, scratch[_TOTAL, : len(rho)], scratch[_LAG]), h)
            speed, remaining = _fastest(h, w[k], law, scratch), until * pace - t
            if not speed < math.inf:
                return BROKEN_STATE, k, t / pace, 0.0
            dt = min(grid.fixed_step * pace or grid.cfl * grid.dx / (speed + EMPTY), remaining)
            dt = dt if remaining > 1e-12 * t else 0.0
            if speed * dt > grid.cfl_limit * grid.dx * (1 + 1e-9):
                return STEP_TOO_LONG, k, t / pace, speed * pace
            middle = t + dt / 2 if dt > 0 else until * pace
            if law[RATE] > 0:
                gain = -math.expm1((cursor[RELAXED] - middle) * law[RATE] / pace)
                _relax(own, w[k], grid.own, cells, h, gain, law, scratch)
            if dt > 0:
                _find_slopes(own, w[k], cells, law[STEEPEST], slopes, scratch)
                _face_hesitations(own, w[k], cells, h, dt / grid.dx, law, scratch)
                _transport(own, w[k], cells, h[:-2], dt / grid.dx, slopes, scratch)
                cursor[UPDATES] += len(own) * (end - first)
            else:
                _continue_uniformly(own, 0, first, end, own.shape[1])
            cursor[TIME], cursor[RELAXED], cursor[FIRST], cursor[END] = t + dt, middle, first, end
            left -= len(own) * (end - first + 50)
    return DONE, len(g), 0.0, 0.0
