"""The data of the Lagrangian kernel."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...models.compiling import inline

# The entries of the cursor. COUNT is the index of the last cell, FRONTS the number of those that have a kind, and REAR
# where the rearmost starts. RELAXED is the time up to which w has relaxed. Times are distances at the free speed.
# A step starts at the cell FIRST. Behind it the arrays have room for cars that enter, or else hold uniform traffic
# that no wave has reached. EXIT_SPEED is that of a vacuum at the exit.
CURSOR_SIZE = 13
MEMBER, IS_UNDER_WAY, TIME, RELAXED, STEP, OUTPUT, COUNT, FRONTS, REAR, FIRST, UPDATES = range(11)
LEAST_MASS, EXIT_SPEED = range(11, CURSOR_SIZE)

# The kinds of cell. One that has a front may fall behind its leader, and leave a gap. It is `FACES_EMPTY` if the gap
# never held cars, `LIGHT` if it may hold so few that it must not set the step, and `FILLING` while cars enter it.
HAS_FRONT, FACES_EMPTY, LIGHT, FILLING = 1, 2, 4, 8

# The rows of `scratch`.
INVERSE, HESITATION, WAVE_RATE, REAR_SPEED, SPARE, NEXT = range(6)


class Road(NamedTuple):
    start: float
    length: float
    dx: float
    periodic: bool
    cfl: float
    fixed_step: float  # 0 for steps by the CFL number
    updates: float  # before a pause
    upstream: Array  # the series of a prescribed boundary state
    downstream: Array
    exit: float  # where cars leave; infinite unless an end is prescribed


class Stretches(NamedTuple):
    """The initial data as averages over stretches, (member, stretch). With no exit, an open road's last is endless."""

    start: Array
    lengths: Array
    density: Array
    momentum: Array
    are_constant: bool  # so there is a jump between any two
    jumps: Array  # otherwise, each member's stretch that ends at a jump, or −1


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


def enlarged(cars: Cars) -> Cars:
    """The same cells in arrays of twice the size."""
    larger = empty_cars(2 * len(cars.mass))
    for old, new in zip(cars, larger, strict=True):
        new[..., : old.shape[-1]] = old
    return larger


@inline
def measure(cars: Cars, j: int) -> None:
    cars.scratch[INVERSE, j] = 1 / cars.length[j]
    cars.density[j] = cars.mass[j] * cars.scratch[INVERSE, j]
