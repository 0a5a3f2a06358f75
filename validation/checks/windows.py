"""Moving averages along the road.

Numerical diffusion moves vehicles only a short way, so its signed error cancels in a moving average. The error from a
wrong wave speed, a wrong mass or a wrong spread does not cancel.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...methods.arrays import Array, averaged

# The averages are taken at this many evenly spaced places, whatever the grid. That is ten to a window of WIDTH.
PLACES = 200
# The standard deviation of a window, as a share of the road. The windows keep 95% of a sine as long as the road. They
# are as wide as the contact of a first-order scheme on 200 cells.
WIDTH = 0.05


@dataclass(frozen=True)
class Windows:
    """Gaussian windows.

    Args:
        is_ring: Whether they wrap around the ends of the road.
        judged: For each of any number of equal cells, whether its values count. The others count as 0.
        width: Their standard deviation, as a share of the road.
        pattern: A unit vector whose multiple is taken off every average.
    """

    is_ring: bool
    judged: Array
    width: float = WIDTH
    pattern: Array | None = None

    def average(self, values: Array) -> Array:
        """The moving average at PLACES places, of values on any number of equal cells."""
        averages = self.average_size(values)
        return averages if self.pattern is None else averages - (averages @ self.pattern)[..., None] * self.pattern

    def average_size(self, sizes: Array) -> Array:
        """As `average`, for a bound on an error. A bound has no sign, so no pattern is taken off."""
        from scipy.ndimage import gaussian_filter1d

        weighted = averaged(sizes, PLACES) * averaged(1.0 * self.judged, PLACES)
        return gaussian_filter1d(weighted, self.width * PLACES, mode="wrap" if self.is_ring else "reflect")

    def without(self, draws: Array) -> "Windows":
        """Windows that do not see the first principal component of `draws`."""
        return replace(self, pattern=np.linalg.svd(self.average_size(draws), full_matrices=False)[2][0])
