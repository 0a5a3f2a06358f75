"""The Riemann problem of LWR, or of ARZ without relaxation, for any law, by Osher's formula (1984).

Of the characteristics that leave the jump, the one with the largest count of vehicles holds if the density rises
there, and the one with the least if it falls. In ARZ this is the first wave, with the flow ρ (w − h) of the cars on
the left. A vacuum may follow it, and then the contact.
"""

import numpy as np

from ..arrays import Array
from ..errors import Declined
from ..models.compiling import entry_point
from ..models.equilibria.equilibrium import Equilibrium
from .characteristics import COLUMNS, write
from .envelope import COUNT, HEIGHT, SLOPE, START, add_averages, upper_envelope
from .flow_table import DENSITY, FLOW, SPEED, crowded_nodes, flow_table
from .lines import sides
from .scaled import Scaled


def first_wave(scaled: Scaled, laws: Equilibrium, is_scalar: bool) -> tuple[Array, Array, Array]:
    """Columns of w, of the density behind the first wave, and of the contact's speed. LWR's contact is at infinity."""
    rho, v = sides(scaled)
    left, right = rho[:, :1], rho[:, 1:]
    if is_scalar:
        return laws.speed(0 * left), right, np.full_like(left, np.inf)
    w = v[:, :1] + laws.hesitation(left)
    # An empty road has no speed of its own: it holds nobody back, and is pushed by nobody.
    contact = np.where(right > 0, v[:, 1:], w)
    braking = np.where(left > 0, w - contact, 0.0)
    middle = laws.density_at(braking - 1e-15)
    if np.any(laws.hesitation(middle) < braking - 1e-6):
        raise Declined("this Riemann problem has no solution: h stays too low to slow the cars to the speed ahead")
    return w, middle, contact


def osher_averages(
    scaled: Scaled, laws: Equilibrium, is_scalar: bool, times: Array, edges: Array, intervals: int
) -> tuple[Array, Array, Array]:
    """The cell averages of ρ and v, and the shares, at `times` (realisation, time)."""
    (rho, v), (w, middle, contact) = sides(scaled), first_wave(scaled, laws, is_scalar)
    left = rho[:, :1]
    tables = flow_table(laws, w, crowded_nodes(np.minimum(left, middle), np.maximum(left, middle), intervals))
    last_car = np.where((left > 0) & (middle == 0) & (not is_scalar), np.minimum(w, contact), contact)
    sign = np.where(left <= middle, 1.0, -1.0)
    waves = np.hstack([scaled.column("position"), sign, last_car, contact, rho[:, 1:], v[:, 1:], scaled.empty_speed])
    rows = tables.shape[1] + 2
    work = np.empty((rows, COLUMNS)), np.empty((rows + 1, 4)), np.zeros((2, 3))
    out = scaled.blank(times.shape[1], len(edges) - 1)
    _solve(waves, tables, np.ascontiguousarray(times), np.ascontiguousarray(edges), scaled.windows, work, out)
    return out


@entry_point
def _solve(waves: Array, tables: Array, times: Array, edges: Array, windows: Array, work: tuple, out: tuple) -> None:
    curve, pieces, no_flow = work
    for k in range(len(waves)):
        position, sign, last_car, contact = waves[k, 0], waves[k, 1], waves[k, 2], waves[k, 3]
        table, last, fastest = tables[k], len(curve) - 1, 0.0
        for j in range(len(table)):
            fastest = max(fastest, abs(table[j, SPEED]))
        for n in range(times.shape[1]):
            time, own = times[k, n], (out[0][k, n], out[1][k, n], out[2][k, :, n])
            low, high = edges[0] - position, edges[-1] - position
            far = 2 * (time * fastest + abs(low) + abs(high))
            # With the signs of ρ and Q changed, a falling density rises, and the least count is the largest.
            for row in range(last + 1):
                j = min(max(row - 1, 0), len(table) - 1)
                knot, origin = table[j if sign > 0 else len(table) - 1 - j], far * ((row == last) - (row == 0))
                state = (sign * knot[DENSITY], sign * knot[FLOW], knot[SPEED], j)
                write(curve, row, (origin, 0.0, origin * state[DENSITY]), state)
            gap_from, gap_to = (min(last_car * time, high), contact * time) if contact < np.inf else (high, high)
            size = upper_envelope(pieces, curve, (low, gap_from), time)
            for j in range(size):
                for column in (COUNT, HEIGHT, SLOPE):
                    pieces[j, column] *= sign
            if size:
                add_averages(pieces[: size + 1], edges, (position, 0.0, waves[k, 6]), table, windows[k], own)
            for i in range(len(edges) - 1):  # v = x/t joins the two sides of a vacuum
                start, end = max(edges[i] - position, gap_from), min(edges[i + 1] - position, gap_to)
                if end > start:
                    own[1][i] += (end - start) / (edges[i + 1] - edges[i]) * (start + end) / (2 * time)
            if gap_to < high:  # the right state, with its speed added to a flow of 0
                pieces[0, START], pieces[0, HEIGHT], pieces[0, SLOPE], pieces[1, START] = gap_to, waves[k, 4], 0.0, high
                add_averages(pieces[:2], edges, (position, waves[k, 5], waves[k, 6]), no_flow, windows[k], own)
