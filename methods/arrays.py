"""The array types of the numerics, and two operations on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Fields = dict[str, Array]

# Differences below this are rounding: some thousand operations on numbers of size 1, in double precision.
ROUND_OFF = 1e-12


def columns(values: Array) -> Array:
    return np.ascontiguousarray(values).reshape(len(values), -1)


def averaged(values: Array, cells: int) -> Array:
    """The averages over `cells` equal cells of a function that is constant in each cell of the last axis.

    This commutes with the mean in ξ, but with no other statistic.
    """
    given = values.shape[-1]
    if given % cells == 0:
        # `mean` is several times slower over so short an axis.
        return np.einsum("...i->...", values.reshape(*values.shape[:-1], cells, -1)) / (given // cells)
    # Edges are whole multiples of 1 / (given · cells), so the pieces between them are exact.
    edges = np.union1d(np.arange(given + 1) * cells, np.arange(cells + 1) * given)
    pieces = values[..., edges[:-1] // cells] * (np.diff(edges) / given)
    return np.add.reduceat(pieces, np.searchsorted(edges, np.arange(cells) * given), axis=-1)
