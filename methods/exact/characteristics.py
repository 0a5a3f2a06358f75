"""LWR's characteristics, for Greenshields (`wave` = 0) or the triangular diagram with that backward wave speed.

Along each, the count of vehicles M = ∫ρ dx changes at the rate ρu − ρV. A curve lists them in the order of their
origins: back in time along the upstream end, down the road at t = 0, and on in time along the downstream end.
Between two of its rows ρ is linear in x at every time, and so a fan is just two rows with one origin.
"""

import math

from ..arrays import Array
from ..models.compiling import inner

ORIGIN, BIRTH, COUNT, DENSITY, SPEED = range(5)


@inner
def critical(wave: float) -> float:
    return wave / (1 + wave) if wave > 0 else 0.5


@inner
def flow(rho: float, wave: float) -> float:
    return min(rho, wave * (1 - rho)) if wave > 0 else rho * (1 - rho)


@inner
def wave_speed(rho: float, is_congested: bool, wave: float) -> float:
    if wave > 0:
        return -wave if is_congested else 1.0
    return 1 - 2 * rho


@inner
def density_of(rate: float, is_congested: bool, wave: float) -> float:
    """The density with the flow `rate`, on one side of the critical density."""
    if wave > 0:
        return 1 - rate / wave if is_congested else rate
    free = 2 * rate / (1 + math.sqrt(max(1 - 4 * rate, 0.0)))
    return 1 - min(free, 0.5) if is_congested else min(free, 0.5)


@inner
def reached(curve: Array, k: int, time: float, wave: float) -> tuple[float, float]:
    """x and M on characteristic k."""
    age, rho, speed = time - curve[k, BIRTH], curve[k, DENSITY], curve[k, SPEED]
    return curve[k, ORIGIN] + age * speed, curve[k, COUNT] + age * (rho * speed - flow(rho, wave))


@inner
def _write(curve: Array, k: int, origin: float, birth: float, count: float, rho: float, speed: float) -> None:
    curve[k, ORIGIN], curve[k, BIRTH], curve[k, COUNT] = origin, birth, count
    curve[k, DENSITY], curve[k, SPEED] = rho, speed


@inner
def append(curve: Array, rows: int, point: tuple, rho: float, is_congested: bool, wave: float) -> int:
    """Add the characteristic from `point` = (x, t, M), after the fan at the triangle's corner if ρ passes it."""
    (origin, birth, count), speed = point, wave_speed(rho, is_congested, wave)
    if wave > 0 and rows > 0 and speed != curve[rows - 1, SPEED]:
        corner, before = critical(wave), curve[rows - 1, DENSITY]
        back = (origin - curve[rows - 1, ORIGIN]) * ((rho - corner) / (rho - before) if rho != before else 0.0)
        there = count - back * (rho + corner) / 2
        _write(curve, rows, origin - back, birth, there, corner, curve[rows - 1, SPEED])
        _write(curve, rows + 1, origin - back, birth, there, corner, speed)
        rows += 2
    _write(curve, rows, origin, birth, count, rho, speed)
    return rows + 1


@inner
def append_open(curve: Array, rows: int, x: Array, rho: Array, beyond: tuple, wave: float) -> int:
    """The broken line (x, ρ), with M = 0 at its start, continued level by the lengths `beyond` its two ends."""
    corner, count, last = critical(wave), 0.0, len(x) - 1
    rows = append(curve, rows, (x[0] - beyond[0], 0.0, -beyond[0] * rho[0]), rho[0], rho[0] > corner, wave)
    for k in range(len(x)):
        if k > 0:
            count += (x[k] - x[k - 1]) * (rho[k] + rho[k - 1]) / 2
        rows = append(curve, rows, (x[k], 0.0, count), rho[k], rho[k] > corner, wave)
    point = (x[last] + beyond[1], 0.0, count + beyond[1] * rho[last])
    return append(curve, rows, point, rho[last], rho[last] > corner, wave)


@inner
def append_periodic(curve: Array, x: Array, rho: Array, span: tuple, time: float, wave: float) -> int:
    """The part of the repeated broken line that `span` depends on.

    However long the time, that lies within one period of where the characteristic of the mean density comes from.
    """
    corner, period, mass, least, most = critical(wave), x[-1] - x[0], 0.0, rho[0], rho[0]
    for k in range(1, len(x)):
        mass += (x[k] - x[k - 1]) * (rho[k] + rho[k - 1]) / 2
        least, most = min(least, rho[k]), max(most, rho[k])
    drift = time * wave_speed(mass / period, mass / period > corner, wave)
    low = span[0] - min(time * wave_speed(least, least > corner, wave), drift + period) - 1e-9 * period
    high = span[1] - max(time * wave_speed(most, most > corner, wave), drift - period) + 1e-9 * period
    rows, count = 0, 0.0
    for lap in range(math.floor((low - x[0]) / period), math.floor((high - x[0]) / period) + 1):
        for k in range(len(x)):
            if k > 0:
                count += (x[k] - x[k - 1]) * (rho[k] + rho[k - 1]) / 2
            if x[min(k + 1, len(x) - 1)] + lap * period >= low and x[max(k - 1, 0)] + lap * period <= high:
                rows = append(curve, rows, (x[k] + lap * period, 0.0, count), rho[k], rho[k] > corner, wave)
    return rows
