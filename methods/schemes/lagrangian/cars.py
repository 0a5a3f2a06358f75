"""The data of the Lagrangian kernel."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

# The entries of the cursor. COUNT is that of the cells, FRONTS of those that have a front, and REAR is where the
# first cell starts. RELAXED is the time up to which w has relaxed. Times are distances at the free speed. The cells
# up to the one after QUIET are all alike, and no wave has reached them, so a step starts there.
CURSOR_SIZE = 11
MEMBER, IS_UNDER_WAY, TIME, RELAXED, STEP, OUTPUT, COUNT, FRONTS, REAR, QUIET, UPDATES = range(CURSOR_SIZE)

# The kinds of cell. One that has a front may fall behind its leader, and leave a gap. It is `FACES_EMPTY` if the gap
# was there from the start, and `LIGHT` if it holds so few cars that it must not set the step.
HAS_FRONT, FACES_EMPTY, LIGHT = 1, 2, 4


class Road(NamedTuple):
    start: float
    length: float
    dx: float
    periodic: bool
    cfl: float
    fixed_step: float  # 0 for steps by the CFL number
    updates: float  # before a pause


class Stretches(NamedTuple):
    """The initial data as averages over stretches, (member, stretch). On an open road the last goes on for ever."""

    start: Array
    lengths: Array
    density: Array
    momentum: Array
    are_constant: bool  # so there is a jump between any two


class Cars(NamedTuple):
    """One realisation's cells, rearmost first, from index 1 on. Index 0 and the one after the last are ghosts."""

    mass: Array
    length: Array
    w: Array
    gap: Array  # up to the leader's rear
    kind: Array
    fronts: Array  # the indices of the cells that have a front
    density: Array
    speed: Array
    scratch: Array  # row, cell
    pieces: Array  # row, piece: the profile that `remap` builds
    cursor: Array


def empty_cars(cells: int) -> Cars:
    size = cells + 8
    mass, length, w, gap, density, speed = np.zeros((6, size))
    kind, fronts = np.zeros((2, size), dtype=np.int64)
    spare = np.zeros((6, size)), np.zeros((5, 2 * size)), np.zeros(CURSOR_SIZE)
    return Cars(mass, length, w, gap, kind, fronts, density, speed, *spare)
