"""One stage of a time step, for a realisation alone or for a group that shares its viscosity.

A sweep is (work, laws, step) and returns the fastest new wave speed. `step` is (action, dt, dx, periodic, t).
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from ..arrays import Array
from ..models.cells import copy_row, fastest, fill_ghosts, fill_row, raise_to
from ..models.compiling import Kernel, inline, inner, pasted, threaded

# The actions. SURVEY only finds the wave speeds; RESTORE takes a step back.
SURVEY, EULER, FIRST_HALF_RELAXATION, PREDICT, CORRECT, RESTORE = range(6)


class Workspace(NamedTuple):
    u: Array  # member, variable, cell
    kept: Array  # what `speeds` leaves for `transport`, for each member
    saved: Array  # with two stages: each member at the start of the step, and of its transport
    bound: Array  # the wave speed of each cell that sets the viscosity
    scratch: Array  # for each block of members; the last two rows are for the block's wave speeds
    cursor: Array  # where the time loop stands between two calls
    upstream: Array  # the series of a prescribed boundary state
    downstream: Array


def _member_step(stage: Kernel, fused_step: Kernel | None, at_ends: Kernel, coupled: bool) -> Kernel:
    """Do the action to member k. Its new speeds go into `speeds_row`, or if `coupled` raise that row's entries."""
    is_fused, whole_step = fused_step is not None, fused_step or stage

    def member_step(work: Workspace, k: int, block: int, law: Array, speeds_row: Array, step: tuple) -> float:
        if is_fused and step[0] == EULER:
            u, excess = work.u[k], at_ends(work.u[k], work.upstream, work.downstream, law, step[4] + step[1] / 2)
            top = whole_step(u, work.kept[k], (work.bound, speeds_row, coupled), step, excess, law, work.scratch[block])
            for row in (u[0], u[1], work.kept[k, 0], speeds_row):
                fill_ghosts(row, step[3])
            return top
        own = work.scratch[block, -1] if coupled else speeds_row
        stage(work, k, block, law, own, step)
        if coupled:
            for i in range(len(own)):
                raise_to(speeds_row, i, own[i])
            return 0.0
        return fastest(own)

    # Inlined into a loop over members, its aliasing checks would span all of them, fail, and run it scalar.
    return inner(member_step) if coupled else inline(member_step)


def alone(stage: Kernel, fused_step: Kernel | None, at_ends: Kernel) -> Kernel:
    member_step = _member_step(stage, fused_step, at_ends, coupled=False)

    @pasted
    def sweep(work: Workspace, laws: Array, step: tuple) -> float:
        # A literal integer has a type of its own in numba, which would compile the whole stage once more for it.
        return member_step(work, np.intp(0), np.intp(0), laws[0], work.bound, step)

    return sweep


def together(stage: Kernel, fused_step: Kernel | None, at_ends: Kernel) -> Kernel:
    """The spectral radius of a cell's Galerkin Jacobian is the largest speed of its split systems.

    Speeds are fractions of each system's own free speed, so a random one scales its system's viscosity.
    """
    member_step = _member_step(stage, fused_step, at_ends, coupled=True)

    @inner
    def sweep_block(work: Workspace, laws: Array, block: int, step: tuple) -> None:
        members, blocks = len(laws), len(work.scratch)
        shared = work.scratch[block, -2]
        fill_row(shared, 0.0)
        for k in range(block * members // blocks, (block + 1) * members // blocks):
            member_step(work, k, block, laws[k], shared, step)

    @threaded
    def sweep(work: Workspace, laws: Array, step: tuple) -> float:
        u, kept, saved, bound, scratch, cursor, upstream, downstream = work
        action, dt, dx, periodic, t = step
        if len(scratch) == 1:
            sweep_block(work, laws, len(scratch) - 1, step)
        else:
            for block in prange(len(scratch)):
                # prange passes arrays and scalars to its threads, but no tuples of them.
                own = Workspace(u, kept, saved, bound, scratch, cursor, upstream, downstream)
                sweep_block(own, laws, np.intp(block), (action, dt, dx, periodic, t))
        copy_row(scratch[0, -2], bound)
        for other in range(1, len(scratch)):
            for i in range(len(bound)):
                raise_to(bound, i, scratch[other, -2, i])
        return fastest(bound)

    return sweep
