"""Richardson extrapolation: the error that is left on the finest of three levels, from the changes between them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

# Roache's factor of safety for the grid convergence index from three grids.
GCI_SAFETY = 1.25

# An order that is observed on three levels is believed only within one of these two ranges.
# The L1 error of a solution with jumps falls by a factor of 1.2 to 1.5 when the cells double. That was measured at a
# contact and beside a vacuum. A faster fall is not believed, because a first-order term can hide the slow one for long.
ORDERS_IN_L1 = (math.log2(1.2), math.log2(1.5))
# An average, over ξ or over a stretch of road, converges at order ½ at worst: that is the order of a random sample,
# and of a diffused contact. A jump or a kink in what is averaged holds it to order 1.
ORDERS_OF_AVERAGES = (0.5, 1.0)


class Richardson(NamedTuple):
    """The observed `order`, and the `factor` that turns the last change into the error that is left."""

    order: Any
    factor: Any


def remainder(order: Any, ratio: Any = 2.0) -> Any:
    """The error that is left after a refinement by `ratio`, for each unit of the change that it brought."""
    return 1 / (ratio**order - 1)


def richardson(
    earlier: Any, last: Any, orders: tuple[float, float], safety: float = 1.0, sizes: Sequence[float] = (1, 2, 4)
) -> Richardson:
    """Fit error = C · size^(−order) to two successive changes.

    With the signed last change d, the extrapolated limit is the finest value plus `factor` · d at a safety of 1.
    With GCI_SAFETY, `factor` · |d| is the grid convergence index.

    Args:
        earlier: The norm of the change from the coarsest level to the middle one. Arrays are taken elementwise.
        last: The norm of the change from the middle level to the finest.
        orders: The least and the greatest order that is believed. The observed order is clipped to them.
        safety: Multiplies the factor.
        sizes: The three resolutions, such as the numbers of cells, coarsest first. Their ratios may differ.
    """
    first, second = sizes[1] / sizes[0], sizes[2] / sizes[1]
    fall = np.log(earlier + 1e-300) - np.log(last + 1e-300)
    if first == second:
        order = np.clip(fall / np.log(second), *orders)
    else:
        tried = np.linspace(*orders, 161)
        order = np.interp(fall, np.log(_fall(tried, sizes)), tried)
    return Richardson(order, safety * remainder(order, second))


def grid_convergence_index(
    values: Sequence[np.ndarray] | np.ndarray, orders: tuple[float, float], sizes: Sequence[float] = (1, 2, 4)
) -> np.ndarray:
    """Roache's bound on the error of the last of `values`, in each cell. The order is observed along the last axis.

    Args:
        values: A field at three resolutions, coarsest first; or at two, for which the least order is assumed.
        orders: As for `richardson`.
        sizes: The resolutions.
    """
    *earlier, last = np.abs(np.diff(values, axis=0))
    if not earlier:
        return GCI_SAFETY * abs(remainder(orders[0], sizes[1] / sizes[0])) * last
    before, after = (each.mean(axis=-1, keepdims=True) for each in (earlier[0], last))
    factor = richardson(before, after, orders, GCI_SAFETY, sizes).factor
    # A change that falls faster than at first order may be small by chance. The earlier change then stands in for it.
    fastest_fall = _fall(1.0, sizes)
    return factor * np.where(fastest_fall * after < before, earlier[0] / fastest_fall, last)


def _fall(order: Any, sizes: Sequence[float]) -> Any:
    """The ratio of the first change to the second, if the error has this order."""
    return ((sizes[1] / sizes[0]) ** order - 1) / (1 - (sizes[1] / sizes[2]) ** order)
