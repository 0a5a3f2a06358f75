"""The count of vehicles at prescribed boundaries.

An end lets through at most the demand of the state upstream of the road, or the supply of the state downstream.
So M there is the larger of what that flow gives and what arrives from within: from t = 0, or from the other end.
It is found at given times and taken as linear between them, which is the only approximation.
"""

import math

from ..arrays import Array
from ..models.compiling import inner
from . import flow_table
from .characteristics import ORIGIN, append, reached
from .flow_table import DENSITY, SPEED, state_at_speed, state_of, state_with_flow

# The rows of an end's record, which has a column for each time. FLOW holds until the next time.
COUNT, FLOW = range(2)
UPSTREAM, DOWNSTREAM = range(2)


@inner
def _first_from(times: Array, time: float) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < time else (low, middle)
    return low


@inner
def _travel_time(distance: float, speed: float, side: int) -> float:
    """To the end `side`, for a characteristic that heads there."""
    return distance / speed if (speed > 0 if side == DOWNSTREAM else speed < 0) else math.inf


@inner
def _arrivals_from_start(counts: Array, times: Array, curve: Array, place: float, side: int) -> None:
    for k in range(len(curve) - 1):
        one = _travel_time(place - curve[k, ORIGIN], curve[k, SPEED], side)
        other = _travel_time(place - curve[k + 1, ORIGIN], curve[k + 1, SPEED], side)
        for i in range(_first_from(times, min(one, other)), _first_from(times, max(one, other))):
            (x, count), x_next = reached(curve, k, times[i]), reached(curve, k + 1, times[i])[0]
            if x_next > x:
                rise = (curve[k + 1, DENSITY] - curve[k, DENSITY]) * (place - x) / (x_next - x)
                counts[i] = max(counts[i], count + (place - x) * (curve[k, DENSITY] + rise / 2))


@inner
def _send_across(records: Array, times: Array, j: int, side: int, length: float, table: Array) -> None:
    """Offer the other end what leaves the end `side` in interval j: a fan, and then a constant state."""
    own, other, is_congested = records[side], records[1 - side, COUNT], side == DOWNSTREAM
    distance = -length if is_congested else length
    rho, _, speed, _ = state_with_flow(table, own[FLOW, j], is_congested)
    earlier = state_with_flow(table, own[FLOW, j - 1] if j else 0.0, is_congested)
    travel, fastest = _travel_time(distance, speed, 1 - side), _travel_time(distance, earlier[SPEED], 1 - side)
    first = _first_from(times, times[j] + travel)
    for i in range(_first_from(times, times[j] + fastest), first):
        age = times[i] - times[j]
        in_fan, rate, _, _ = state_at_speed(table, distance / age)
        other[i] = max(other[i], own[COUNT, j] + in_fan * distance - rate * age)
    for i in range(first, _first_from(times, times[j + 1] + travel)):
        other[i] = max(other[i], own[COUNT, j] + rho * distance - own[FLOW, j] * (times[i] - times[j]))


@inner
def _passable(rho: float, side: int, critical: float, table: Array) -> float:
    """The supply of a state downstream, or the demand of one upstream."""
    return state_of(table, max(rho, critical) if side == DOWNSTREAM else min(rho, critical))[flow_table.FLOW]


@inner
def record_ends(records: Array, times: Array, states: Array, curve: Array, road: tuple, table: Array) -> None:
    """`states` is each end's density at `times`, NaN where it is open. `road` is (start, end, its mass at t = 0).

    No wave may cross the road between two of the times.
    """
    for side in range(2):
        for i in range(len(times)):
            records[side, COUNT, i] = -math.inf
        if not math.isnan(states[side, 0]):
            _arrivals_from_start(records[side, COUNT], times, curve, road[side], side)
        records[side, COUNT, 0] = side * road[2]
    critical = state_at_speed(table, 0.0)[DENSITY]
    for j in range(len(times) - 1):
        for side in range(2):
            before, after, own = states[side, j], states[side, j + 1], records[side]
            if math.isnan(before):
                continue
            rate, step = _passable((before + after) / 2, side, critical, table), times[j + 1] - times[j]
            rate += (_passable(before, side, critical, table) + _passable(after, side, critical, table) - 2 * rate) / 6
            if own[COUNT, j + 1] > own[COUNT, j] - rate * step:
                rate = max(min((own[COUNT, j] - own[COUNT, j + 1]) / step, rate), 0.0)
            own[COUNT, j + 1], own[FLOW, j] = own[COUNT, j] - rate * step, rate
            _send_across(records, times, j, side, road[1] - road[0], table)


@inner
def append_end(curve: Array, rows: int, record: Array, times: Array, place: float, side: int, table: Array) -> int:
    """The characteristics that have left an end by the last of `times`. A run of equal flows needs only two."""
    is_congested, steps = side == DOWNSTREAM, len(times) - 1
    for index in range(steps):
        j = index if is_congested else steps - 1 - index
        state = state_with_flow(table, record[FLOW, j], is_congested)
        for node in (j, j + 1) if is_congested else (j + 1, j):
            if node == 0 or node == steps or record[FLOW, node - 1] != record[FLOW, node]:
                rows = append(curve, rows, (place, times[node], record[COUNT, node]), state, table)
    return rows
