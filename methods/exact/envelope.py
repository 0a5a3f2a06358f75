"""The Lax-Hopf formula: where characteristics cross, the one with the largest count of vehicles holds.

The result is a list of pieces on which ρ is linear, with each shock at its exact place.
"""

import math

from ..arrays import Array
from ..models.compiling import inner
from .characteristics import reached
from .flow_table import DENSITY, mean_speed

# The columns of a piece, which ends where the next begins.
START, COUNT, HEIGHT, SLOPE = range(4)


@inner
def _at(piece: tuple, x: float) -> tuple[float, float]:
    """M and ρ."""
    along = x - piece[START]
    return piece[COUNT] + along * (piece[HEIGHT] + along * piece[SLOPE] / 2), piece[HEIGHT] + along * piece[SLOPE]


@inner
def _row(pieces: Array, j: int) -> tuple[float, float, float, float]:
    return pieces[j, START], pieces[j, COUNT], pieces[j, HEIGHT], pieces[j, SLOPE]


@inner
def _overtakes(new: tuple, old: tuple, low: float, high: float) -> float:
    """The first x in [low, high] at which `new` has the larger count, or infinity. Its lead only grows with x."""
    (count, rho), (old_count, old_rho) = _at(new, low), _at(old, low)
    if count > old_count:
        return low
    if _at(new, high)[0] <= _at(old, high)[0]:
        return math.inf
    lag, gain = old_count - count, rho - old_rho
    root = gain + math.sqrt(max(gain**2 + 2 * (new[SLOPE] - old[SLOPE]) * lag, 0.0))
    return min(low + 2 * lag / root, high) if root > 0 else low


@inner
def _first_win(pieces: Array, size: int, j: int, new: tuple, low: float, high: float) -> tuple[int, float]:
    """The piece in which `new` first wins within [low, high], and where; or infinity. The search starts at piece j."""
    while j > 0 and pieces[j, START] > low:
        j -= 1
    for old in range(j, size):
        left, right = max(low, pieces[old, START]), min(high, pieces[old + 1, START])
        cut = _overtakes(new, _row(pieces, old), left, right) if right > left else math.inf
        if cut < math.inf or right == high:
            return old, cut
    return size - 1, pieces[size, START]


@inner
def upper_envelope(pieces: Array, curve: Array, span: tuple, time: float) -> int:
    """Fill `pieces` over `span`, and count them. Where a later characteristic wins, no earlier one wins beyond."""
    size = j = 0
    for k in range(len(curve) - 1):
        (x, count), x_next = reached(curve, k, time), reached(curve, k + 1, time)[0]
        low, high = max(x, span[0]), min(x_next, span[1])
        if high <= low:
            continue
        new = (x, count, curve[k, DENSITY], (curve[k + 1, DENSITY] - curve[k, DENSITY]) / (x_next - x))
        if size == 0 or low < pieces[0, START]:
            j, cut = 0, low
        else:
            j, cut = _first_win(pieces, size, j, new, low, high)
            if cut >= high:
                continue
            j += cut > pieces[j, START]
        pieces[j, COUNT], pieces[j, HEIGHT] = _at(new, cut)
        pieces[j, START], pieces[j, SLOPE], pieces[j + 1, START], size = cut, new[SLOPE], high, j + 1
    return size


@inner
def add_averages(pieces: Array, edges: Array, motion: tuple, table: Array, windows: Array, out: tuple) -> None:
    """Add to the zeros `out` = (density, velocity, shares). `motion` is (shift of the pieces, v − V, V(0))."""
    (shift, boost, empty_speed), (density, velocity, shares), j = motion, out, 0
    for i in range(len(edges) - 1):
        low, high = edges[i] - shift, edges[i + 1] - shift
        while True:
            left, right = max(low, pieces[j, START]), min(high, pieces[j + 1, START])
            if right > left:
                piece, part = _row(pieces, j), (right - left) / (high - low)
                first, last = max(_at(piece, left)[1], 0.0), max(_at(piece, right)[1], 0.0)
                least, most = min(first, last), max(first, last)
                density[i] += part * (first + last) / 2
                velocity[i] += part * (mean_speed(table, first, last) + boost if most > 0 else empty_speed)
                for w in range(len(windows)):
                    if most > windows[w, 1] and least < windows[w, 2]:
                        inside = min(most, windows[w, 2]) - max(least, windows[w, 1])
                        shares[int(windows[w, 0]), i] += part * (inside / (most - least) if most > least else 1.0)
            if pieces[j + 1, START] >= high or j + 2 == len(pieces):
                break
            j += 1
