"""Adaptive smoothing (Treiber and Helbing, 2002): the usual way to fill a road between detectors, with no model."""

from dataclasses import dataclass

import numpy as np

from ...methods.arrays import Array
from .boundary_data import Given

_KILOMETRES_AN_HOUR = 1 / 3.6


@dataclass(frozen=True)
class AdaptiveSmoothing:
    """Averages the two end detectors' readings along the waves of free flow and of congestion, and blends the two.

    Speeds are in km/h. The defaults were chosen once, after seeing US-101, which favours this rival there.
    """

    is_causal: bool = False  # it uses no reading later than the time that it estimates, as a model does not
    free_wave: float = 100.0
    congested_wave: float = -20.0
    crossover: float = 80.0  # the speed at which the two count equally
    transition: float = 15.0  # the width of the blend
    reach: float = 1 / 3  # of the kernel, as a share of the road's length and of the data's interval

    def estimate(self, given: Given) -> Array:
        """[quantity, time, place], like a prediction."""
        speed = _KILOMETRES_AN_HOUR / given.units.size("speed")
        free, congested = (
            self._along(given, wave * speed * given.units.pace) for wave in (self.free_wave, self.congested_wave)
        )
        slower = np.minimum(free[1], congested[1]) / speed
        weight = (1 + np.tanh((self.crossover - slower) / self.transition)) / 2
        return weight * congested + (1 - weight) * free

    def _along(self, given: Given, wave: float) -> Array:
        """The average of all readings under the weights exp(−|Δx|/σ − |Δt − Δx/wave|/τ)."""
        sigma, tau = self.reach * np.ptp(given.x), self.reach * np.median(np.diff(given.t))
        t, count = given.t / tau, len(given.t)
        # The exponential kernel makes the sums before and after any time running sums. Row 0 adds up the weights.
        readings = np.concatenate([np.ones((1, count, 2)), given.ends]).transpose(2, 0, 1)
        before, after = _decayed_sums(readings, t), _decayed_sums(readings[..., ::-1], -t[::-1])[..., ::-1]
        # An index beyond either end of the record finds nothing.
        before, after = (np.pad(each, ((0, 0), (0, 0), (0, 1))) for each in (before, after))
        times = np.append(t, t[-1])
        last = np.arange(1, count) if self.is_causal else np.full(count - 1, count - 1)
        averages = np.empty((2, count - 1, len(given.x) - 2))
        for place, x in enumerate(given.x[1:-1]):
            sums, exponents = [], []
            for end, apart in enumerate(given.x[[0, -1]] - x):
                passing = t[1:] + apart / wave / tau
                early = np.minimum(np.searchsorted(t, passing, side="right") - 1, last)
                late = early + 1
                unknown = after[end][:, last + 1] * np.exp(times[late] - times[last + 1])
                sums += [before[end][:, early], after[end][:, late] - unknown]
                for index, exists in ((early, early >= 0), (late, late <= last)):
                    exponents.append(np.where(exists, -abs(apart) / sigma - np.abs(times[index] - passing), -np.inf))
            # Far from any reading every weight would underflow.
            total = np.einsum("kqt,kt->qt", sums, np.exp(exponents - np.max(exponents, axis=0)))
            averages[..., place] = total[1:] / total[0]
        return averages


def _decayed_sums(values: Array, t: Array) -> Array:
    """Σ values_i exp(t_i − t_k) over i ≤ k, along the last axis, for values that are not negative."""
    with np.errstate(divide="ignore"):
        return np.exp(np.logaddexp.accumulate(np.log(values) + t, axis=-1) - t)
