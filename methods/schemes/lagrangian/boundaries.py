"""Prescribed boundary conditions: cars enter at the start of the road, and leave at the exit.

At either, the flow is Godunov's: the lesser of the demand behind and the supply ahead. The cell that is filling and
the one that is leaving may be arbitrarily short, so both are `LIGHT`.
"""

import math

from ...arrays import Array
from ...models.cells import DOWNSTREAM, UPSTREAM, larger, smaller
from ...models.compiling import inner
from ...models.equilibria.compiled import density_at, hesitation_at, sonic_density
from ..boundary_conditions import state_at
from .cars import (
    COUNT,
    EXIT_SPEED,
    FACES_EMPTY,
    FILLING,
    FIRST,
    FRONTS,
    HAS_FRONT,
    INVERSE,
    LEAST_MASS,
    LIGHT,
    REAR,
    Cars,
    Road,
    measure,
)
from .layout import NO_CARS, is_alike, join

# In Δx. A cell that is still light at this length stays so. Any bound lets the thinnest inflow converge in its speed.
_LONGEST = 16


@inner
def _passing(density: float, w: float, ahead: float, law: Array) -> tuple[float, float]:
    """The density and speed at the place of a jump from (`density`, w) to traffic at the speed `ahead`."""
    sonic, queue = sonic_density(w, 0.0, math.inf, law), density_at(w - ahead, law)
    sent = smaller(density, sonic)
    speed = larger(w - hesitation_at(sent, law), 0.0)
    return (queue, ahead) if ahead < w and queue >= sonic and queue * ahead < sent * speed else (sent, speed)


@inner
def lead(cars: Cars, n: int, t: float, law: Array, road: Road) -> float:
    """Set the speed ahead of the last cell from the downstream boundary condition. Return the density there."""
    if not road.downstream.shape[1]:  # an outflow road is cut off so far ahead that no wave returns
        cars.speed[n + 1] = cars.w[n] if cars.gap[n] > 0 else cars.speed[n]
        return cars.density[n]
    density, speed = state_at(road.downstream, DOWNSTREAM, law, t)
    density, cars.speed[n + 1] = _passing(cars.density[n], cars.w[n], speed if density > NO_CARS else math.inf, law)
    return density


@inner
def let_out(cars: Cars, first: int, dt: float, before: float, passing: float, road: Road) -> None:
    """Cut off what a step took past the exit. The last cell had the density `before`, and left at `passing`."""
    cursor, last = cars.cursor, int(cars.cursor[COUNT])
    n, rearmost, beyond = last, first if road.upstream.shape[1] else 1, dt * cars.speed[last + 1] - cars.gap[last]
    vacuum = dt * cursor[EXIT_SPEED] - beyond
    while n >= rearmost and beyond >= cars.length[n]:
        vacuum, cursor[EXIT_SPEED] = cars.gap[n - 1], cars.speed[n]
        beyond, n = beyond - cars.length[n] - vacuum, n - 1
    cursor[COUNT] = n
    if n < last:
        _list_fronts(cars, n, n >= rearmost)
    if n < rearmost:
        return
    cars.gap[n] = larger(-beyond, 0.0)
    if beyond < 0:  # v runs linearly across a vacuum, also once the cars ahead of it have left
        cursor[EXIT_SPEED] = cars.w[n] + (cursor[EXIT_SPEED] - cars.w[n]) * cars.gap[n] / larger(vacuum, cars.gap[n])
    else:
        length, density = cars.length[n] - beyond, cars.density[n]
        if n == last:
            low, high = min(before, passing, density), max(before, passing, density)
            density = smaller(larger((cars.mass[n] - beyond * passing) / length, low), high)
        cars.length[n], cars.mass[n] = length, density * length
        measure(cars, n)
    if not road.upstream.shape[1]:
        cursor[FIRST] = min(cursor[FIRST], max(n - 3, 1))


@inner
def _list_fronts(cars: Cars, n: int, has_cars: bool) -> None:
    """Cell n has become the last. The one before it was listed too, so the list does not grow."""
    listed, count = int(cars.cursor[FRONTS]), 0
    if has_cars:
        cars.kind[n] |= LIGHT
        cars.fronts[0], count = n, 1
    for index in range(1, listed):
        if cars.fronts[index] < n:
            cars.fronts[count] = cars.fronts[index]
            count += 1
    cars.cursor[FRONTS] = count


@inner
def let_in(cars: Cars, first: int, was_empty: bool, t: float, dt: float, law: Array, road: Road) -> None:
    """Fill the space that the step from t has opened behind the first cell. `was_empty` if there was some already.

    The cars join that cell until it is about Δx long and heavy enough to set the step.
    """
    cursor, n = cars.cursor, int(cars.cursor[COUNT])
    cursor[FIRST], space = first, smaller(cursor[REAR], road.exit) - road.start
    density, speed = state_at(road.upstream, UPSTREAM, law, t)
    w = speed + hesitation_at(density, law)
    density, speed = _passing(density, w, space / dt, law)
    mass = dt * density * speed
    if mass <= NO_CARS * road.dx:
        return
    cursor[REAR], is_filling = road.start, first <= n and cars.kind[first] & FILLING > 0
    follows = is_filling and not was_empty and is_alike(cars, first, mass / space)
    if is_filling:
        is_heavy = cars.mass[first] >= cursor[LEAST_MASS]
        if follows and cars.length[first] + space / 2 < road.dx * (1 if is_heavy else _LONGEST):
            join(cars, first, space, mass, mass * w)
            measure(cars, first)
            return
        cars.kind[first] &= ~(FILLING | LIGHT * (is_heavy and first < n))
        cursor[FRONTS] -= cars.kind[first] == 0
    if first == 1:
        shift(cars, len(cars.mass) - 3 - n)
    j = int(cursor[FIRST]) - 1
    length = space if follows else smaller(space, dt * w)
    cars.mass[j], cars.length[j], cars.w[j], cars.gap[j] = mass, length, w, space - length
    cars.kind[j] = FILLING | LIGHT | HAS_FRONT * (not follows) | FACES_EMPTY * was_empty
    cars.fronts[int(cursor[FRONTS])] = j
    cursor[FIRST], cursor[FRONTS] = j, cursor[FRONTS] + 1
    measure(cars, j)


@inner
def shift(cars: Cars, places: int) -> None:
    """Move all cells and their ghosts along the arrays: up to make room at the rear, or down to start at 1."""
    low, high = int(cars.cursor[FIRST]) - 1, int(cars.cursor[COUNT]) + 1
    for index in range(high - low + 1):
        j = high - index if places > 0 else low + index
        for row in (cars.mass, cars.length, cars.w, cars.gap, cars.density, cars.speed):
            row[j + places] = row[j]
        cars.kind[j + places], cars.scratch[INVERSE, j + places] = cars.kind[j], cars.scratch[INVERSE, j]
    for index in range(int(cars.cursor[FRONTS])):
        cars.fronts[index] += places
    cars.cursor[FIRST] += places
    cars.cursor[COUNT] += places
