"""One stage of a time step, for a realisation alone or for a group that shares its viscosity.

A sweep is (work, laws, step) and returns the fastest new wave speed. `step` is (action, dt, dx, periodic).
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from ..arrays import Array
from ..models.cells import copy_row, fastest, fill_ghosts, fill_row, raise_to
from ..models.compiling import Kernel, inline, inner, threaded
from ..models.kernels import no_fused_step

# The actions. SURVEY only finds the wave speeds; RESTORE takes a step back.
SURVEY, EULER, FIRST_HALF_RELAXATION, PREDICT, CORRECT, RESTORE = range(6)


class Workspace(NamedTuple):
    u: Array  # member, variable, cell
    kept: Array  # what `speeds` leaves for `transport`, for each member
    saved: Array  # with two stages: each member at the start of the step, and of its transport
    bound: Array  # the wave speed of each cell that sets the viscosity
    scratch: Array  # for each block of members; the last two rows are for the block's wave speeds
    cursor: Array  # where the time loop stands between two calls


def _shortcut(fused_step: Kernel | None, coupled: bool) -> Kernel:
    """The model's fused step where it applies, which gives the fastest speed; otherwise −1."""
    whole_step = fused_step or no_fused_step

    def shortcut(work: Workspace, k: int, block: int, law: Array, speeds_row: Array, step: tuple) -> float:
        if step[0] != EULER:
            return -1.0
        top = whole_step(work.u[k], work.kept[k], (work.bound, speeds_row, coupled), step, law, work.scratch[block])
        if top >= 0:
            for row in (work.u[k, 0], work.u[k, 1], work.kept[k, 0], speeds_row):
                fill_ghosts(row, step[3])
        return top

    # Inlined into a loop over members, its aliasing checks would span all of them, fail, and run it scalar.
    return inner(shortcut) if coupled else inline(shortcut)


def alone(stage: Kernel, fused_step: Kernel | None) -> Kernel:
    shortcut = _shortcut(fused_step, coupled=False)

    @inline
    def sweep(work: Workspace, laws: Array, step: tuple) -> float:
        top = shortcut(work, 0, 0, laws[0], work.bound, step)
        if top >= 0:
            return top
        stage(work, 0, 0, laws[0], work.bound, step)
        return fastest(work.bound)

    return sweep


def together(stage: Kernel, fused_step: Kernel | None) -> Kernel:
    """The spectral radius of a cell's Galerkin Jacobian is the largest speed of its split systems."""
    shortcut = _shortcut(fused_step, coupled=True)

    @inner
    def sweep_block(work: Workspace, laws: Array, block: int, step: tuple) -> None:
        members, blocks = len(laws), len(work.scratch)
        own, shared = work.scratch[block, -1], work.scratch[block, -2]
        fill_row(shared, 0.0)
        for k in range(block * members // blocks, (block + 1) * members // blocks):
            if shortcut(work, k, block, laws[k], shared, step) < 0:
                stage(work, k, block, laws[k], own, step)
                for i in range(len(own)):
                    raise_to(shared, i, own[i])

    @threaded
    def sweep(work: Workspace, laws: Array, step: tuple) -> float:
        u, kept, saved, bound, scratch, cursor = work
        action, dt, dx, periodic = step
        if len(scratch) == 1:
            sweep_block(work, laws, len(scratch) - 1, step)
        else:
            for block in prange(len(scratch)):
                # prange passes arrays and scalars to its threads, but no tuples of them.
                own = Workspace(u, kept, saved, bound, scratch, cursor)
                sweep_block(own, laws, np.intp(block), (action, dt, dx, periodic))
        copy_row(scratch[0, -2], bound)
        for other in range(1, len(scratch)):
            for i in range(len(bound)):
                raise_to(bound, i, scratch[other, -2, i])
        return fastest(bound)

    return sweep
