"""A flow Q(ρ) as quadratic pieces. Its wave speed Q′ is then a broken line in ρ, and so is every fan in x.

A table has a row for each knot. Two knots at one density are a kink. Piece j lies between the knots j and j + 1.
"""

import math

import numpy as np

from ..arrays import Array
from ..models.compiling import inline, inner
from ..models.equilibria.equilibrium import Equilibrium

DENSITY, FLOW, SPEED = range(3)
# A kink's two slopes are taken at this relative distance from it.
_BESIDE = 1e-11
# On a shorter interval the slope of the chord would be mostly round-off.
_SHORTEST = 1e-7
# A narrower piece may be so curved, as beside a kink, that the closed form of its mean speed cancels.
_NARROW = 1e-5


def crowded_nodes(low: Array, high: Array, intervals: int) -> Array:
    """Chebyshev's, because a law is often singular at an end of its range. `low` and `high` are columns."""
    return low + (high - low) * np.sin(np.linspace(0, np.pi / 2, intervals + 1)) ** 2


def flow_table(equilibrium: Equilibrium, w: Array, nodes: Array) -> Array:
    """(realisation, knot, 3) for Q = ρ (w − h). It has the true Q and Q′ at `nodes`, and at the kinks between them."""
    low, high = nodes.min(axis=1, keepdims=True), nodes.max(axis=1, keepdims=True)
    kinks = equilibrium.hesitation_law.kinks(equilibrium.parameters)
    kinks = np.atleast_2d(kinks[:, 0] if kinks.ndim == 3 else kinks) + 0 * low
    probes = np.hstack([nodes, kinks * (1 - _BESIDE), kinks * (1 + _BESIDE)]).clip(low, high)
    order = np.argsort(probes, axis=1, kind="stable")
    density = np.take_along_axis(np.hstack([nodes, kinks, kinks]).clip(low, high), order, axis=1)
    density = np.maximum.accumulate(density, axis=1)
    speed = w - equilibrium.slowing(np.take_along_axis(probes, order, axis=1))
    return _with_inner_knots(density, density * (w - equilibrium.hesitation(density)), speed)


def _with_inner_knots(density: Array, flow: Array, speed: Array) -> Array:
    """Two parabolas on each interval match Q and Q′ at both of its ends.

    Where Q′ at their joint is the chord's slope, they are as concave or convex as the data (Schumaker, 1983).
    """
    width, before, after = np.diff(density), speed[:, :-1], speed[:, 1:]
    chord = np.divide(np.diff(flow), width, out=(before + after) / 2, where=width > _SHORTEST)
    is_between = (before - chord) * (chord - after) > 0
    share = np.divide(chord - after, before - after, out=np.full_like(chord, 0.5), where=is_between)
    joint = 2 * chord - share * before - (1 - share) * after
    table = np.repeat(np.stack([density, flow, speed], axis=-1), 2, axis=1)[:, :-1]
    table[:, 1::2, DENSITY] = np.minimum(density[:, :-1] + share * width, density[:, 1:])
    table[:, 1::2, FLOW] += share * width * (before + joint) / 2
    table[:, 1::2, SPEED] = joint
    return table


def concave_table(equilibrium: Equilibrium, intervals: int) -> Array:
    """LWR's flow from ρ = 0 until it is 0 again, with a knot at its maximum.

    The Lax-Hopf formula wants a congested state for every flow. So beyond the jam density the table goes on with a
    straight piece, whose states never hold on the road.
    """
    laws = equilibrium.for_lwr
    critical = np.reshape(laws.diagram.critical_density(laws.parameters) + 0 * np.asarray(laws.parameters[0]), (-1, 1))
    nodes = np.hstack([crowded_nodes(0 * critical, 1 + 0 * critical, intervals), critical])
    table = flow_table(laws, laws.speed(0 * critical), nodes)
    table = table[:, ::2] if laws.diagram.is_quadratic else table  # it needs no inner knots
    speeds = np.minimum.accumulate(table[..., SPEED], axis=1)
    table[..., SPEED] = np.where(np.abs(speeds) < 1e-9, 0.0, speeds)  # the top of a trapezoid is level
    left_over, slope = table[:, -1, FLOW], np.minimum(table[:, -1, SPEED], -table[:, 0, SPEED])
    if np.all(left_over <= 0):
        return table
    beyond = np.array([[1 + 0 * slope, left_over, slope], [1 - left_over / slope, 0 * slope, slope]])
    return np.concatenate([table, beyond.transpose(2, 0, 1)], axis=1)


