"""The stochastic error of a method that is not random, by Richardson's estimate in ξ."""

from collections.abc import Sequence

from ..arrays import Array
from ..richardson import ORDERS_OF_AVERAGES, grid_convergence_index


def truncation_error(values: Sequence[Array], sizes: Sequence[float] = (1, 2, 4)) -> Array:
    """A bound on the error in ξ of the last of `values`, for a method that is not random.

    Args:
        values: Any statistic along the road, at two or three resolutions in ξ.
        sizes: Those resolutions.
    """
    return grid_convergence_index(values, ORDERS_OF_AVERAGES, sizes)
