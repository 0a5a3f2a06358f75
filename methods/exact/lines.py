"""The initial data of each realisation as a broken line."""

import math
from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Riemann, Shape, Sine, Table
from ...cases.schema.jamiton import PIECES, Jamiton
from ..arrays import Array
from .scaled import Scaled

_KNOTS_PER_WAVE = 512
_KNOTS_PER_CELL = 4
# Of a random field's shortest wave, whose amplitude is the smallest.
_KNOTS_PER_SHORTEST_WAVE = 16


class Line(NamedTuple):
    """Each is (realisation, knot). Two knots at one x are a jump."""

    x: Array
    density: Array
    velocity: Array


def knots_of(case: Case, cells: int, fineness: float = 1.0) -> int:
    """About how many the line has along the road."""
    knots = _knots_of_shape(case.base_shape, cells, fineness)
    if not case.field:
        return knots
    of_noise = max(_KNOTS_PER_WAVE, _KNOTS_PER_SHORTEST_WAVE * case.field.waves, _KNOTS_PER_CELL * cells)
    return max(knots, math.ceil(fineness * of_noise))


def _knots_of_shape(shape: Shape, cells: int, fineness: float) -> int:
    if isinstance(shape, Sine):
        return math.ceil(fineness * max(_KNOTS_PER_WAVE * max(support(shape.waves)[1], 0.5), _KNOTS_PER_CELL * cells))
    if isinstance(shape, Table):
        return 2 * len(shape.profile.x)
    return round(min(fineness, 1) * PIECES) * shape.waves if isinstance(shape, Jamiton) else 4


def initial_line(scaled: Scaled, knots: int) -> Line:
    """It spans the road, or for a jamiton whole waves. Only a sine, a jamiton and noise are approximated."""
    line = _of_shape(scaled, knots)
    return _with_noise(scaled, line, knots) if scaled.case.field else line


def _with_noise(scaled: Scaled, line: Line, knots: int) -> Line:
    """The sum of `line` and of the noise's chords between even knots."""
    shape, road, rows = scaled.case.base_shape, scaled.case.road, np.arange(scaled.size)[:, None]
    even = np.linspace(road.start, road.end, knots + 1)
    noise = scaled.noise(even)
    noise[:, 1:-1] -= np.diff(noise, 2) / 12  # so that the chords have the field's own averages
    if isinstance(shape, Jamiton):  # all of its waves, from the first shock on
        x = np.hstack([line.x + wave * road.length / shape.waves for wave in range(shape.waves)])
        line = Line(np.maximum.accumulate(x, axis=1), *(np.tile(each, shape.waves) for each in line[1:]))
    x = np.hstack([line.x, line.x[:, :1] + (even[:-1] - line.x[:, :1]) % road.length])
    order = np.argsort(x, axis=1, kind="stable")  # which keeps the two sides of a jump in their order
    x, behind = x[rows, order], np.cumsum(order < line.x.shape[1], axis=1) - 1
    ahead = np.minimum(behind + 1, line.x.shape[1] - 1)
    share = (x - line.x[rows, behind]) / np.maximum(line.x[rows, ahead] - line.x[rows, behind], 1e-300)
    share = np.where(ahead > behind, share, 0)
    density, velocity = (each[rows, behind] + share * (each[rows, ahead] - each[rows, behind]) for each in line[1:])
    place = (x - road.start) / road.length * knots
    place = place % knots if road.boundary == "periodic" else place
    left = np.minimum(place.astype(int), knots - 1)
    density = np.clip(density + noise[rows, left] + (place - left) * np.diff(noise)[rows, left], 0, 1)
    follows = all(each == "equilibrium" for each in shape.velocities)
    return Line(x, density, scaled.equilibrium.speed(density) if follows else velocity)


def _of_shape(scaled: Scaled, knots: int) -> Line:
    shape, road = scaled.case.base_shape, scaled.case.road
    if isinstance(shape, Riemann):
        return _riemann(scaled)
    if isinstance(shape, Table):
        return _table(scaled, shape)
    if isinstance(shape, Jamiton):
        waves, step = shape.waves_of(scaled.given), max(PIECES * shape.waves // knots, 1)
        return Line((waves.position + waves.x)[:, ::step], waves.heights[0, :, ::step], waves.heights[2, :, ::step])
    along = np.linspace(0, 1, knots + 1 if isinstance(shape, Sine) else 2)
    if isinstance(shape, Sine):
        count = scaled.column("waves") if scaled.case.is_random("waves") else scaled.column("waves")[:1]
        sine = np.sin(2 * np.pi * count * along)
        sine[:, 1:-1] /= np.sinc(count / knots) ** 2  # so that the chords have the sine's own amplitude
        density = np.clip(scaled.column("mean") + scaled.column("amplitude") * sine, 0, 1)
    else:
        density = scaled.column("density") + 0 * along
    return Line(road.start + road.length * along + 0 * density, density, scaled.speed("", density))


def sides(scaled: Scaled) -> tuple[Array, Array]:
    """The density and the speed, left and right of a jump."""
    density = np.hstack([scaled.column("left.density"), scaled.column("right.density")])
    speed = np.hstack([scaled.speed("left.", density[:, :1]), scaled.speed("right.", density[:, 1:])])
    return density, speed


def _riemann(scaled: Scaled) -> Line:
    position, road = scaled.column("position"), scaled.case.road
    x = np.hstack([np.full_like(position, road.start), position, position, np.full_like(position, road.end)])
    return Line(x, *(np.repeat(each, 2, axis=1) for each in sides(scaled)))


def _table(scaled: Scaled, shape: Table) -> Line:
    """Each stretch between two rows gets one more knot: where it meets the jam density, or else in its middle."""
    profile, road = shape.profile, scaled.case.road
    x = np.unique(np.clip([road.start, *profile.x, road.end], road.start, road.end))
    density = scaled.of("density", scaled.column("scale") * np.interp(x, profile.x, profile.density))
    before, after = density[:, :-1], density[:, 1:]
    crosses = (before - 1) * (after - 1) < 0
    fraction = np.divide(1 - before, after - before, out=np.full_like(before, 0.5), where=crosses)

    def refined(values: Array) -> Array:
        both = np.repeat(values + 0 * density, 2, axis=1)[:, :-1]
        both[:, 1::2] += fraction * np.diff(values)
        return both

    cut = np.minimum(refined(density), 1)
    if not profile.velocity:
        return Line(refined(x), cut, scaled.speed("", cut))
    return Line(refined(x), cut, refined(scaled.of("speed", np.interp(x, profile.x, profile.velocity))))
