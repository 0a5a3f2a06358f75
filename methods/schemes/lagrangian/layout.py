"""From the initial data to cells. They are about Δx long, and longer where too few cars would make the step tiny."""

import math

from ...arrays import Array
from ...models.cells import DOWNSTREAM, EMPTY, RATE, UPSTREAM
from ...models.compiling import inner
from ...models.equilibria.compiled import density_at, hesitation_at, lag_at, speed_at
from ..boundary_conditions import state_at
from .cars import COUNT, FACES_EMPTY, FRONTS, HAS_FRONT, LIGHT, REAR, Cars, Road, Stretches

NO_CARS = 1e20 * EMPTY
# Cells are heavy enough that a step stays above Δx over this many times the highest w.
_SHORTEST_STEP = 8.0
# Densities that differ by more than this factor share no cell: it would spread the denser cars over the other's road.
_CONTRAST = 16.0
# Thin traffic before an open road gets this many more cells, so that its shock has a state behind it. They may
# take up to `_FARTHEST` lengths of the road: beyond that, positions would lose more digits than the cars are worth.
SPARE_CELLS, _FARTHEST = 4, 1e3


@inner
def _widened(extremes: tuple[float, float], rho: float, w: float, law: Array) -> tuple[float, float]:
    """The highest w and the lowest v, with those of one more state and of the equilibrium that it tends to."""
    if rho <= NO_CARS:
        return extremes
    h = hesitation_at(rho, law)
    aim = speed_at(rho, law) if law[RATE] > 0 else w - h
    return max(extremes[0], w, aim + h), min(extremes[1], w - h, aim)


@inner
def least_mass(data: Stretches, k: int, law: Array, road: Road) -> float:
    """A wave crosses a cell of mass m at the rate ρ²h′/m. ρ is highest where the highest w meets the lowest v."""
    extremes = 0.0, math.inf
    for i in range(data.lengths.shape[1]):
        if data.density[k, i] * data.lengths[k, i] > 0:
            extremes = _widened(extremes, data.density[k, i], data.momentum[k, i] / data.density[k, i], law)
    for series, index in ((road.upstream, UPSTREAM), (road.downstream, DOWNSTREAM)):
        for row in range(series.shape[1]):
            rho, speed = state_at(series, index, law, series[0, row])
            found = _widened(extremes, rho, speed + hesitation_at(rho, law), law)
            extremes = found[0] if index == UPSTREAM else extremes[0], found[1]  # no car enters downstream
    fastest, slowest = extremes
    h = max(fastest - slowest, 0.0)
    densest = density_at(h, law)
    return densest * lag_at(densest, h, law) * road.dx / (_SHORTEST_STEP * max(fastest, 1.0))


@inner
def is_alike(cars: Cars, j: int, density: float) -> bool:
    ratio = density * cars.length[j] / cars.mass[j]
    return 1 / _CONTRAST < ratio < _CONTRAST


@inner
def join(cars: Cars, j: int, length: float, mass: float, momentum: float) -> None:
    total = cars.mass[j] + mass
    cars.w[j] = (cars.w[j] * cars.mass[j] + momentum) / total
    cars.mass[j], cars.length[j] = total, cars.length[j] + length


@inner
def _end_platoon(cars: Cars, n: int, first: int, least: float) -> int:
    """The platoon of cells `first` to n is complete. A last cell that is too light joins the one behind, if it can."""
    if n < first or cars.mass[n] >= least:
        return n
    if n > first and is_alike(cars, n - 1, cars.mass[n] / cars.length[n]):
        join(cars, n - 1, cars.length[n], cars.mass[n], cars.mass[n] * cars.w[n])
        return n - 1
    cars.kind[n] |= LIGHT | HAS_FRONT
    return n


@inner
def lay_out(cars: Cars, data: Stretches, k: int, least: float, road: Road) -> None:
    """Split long stretches, join light ones, and make gaps of empty ones. No cell holds a jump."""
    n, first, rear, stretches = 0, 1, data.start[k], data.lengths.shape[1]
    for i in range(stretches):
        length, rho, q = data.lengths[k, i], data.density[k, i], data.momentum[k, i]
        is_lead = i == stretches - 1 and not road.periodic and road.exit == math.inf
        stands_alone = data.are_constant or is_lead or length > 1.5 * road.dx
        is_empty = rho * length <= NO_CARS * road.dx
        if i == 0 and not (road.periodic or is_empty or road.upstream.shape[1] > 0) and rho * road.dx < least:
            more = min(SPARE_CELLS * least / rho, _FARTHEST * road.length)
            length, rear = length + more, rear - more
        if is_empty or stands_alone or (n >= first and cars.mass[n] < least and not is_alike(cars, n, rho)):
            n = _end_platoon(cars, n, first, least)
            first = n + 1
        if is_empty:
            if n == 0:
                rear += length
            elif length > 0:
                cars.gap[n] += math.inf if is_lead else length
                cars.kind[n] |= HAS_FRONT | FACES_EMPTY
        elif n >= first and cars.mass[n] < least:
            join(cars, n, length, rho * length, q * length)
        else:
            parts = 1
            if stands_alone and not is_lead:
                parts = int(max(min(length / road.dx + 0.5, rho * length / (1.001 * least + EMPTY)), 1.0))
            for j in range(n + 1, n + parts + 1):
                cars.length[j], cars.mass[j], cars.w[j] = length / parts, rho * (length / parts), q / rho
                cars.gap[j], cars.kind[j] = 0.0, 0
            n += parts
            if stands_alone:
                if not is_lead:
                    n = _end_platoon(cars, n, first, least)
                    cars.kind[n] |= HAS_FRONT * data.are_constant
                first = n + 1
        if i == data.jumps[k] and n > 0:
            n = _end_platoon(cars, n, first, least)
            cars.kind[n] |= HAS_FRONT
            first = n + 1
    n = _end_platoon(cars, n, first, least)
    if road.periodic and n > 0:  # the data may jump where the ring closes
        cars.gap[n] += rear - data.start[k]
        cars.kind[n] |= HAS_FRONT | FACES_EMPTY * (rear > data.start[k])
    if road.exit < math.inf and n > 0:
        cars.kind[n] |= LIGHT
    fronts = 0
    for j in range(n, 0, -1):
        if cars.kind[j]:
            cars.fronts[fronts] = j
            fronts += 1
    cars.cursor[COUNT], cars.cursor[FRONTS], cars.cursor[REAR] = n, fronts, rear
