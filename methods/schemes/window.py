"""The stretch of an open road that waves have reached. The time loop steps only that, and widens it as they spread.

Beyond it the road is uniform but for rounding. So the results are those of the whole road.
"""

from ..arrays import Array
from ..models.cells import GHOSTS, fill_row
from ..models.compiling import inline, inner
from .sweeps import Workspace

# A step of two stages carries a change over four cells. The window widens once one comes this near to its end.
_NEAR = 6
# It widens by so many cells and 1/32 of its width, so that it need not do so often.
_WIDENING = 16
_CACHE_LINE = 8  # values
# A smaller relative difference is no wave. Rounding travels a cell in each stage, and depends on units and processor.
_ROUNDING = 1e-14


@inline
def _differs(value: float, at_end: float) -> bool:
    return not abs(value - at_end) <= _ROUNDING * abs(at_end)


@inline
def _whole_lines(low: int, high: int, cells: int) -> tuple[int, int]:
    """Widen the window to rows of whole cache lines, so that each row is aligned as the first is."""
    low, high = max(low, 0), min(high, cells)
    missing = -(high - low + 2 * GHOSTS) % _CACHE_LINE
    end = min(high + missing, cells)
    return max(low - (high + missing - end), 0), end


@inner
def first_window(density: Array, momentum: Array, first: int, size: int) -> tuple[int, int]:
    """The cells [low, high) outside which the `size` members from `first` on all start uniform."""
    cells = density.shape[1]
    low, high = cells, 0
    for k in range(first, first + size):
        for row in (density[k], momentum[k]):
            for i in range(cells):
                low = min(low, i if _differs(row[i], row[0]) else cells)
                high = max(high, i + 1 if _differs(row[i], row[cells - 1]) else 0)
    return _whole_lines(min(low, high) - _WIDENING, high + _WIDENING, cells)


@inner
def wider(u: Array, low: int, high: int, cells: int) -> tuple[int, int]:
    """The window that the next step needs."""
    at_start = at_end = False
    for k in range(len(u)):
        for a in range(u.shape[1]):
            for inside in (GHOSTS + _NEAR - 1, GHOSTS + _NEAR):
                at_start |= _differs(u[k, a, inside], u[k, a, GHOSTS])
                at_end |= _differs(u[k, a, -1 - inside], u[k, a, -1 - GHOSTS])
    more = _WIDENING + (high - low) // 32
    return _whole_lines(low - more * at_start, high + more * at_end, cells)


@inner
def in_window(work: Workspace, cells: int) -> Workspace:
    """The same memory, with shorter rows. They stay contiguous, which the kernels need to vectorise.

    This must stay a call. numba marks the usual path through `reshape` as unlikely, and LLVM would then take the
    whole time loop behind it for cold code, which runs 1.3 times as long.
    """
    u, kept, saved, bound, scratch, cursor, upstream, downstream = work
    width = cells + 2 * GHOSTS
    return Workspace(
        u.reshape(u.size)[: u.size // len(bound) * width].reshape((*u.shape[:-1], width)),
        kept.reshape(kept.size)[: kept.size // len(bound) * width].reshape((*kept.shape[:-1], width)),
        saved.reshape(saved.size)[: saved.size // len(bound) * width].reshape((*saved.shape[:-1], width)),
        bound[:width],
        scratch.reshape(scratch.size)[: scratch.size // len(bound) * width].reshape((*scratch.shape[:-1], width)),
        cursor,
        upstream,
        downstream,
    )


@inner
def clear(work: Workspace) -> None:
    """What rows of another length have left would lie where the kernels expect zeros."""
    fill_row(work.kept.reshape(work.kept.size), 0.0)
    fill_row(work.scratch.reshape(work.scratch.size), 0.0)
    fill_row(work.bound, 0.0)


@inner
def widen(old: Array, new: Array, shift: int) -> None:
    """Move the states into longer rows in the same memory, `shift` cells further on. The last row goes first."""
    for k in range(len(new) - 1, -1, -1):
        for a in range(new.shape[1] - 1, -1, -1):
            first, last = old[k, a, GHOSTS], old[k, a, -1 - GHOSTS]
            for i in range(new.shape[2] - 1, -1, -1):
                j = i - shift
                new[k, a, i] = first if j < GHOSTS else last if j >= old.shape[2] - GHOSTS else old[k, a, j]


@inner
def copy_out(window: Array, road: Array, shift: int) -> None:
    """Fill `road`, whose first cell is the window's cell `shift`."""
    for i in range(len(road)):
        road[i] = window[min(max(i + shift, 0), len(window) - 1)]
