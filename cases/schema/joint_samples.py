"""The order in which one coordinate of ξ runs through the rows of joint samples."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

# No rule in use tells more than 2^10 stretches of one coordinate apart.
_DEEPEST = 10


@lru_cache(maxsize=16)
def ordered_rows(columns: tuple[tuple[float, ...], ...]) -> NDArray[np.float64]:
    """The columns, with their rows in an order in which each half, quarter and so on is a compact cluster.

    Each stretch is halved across its longest axis. The cells of a Haar basis and the strata of a Sobol
    sequence are those same stretches, so few of them already hold much of the variance.
    """
    table = np.array(columns).T
    spread = table.std(axis=0)
    points = (table - table.mean(axis=0)) / np.where(spread > 0, spread, 1)
    rows = np.lexsort(table.T[::-1])  # so that the file's own order does not matter
    return table[_halved(points, rows, points[rows[0]], _DEEPEST)].T


def _halved(points: NDArray[np.float64], rows: NDArray[np.intp], entry: NDArray[np.float64], depth: int) -> list[int]:
    """`rows` in order, starting at the side that faces the point `entry`."""
    if len(rows) < 2:
        return rows.tolist()
    centre = points[rows].mean(axis=0)
    centred = points[rows] - centre
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    rows = rows[np.argsort(centred @ (axis if (entry - centre) @ axis <= 0 else -axis), kind="stable")]
    if not depth:
        return rows.tolist()
    first = _halved(points, rows[: len(rows) // 2], entry, depth - 1)
    return first + _halved(points, rows[len(rows) // 2 :], points[first[-1]], depth - 1)
