"""One stage of a time step, for a realisation alone or for a group that shares its viscosity.

These are templates: `marching.compiled` binds the model's functions and the scheme.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import prange

from ..arrays import Array
from .cells import RATE, copy_row, fastest, fill_ghosts, fill_row, raise_to

SURVEY, EULER, FIRST_HALF_RELAXATION, PREDICT, CORRECT, RESTORE = range(6)

SECOND_ORDER: Any = None
COUPLED: Any = None
FUSED: Any = None
fused_step: Any = None
shortcut: Any = None
speeds: Any = None
transport: Any = None
relax: Any = None
stage: Any = None
sweep_block: Any = None


class Workspace(NamedTuple):
    u: Array  # member, variable, cell
    kept: Array  # what `speeds` leaves for `transport`, for each member
    saved: Array  # MUSCL: each member at the start of the step, and of its transport
    bound: Array  # the wave speed of each cell that sets the viscosity
    scratch: Array  # for each block of members; the last two rows are for the block's wave speeds


def one_stage(work: Workspace, k: int, block: int, law: Array, own: Array, step: tuple) -> None:
    """Do `action` to member k, then put its new wave speeds in `own`."""
    action, dt, dx, periodic = step
    u, kept, scratch = work.u[k], work.kept[k], work.scratch[block]
    rows, width = u.shape
    relaxes = law[RATE] > 0
    if SECOND_ORDER:
        before, start = work.saved[k, 0], work.saved[k, 1]
        for a in range(rows):
            if action == FIRST_HALF_RELAXATION:
                copy_row(u[a], before[a])
            elif action == PREDICT:
                copy_row(u[a], start[a])
            elif action == RESTORE:
                copy_row(before[a] if relaxes else start[a], u[a])
        if action == PREDICT or action == CORRECT:  # noqa: SIM109
            transport(u, kept, work.bound, dt / dx, law, scratch)
        if action == CORRECT:
            for a in range(rows):
                for i in range(width):
                    u[a, i] = 0.5 * (u[a, i] + start[a, i])
        if relaxes and (action == FIRST_HALF_RELAXATION or action == CORRECT):  # noqa: SIM109
            relax(u, dt / 2, law, scratch)
    elif action == EULER:
        transport(u, kept, work.bound, dt / dx, law, scratch)
        if relaxes:
            relax(u, dt, law, scratch)
    for a in range(rows):
        fill_ghosts(u[a], periodic)
    speeds(u, kept, own, law, scratch)


def try_fused(work: Workspace, k: int, block: int, law: Array, speeds_row: Array, step: tuple) -> float:
    """The model's fused step if it has one that applies; otherwise −1."""
    if not FUSED or step[0] != EULER:
        return -1.0
    top = fused_step(work.u[k], work.kept[k], (work.bound, speeds_row, COUPLED), step, law, work.scratch[block])
    for row in (work.u[k, 0], work.u[k, 1], work.kept[k, 0], speeds_row):
        fill_ghosts(row, step[3])
    return top


def sweep_alone(work: Workspace, laws: Array, step: tuple) -> float:
    top = shortcut(work, 0, 0, laws[0], work.bound, step)
    if top >= 0:
        return top
    stage(work, 0, 0, laws[0], work.bound, step)
    return fastest(work.bound)


def one_block(work: Workspace, laws: Array, block: int, step: tuple) -> None:
    members, blocks = len(laws), len(work.scratch)
    own, shared = work.scratch[block, -1], work.scratch[block, -2]
    fill_row(shared, 0.0)
    for k in range(block * members // blocks, (block + 1) * members // blocks):
        if shortcut(work, k, block, laws[k], shared, step) < 0:
            stage(work, k, block, laws[k], own, step)
            for i in range(len(own)):
                raise_to(shared, i, own[i])


def sweep_together(work: Workspace, laws: Array, step: tuple) -> float:
    """The spectral radius of a cell's Galerkin Jacobian is the largest speed of its split systems."""
    u, kept, saved, bound, scratch = work
    action, dt, dx, periodic = step
    if len(scratch) == 1:
        sweep_block(work, laws, len(scratch) - 1, step)
    else:
        for block in prange(len(scratch)):
            # prange passes arrays and scalars to its threads, but no tuples of them.
            own = Workspace(u, kept, saved, bound, scratch)
            sweep_block(own, laws, np.intp(block), (action, dt, dx, periodic))
    copy_row(scratch[0, -2], bound)
    for other in range(1, len(scratch)):
        for i in range(len(bound)):
            raise_to(bound, i, scratch[other, -2, i])
    return fastest(bound)
