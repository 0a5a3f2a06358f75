"""LWR from any broken line, on a ring or an open road, and with prescribed boundary conditions."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..models.compiling import entry_point
from .boundary_conditions import DOWNSTREAM, UPSTREAM, append_end, record_ends
from .characteristics import COLUMNS, append_open, append_periodic
from .envelope import add_averages, upper_envelope
from .flow_table import SPEED
from .scaled import Scaled


class Motion(NamedTuple):
    """Each is (realisation, output time). The LWR solution at `times` is moved by `shifts`, and v − V = `boosts`."""

    times: Array
    shifts: Array
    boosts: Array


class Ends(NamedTuple):
    times: Array  # (realisation, time); they include the output times
    states: Array  # (realisation, end, time): the density there, or NaN for an open end
    outputs: Array  # the index of each output time


def solve_lines(
    scaled: Scaled, tables: Array, x: Array, density: Array, edges: Array, motion: Motion, ends: Ends | None = None
) -> tuple[Array, Array, Array]:
    """The cell averages of ρ and v, and the shares. On a ring the lines repeat, and may start anywhere.

    `tables` holds the concave flow of each realisation, or one for all.
    """
    road, size = scaled.case.road, scaled.size
    ends = ends or Ends(np.zeros((size, 0)), np.zeros((size, 2, 0)), np.zeros(0, dtype=int))
    is_ring = road.boundary == "periodic"
    laps = math.ceil(road.length / (x[:, -1] - x[:, 0]).min(initial=np.inf)) + 4 if is_ring else 1
    rows = 3 * (laps * (x.shape[1] + tables.shape[1]) + 4 * ends.times.shape[1] + 4)
    lines = tuple(np.ascontiguousarray(each) for each in (x, density, tables, scaled.empty_speed))
    given = lines, np.ascontiguousarray(motion), tuple(ends), is_ring, np.ascontiguousarray(edges), scaled.windows
    while True:  # how often the density passes a knot of the table shows only on the way
        work = np.empty((rows, COLUMNS)), np.empty((rows + 1, 4)), np.empty((2, 2, ends.times.shape[1]))
        out = scaled.blank(motion.times.shape[1], len(edges) - 1)
        if _solve(*given, work, out):
            return out
        rows *= 4


def line_shares(scaled: Scaled, x: Array, density: Array, edges: Array, shifts: Array) -> Array:
    """The shares of broken lines that move without changing, by `shifts` (realisation, time)."""
    no_flow = np.zeros((1, 2, 3))
    return solve_lines(scaled, no_flow, x, density, edges, Motion(0 * shifts, shifts, 0 * shifts))[2]


@entry_point
def _solve(
    lines: tuple, motion: Array, ends: tuple, is_ring: bool, edges: Array, windows: Array, work: tuple, out: tuple
) -> bool:
    """Returns whether the characteristics had room in `work`."""
    (curve, pieces, records), (end_times, states, outputs) = work, ends
    for k in range(len(lines[0])):
        x, rho, table = lines[0][k], lines[1][k], lines[2][k % len(lines[2])]
        has_upstream = len(outputs) > 0 and not math.isnan(states[k, UPSTREAM, 0])
        has_downstream = len(outputs) > 0 and not math.isnan(states[k, DOWNSTREAM, 0])
        # An open road goes on as it ends, for further than any wave comes from.
        far = 2 * (motion[0, k, -1] * max(table[0, SPEED], -table[-1, SPEED]) + abs(motion[1, k, -1])) + x[-1] - x[0]
        beyond = (0.0 if has_upstream else far, 0.0 if has_downstream else far)
        if len(outputs) > 0:
            mass = 0.0
            for j in range(1, len(x)):
                mass += (x[j] - x[j - 1]) * (rho[j] + rho[j - 1]) / 2
            rows = append_open(curve, 0, x, rho, beyond, table)
            if rows == len(curve):
                return False
            record_ends(records, end_times[k], states[k], curve[:rows], (x[0], x[-1], mass), table)
        for n in range(motion.shape[2]):
            time, shift, rows = motion[0, k, n], motion[1, k, n], 0
            span = (edges[0] - shift, edges[-1] - shift)
            if is_ring:
                rows = append_periodic(curve, x, rho, span, time, table)
            else:
                if has_upstream:
                    rows = append_end(
                        curve, 0, records[UPSTREAM], end_times[k, : outputs[n] + 1], x[0], UPSTREAM, table
                    )
                rows = append_open(curve, rows, x, rho, beyond, table)
                if has_downstream:
                    so_far = end_times[k, : outputs[n] + 1]
                    rows = append_end(curve, rows, records[DOWNSTREAM], so_far, x[-1], DOWNSTREAM, table)
            if rows == len(curve):
                return False
            size = upper_envelope(pieces, curve[:rows], span, time)
            own = (out[0][k, n], out[1][k, n], out[2][k, :, n])
            add_averages(pieces[: size + 1], edges, (shift, motion[2, k, n], lines[3][k, 0]), table, windows[k], own)
    return True
