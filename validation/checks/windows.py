"""Signed errors averaged over windows along the road, and their extrapolation to a vanishing Δx.

Numerical diffusion moves vehicles a short way and cancels within a window. A wrong speed, mass or spread does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...methods.arrays import Array, averaged
from ...methods.problem import Problem
from ...methods.richardson import remainder, richardson

POINTS = 200
# A window's average may converge a little slower than a diffused contact does, before it is asymptotic.
_ORDERS = (0.4, 2.0)
# The share of an extrapolation that is distrusted even where two of them agree.
_DISTRUST = 0.25


@dataclass(frozen=True)
class Windows:
    """Gaussian windows of one `width`, at POINTS places along the road of `problem`."""

    problem: Problem
    width: float
    pattern: Array | None = None  # a unit vector that is taken off every average

    @property
    def step(self) -> float:
        return self.problem.case.road.length / POINTS

    @property
    def x(self) -> Array:
        return self.problem.case.road.start + self.step * (np.arange(POINTS) + 0.5)

    @property
    def _mode(self) -> str:
        return "wrap" if self.problem.is_periodic else "reflect"

    def zeros(self) -> Array:
        return np.zeros(POINTS)

    def average(self, values: Array) -> Array:
        """Of values on any number of equal cells."""
        averages = self._smoothed(values)
        return averages if self.pattern is None else averages - (averages @ self.pattern)[..., None] * self.pattern

    def cover(self, sizes: Array) -> Array:
        """A bound on the average of any values of these sizes."""
        averages = self._smoothed(sizes)
        return averages if self.pattern is None else averages + averages @ abs(self.pattern) * abs(self.pattern)

    def without(self, draws: Array) -> "Windows":
        """Blind to the one shape along the road that most of `draws` have."""
        return replace(self, pattern=np.linalg.svd(self._smoothed(draws), full_matrices=False)[2][0])

    def _smoothed(self, values: Array) -> Array:
        from scipy.ndimage import gaussian_filter1d

        return gaussian_filter1d(averaged(values, POINTS), self.width / self.step, mode=self._mode)

    def nearby(self, values: Array) -> Array:
        """The largest size within two widths, since a signed field vanishes here and there by chance."""
        from scipy.ndimage import maximum_filter1d

        return maximum_filter1d(np.abs(values), 2 * int(np.ceil(2 * self.width / self.step)) + 1, mode=self._mode)

    def integral(self, values: Array) -> float:
        return float(np.abs(values).sum() * self.step)


class Limit(NamedTuple):
    """The outcome of `extrapolate`, in each window."""

    error: Array  # what is left of the signed error once Δx vanishes
    uncertainty: Array
    to_come: Array  # the change that the extrapolation adds
    is_asymptotic: bool = True  # the changes fall at the lowest order or faster


def extrapolate(windows: Windows, cells: Sequence[int], errors: Sequence[Array]) -> Limit:
    """Richardson's extrapolation from three grids, at the order that their two changes show."""
    earlier, last = np.diff(errors, axis=0)
    before, after = windows.integral(earlier), windows.integral(last)
    order, factor = richardson(before, after, _ORDERS, sizes=cells)
    rest = factor * last
    limit, previous = errors[2] + rest, errors[1] + earlier * remainder(order, cells[1] / cells[0])
    # Where the true order differs, the extrapolations keep moving, and at worst at the lowest order.
    moving = remainder(_ORDERS[0], cells[2] / cells[1]) * windows.nearby(limit - previous)
    uncertainty = moving + _DISTRUST * windows.nearby(rest)
    return Limit(limit, uncertainty, rest, bool(order > _ORDERS[0]))


class Stretch(NamedTuple):
    """The part of the road on which a distance is largest against its tolerance."""

    distance: float
    tolerance: float
    points: Array

    @property
    def ratio(self) -> float:
        return self.distance / self.tolerance


def worst_stretch(windows: Windows, error: Array, tolerance: Array, anywhere: float) -> Stretch:
    """`anywhere` is a further tolerance in L1 whose place is not known, so every stretch gets all of it."""
    order = np.argsort(-np.abs(error) / (tolerance + 1e-9 * anywhere / windows.step), kind="stable")
    distances = np.cumsum(np.abs(error[order])) * windows.step
    tolerances = np.cumsum(tolerance[order]) * windows.step + anywhere
    last = int(np.argmax(distances / tolerances))
    return Stretch(float(distances[last]), float(tolerances[last]), order[: last + 1])
