"""The compiled time loop of the finite-volume schemes. It pauses often, so that Python can see Ctrl-C."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..models.cells import BROKEN, GHOSTS, LEAST_SPEED, PACE, RATE, fastest
from ..models.compiling import Kernel, Parts, entry_point
from ..models.kernels import Kernels
from .scheme import Outputs
from .sweeps import CORRECT, EULER, FIRST_HALF_RELAXATION, PREDICT, RESTORE, SURVEY, Workspace
from .window import clear, copy_out, first_window, in_window, widen, wider

DONE, PAUSED, BROKEN_STATE, STEP_TOO_LONG = range(4)

# The entries of the workspace's cursor. All zeros is the start.
# The cells from LOW to HIGH are stepped, and CELLS_STEPPED is their sum over all steps and members.
CURSOR_SIZE = 9
FIRST, TIME, STEP, OUTPUT, ACTION, CAUTION, CELLS_STEPPED, LOW, HIGH = range(CURSOR_SIZE)


# A sweep costs about as much as so many more cells.
_OVERHEAD = 50


class Clock(NamedTuple):
    dx: float
    cfl: float
    fixed_step: float  # 0 for steps by the CFL number
    periodic: bool
    margin: int  # the cells before the road's start
    cells: int  # that are swept before a pause
    can_skip: bool  # uniform road at the ends


def time_loop(variant: str, kernels: Kernels, stage: Kernel, sweep: Kernel, stages: int, cfl_limit: float) -> Kernel:
    parts = Parts(variant, load=kernels.load, observe=kernels.observe, stage=stage, sweep=sweep)

    def march(whole: Workspace, density: Array, momentum: Array, laws: Array, clock: Clock, out: Outputs) -> tuple:
        """Advance the members in groups of the workspace's size, from its cursor on.

        Returns (status, member, time, speed), which locate a pause or a failure.
        """
        size, dx, periodic, cursor, left = len(whole.u), clock.dx, clock.periodic, whole.cursor, clock.cells
        t, dt, caution = cursor[TIME], cursor[STEP], cursor[CAUTION]
        cells, low, high = density.shape[1], int(cursor[LOW]), int(cursor[HIGH])
        work = in_window(whole, high - low)
        index, action = int(cursor[OUTPUT]), int(cursor[ACTION])
        for first in range(int(cursor[FIRST]), len(laws), size):
            group, pace, least_speed = laws[first : first + size], 0.0, 0.0
            for k in range(size):
                pace, least_speed = max(pace, group[k, PACE]), max(least_speed, group[k, LEAST_SPEED])
            reach = cfl_limit * dx / pace * (1 + 1e-9)
            if high == 0:
                t, dt, index, caution = 0.0, 0.0, 0, 1.0
                low, high = first_window(density, momentum, first, size) if clock.can_skip else (0, cells)
                if high - low != work.u.shape[2] - 2 * GHOSTS:
                    work = in_window(whole, high - low)
                    clear(work)
                for k in range(size):
                    rho, q = density[first + k][low:high], momentum[first + k][low:high]
                    parts.load(work.u[k], rho, q, group[k], work.scratch[0])
            opening = (FIRST_HALF_RELAXATION if group[0, RATE] > 0 else PREDICT) if stages == 2 else EULER
            # One call of `sweep` serves every stage, so that it is compiled into this loop only once.
            while index < len(out.times):
                cursor[LOW], cursor[HIGH] = low, high
                if left <= 0:
                    cursor[FIRST], cursor[TIME], cursor[STEP], cursor[OUTPUT] = first, t, dt, index
                    cursor[ACTION], cursor[CAUTION] = action, caution
                    return PAUSED, first, t, 0.0
                speed, left = parts.sweep(work, group, (action, dt, dx, periodic, t)), left - (high - low + _OVERHEAD)
                if speed >= BROKEN:
                    for k in range(size):  # see `sweeps.alone` for the casts
                        parts.stage(work, k, np.intp(0), group[k], work.bound, (np.intp(SURVEY), dt, dx, periodic, t))
                        if fastest(work.bound) >= BROKEN:
                            return BROKEN_STATE, first + k, t + dt, speed
                if action == FIRST_HALF_RELAXATION or action == PREDICT:  # noqa: SIM109
                    if speed * dt <= reach:
                        action += 1
                    elif clock.fixed_step > 0:
                        return STEP_TOO_LONG, first, t, pace * speed
                    else:  # the waves sped up within the step: take it back, and try a shorter one
                        action, caution = RESTORE, 0.9 * caution * reach / (speed * dt)
                    continue
                if action == EULER or action == CORRECT:  # noqa: SIM109
                    t, caution = t + dt, 1.0
                    cursor[CELLS_STEPPED] += size * (high - low)
                    start, end = wider(work.u, low, high, cells) if high - low < cells else (low, high)
                    if end - start > high - low:
                        narrow, work = work.u, in_window(whole, end - start)
                        widen(narrow, work.u, low - start)
                        clear(work)
                        low, high, action = start, end, SURVEY
                        continue
                dt = clock.fixed_step
                if dt == 0:
                    dt = caution * clock.cfl * dx / (pace * max(speed, least_speed))
                while index < len(out.times) and out.times[index] - t <= 1e-12 * out.times[index]:
                    for k in range(size):
                        member, width, shift = first + k, high - low, clock.margin - low
                        density_row, velocity_row = work.scratch[0, 0, :width], work.scratch[0, 1, :width]
                        parts.observe(work.u[k], density_row, velocity_row, group[k])
                        copy_out(density_row, out.density[member, index], shift)
                        copy_out(velocity_row, out.velocity[member, index], shift)
                        for a in range(out.states.shape[2]):
                            copy_out(work.u[k, a, GHOSTS:-GHOSTS], out.states[member, index, a], shift)
                    index += 1
                if index < len(out.times):
                    action, dt = opening, min(dt, out.times[index] - t)
                    if speed * dt > reach:
                        return STEP_TOO_LONG, first, t, pace * speed
            action, high = SURVEY, 0
        return DONE, len(laws), 0.0, 0.0

    return entry_point(march, variant)
