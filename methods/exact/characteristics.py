"""LWR's characteristics, for a flow Q that is given as a table.

Along each, the count of vehicles M = ∫ρ dx changes at the rate ρQ′ − Q. A curve lists them in the order of their
origins: back in time along the upstream end, down the road at t = 0, and on in time along the downstream end.
Between two of its rows ρ is linear in x at every time, and so a fan is just rows with one origin.
"""

import math

from ..arrays import Array
from ..models.compiling import inline, inner
from .flow_table import DENSITY, FLOW, SPEED, state_of

# A row has a state of the table, and then these. PIECE is the table's piece.
PIECE, ORIGIN, BIRTH, COUNT, COLUMNS = range(3, 8)


@inline
def reached(curve: Array, k: int, time: float) -> tuple[float, float]:
    """x and M on characteristic k."""
    age, speed = time - curve[k, BIRTH], curve[k, SPEED]
    return curve[k, ORIGIN] + age * speed, curve[k, COUNT] + age * (curve[k, DENSITY] * speed - curve[k, FLOW])


@inline
def write(curve: Array, k: int, point: tuple, state: tuple) -> None:
    curve[k, ORIGIN], curve[k, BIRTH], curve[k, COUNT] = point
    curve[k, DENSITY], curve[k, FLOW], curve[k, SPEED], curve[k, PIECE] = state


@inline
def append(curve: Array, rows: int, point: tuple, state: tuple, table: Array) -> int:
    """Add the characteristic from `point` = (x, t, M), after one for each knot that ρ passes on the way there.

    Returns the new number of rows, which is len(curve) if they do not fit.
    """
    (origin, birth, count), rho, piece = point, state[DENSITY], state[PIECE]
    earlier = int(curve[rows - 1, PIECE]) if rows > 0 else piece
    if rows + abs(piece - earlier) + 1 >= len(curve):
        return len(curve)
    if piece != earlier:
        before, gap = curve[rows - 1, DENSITY], origin - curve[rows - 1, ORIGIN]
        for step in range(abs(piece - earlier)):
            k = earlier + 1 + step if piece > earlier else earlier - step
            knot = table[k, DENSITY]
            back = gap * min(max((rho - knot) / (rho - before), 0.0), 1.0) if rho != before else 0.0
            there = (origin - back, birth, count - back * (rho + knot) / 2)
            write(curve, rows, there, (knot, table[k, FLOW], table[k, SPEED], k))
            rows += 1
    write(curve, rows, point, state)
    return rows + 1


@inner
def append_open(curve: Array, rows: int, x: Array, rho: Array, beyond: tuple, table: Array) -> int:
    """The broken line (x, ρ), with M = 0 at its start, continued level by the lengths `beyond` its two ends."""
    count, last = 0.0, len(x) - 1
    rows = append(curve, rows, (x[0] - beyond[0], 0.0, -beyond[0] * rho[0]), state_of(table, rho[0]), table)
    for k in range(len(x)):
        if k > 0:
            count += (x[k] - x[k - 1]) * (rho[k] + rho[k - 1]) / 2
        rows = append(curve, rows, (x[k], 0.0, count), state_of(table, rho[k]), table)
    point = (x[last] + beyond[1], 0.0, count + beyond[1] * rho[last])
    return append(curve, rows, point, state_of(table, rho[last]), table)


@inner
def append_periodic(curve: Array, x: Array, rho: Array, span: tuple, time: float, table: Array) -> int:
    """The part of the repeated broken line that `span` depends on.

    However long the time, that lies within one period of where the characteristic of the mean density comes from.
    """
    period, mass, least, most = x[-1] - x[0], 0.0, rho[0], rho[0]
    for k in range(1, len(x)):
        mass += (x[k] - x[k - 1]) * (rho[k] + rho[k - 1]) / 2
        least, most = min(least, rho[k]), max(most, rho[k])
    drift = time * state_of(table, min(max(mass / period, least), most))[SPEED]
    low = span[0] - min(time * state_of(table, least)[SPEED], drift + period) - 1e-9 * period
    high = span[1] - max(time * state_of(table, most)[SPEED], drift - period) + 1e-9 * period
    rows, count = 0, 0.0
    for lap in range(math.floor((low - x[0]) / period), math.floor((high - x[0]) / period) + 1):
        for k in range(len(x)):
            if k > 0:
                count += (x[k] - x[k - 1]) * (rho[k] + rho[k - 1]) / 2
            if x[min(k + 1, len(x) - 1)] + lap * period >= low and x[max(k - 1, 0)] + lap * period <= high:
                rows = append(curve, rows, (x[k] + lap * period, 0.0, count), state_of(table, rho[k]), table)
    return rows