@inline
def piece_of(table: Array, rho: float) -> int:
    """The piece that holds this density. At a knot it is the lower one."""
    low, high = 0, len(table) - 2
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table[middle + 1, DENSITY] < rho else (low, middle)
    return low


@inline
def _curvature(table: Array, j: int) -> float:
    width = table[j + 1, DENSITY] - table[j, DENSITY]
    return (table[j + 1, SPEED] - table[j, SPEED]) / width if width > 0 else 0.0


@inline
def state_in(table: Array, j: int, rho: float) -> tuple[float, float, float, int]:
    """(ρ, Q, Q′, j) on piece j."""
    along = min(max(rho, table[j, DENSITY]), table[j + 1, DENSITY]) - table[j, DENSITY]
    speed = table[j, SPEED] + along * _curvature(table, j)
    return rho, table[j, FLOW] + along * (table[j, SPEED] + speed) / 2, speed, j


@inline
def state_of(table: Array, rho: float) -> tuple[float, float, float, int]:
    return state_in(table, piece_of(table, rho), rho)


@inner
def _knots_faster(table: Array, speed: float) -> int:
    """How many knots of a concave table have waves faster than this."""
    low, high = 0, len(table)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table[middle, SPEED] > speed else (low, middle)
    return low


@inner
def state_at_speed(table: Array, speed: float) -> tuple[float, float, float, int]:
    """The state of a concave table whose waves have this speed. At 0 it is the critical state."""
    j = min(max(_knots_faster(table, speed) - 1, 0), len(table) - 2)
    fall = table[j, SPEED] - table[j + 1, SPEED]
    share = min(max((table[j, SPEED] - speed) / fall, 0.0), 1.0) if fall > 0 else 1.0 * (speed < table[j, SPEED])
    return state_in(table, j, table[j, DENSITY] + share * (table[j + 1, DENSITY] - table[j, DENSITY]))


@inner
def state_with_flow(table: Array, rate: float, is_congested: bool) -> tuple[float, float, float, int]:
    """On the rising or the falling branch of a concave table, each of which is searched from its empty end."""
    last, step = len(table) - 1, -1 if is_congested else 1
    foot, low, high = last if is_congested else 0, 0, last - 1
    while low < high:
        middle = (low + high + 1) // 2
        is_below = step * table[foot + step * middle, SPEED] > 0 and table[foot + step * middle, FLOW] <= rate
        low, high = (middle, high) if is_below else (low, middle - 1)
    knot = foot + step * low
    j, gain, steepness = knot - is_congested, max(rate - table[knot, FLOW], 0.0), abs(table[knot, SPEED])
    there = math.sqrt(max(steepness**2 + 2 * _curvature(table, j) * gain, 0.0))
    along = min(2 * gain / max(steepness + there, 1e-300), table[j + 1, DENSITY] - table[j, DENSITY])
    return table[knot, DENSITY] + step * along, rate, step * there, j


@inline
def mean_speed(table: Array, first: float, last: float) -> float:
    """The average of Q/ρ over the densities from `first` to `last`, which lie on one piece."""
    middle = (first + last) / 2
    j = piece_of(table, middle)
    knot, curvature = table[j, DENSITY], _curvature(table, j)
    if knot > 0 and table[j + 1, DENSITY] - knot < _NARROW:
        return state_in(table, j, middle)[FLOW] / max(middle, knot)
    speed = table[j, SPEED] + curvature * (middle / 2 - knot)
    if knot == 0:
        return speed
    flow_at_zero = table[j, FLOW] - knot * (table[j, SPEED] - curvature * knot / 2)
    least, most = max(min(first, last), knot), max(first, last)
    rise = (most - least) / least
    return speed + flow_at_zero * (math.log1p(rise) / rise if rise > 0 else 1.0) / least
