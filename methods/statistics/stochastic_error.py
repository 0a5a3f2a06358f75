"""The stochastic error, or error in ξ: a multiple of a sampler's standard error, or else Richardson's estimate."""

import math
from collections.abc import Sequence

from ..arrays import Array
from ..richardson import grid_convergence_index

# A verdict allows a sampler this many standard errors.
STANDARD_ERRORS = 5
# A kink in ξ holds any rule to first order for long, and the error of a quantile falls by about 1.4 a doubling.
_ORDERS = (math.log2(1.4), 1.0)


def truncation_error(values: Sequence[Array], sizes: Sequence[float] = (1, 2, 4)) -> Array:
    """A bound on the error in ξ of the last of `values`, for a method that is not random.

    Args:
        values: Any statistic along the road, at two or three resolutions in ξ.
        sizes: Those resolutions.
    """
    return grid_convergence_index(values, _ORDERS, sizes)
