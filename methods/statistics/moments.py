"""Moments and risk of weighted realisations, as sums that batches can add up."""

from dataclasses import dataclass

import numpy as np

from ...cases import Case
from ..arrays import Array, Fields, columns
from ..schemes.realisations import Ensemble
from .quantiles import sample_band
from .risk import risk_fields, risk_sums
from .sums import add_powers

QUANTITIES = ("density", "velocity")


def origin_of(ensemble: Ensemble) -> Array:
    """Powers are taken about one realisation, so that a certain value has a variance of exactly 0."""
    return np.stack([ensemble.density[0], ensemble.velocity[0]])


def power_sums(ensemble: Ensemble, weights: Array, origin: Array) -> Array:
    sums = np.zeros((2, 4, origin[0].size))
    for values, centre, total in zip(ensemble[:2], origin, sums, strict=True):
        add_powers(columns(values), weights, centre.ravel(), total)
    return sums.reshape(2, 4, *origin.shape[1:])


def moment_fields(powers: Array, origin: Array, unbiasing: float = 1.0) -> Fields:
    """Means and standard deviations, from the expected powers about `origin`."""
    fields = {}
    for name, (first, second, *_), centre in zip(QUANTITIES, powers, origin, strict=True):
        fields[f"{name}_mean"] = centre + first
        fields[f"{name}_std"] = np.sqrt(np.maximum(second - first**2, 0) * unbiasing)
    return fields


def weighted_moments(ensemble: Ensemble, weights: Array) -> Fields:
    origin = origin_of(ensemble)
    return moment_fields(power_sums(ensemble, weights, origin), origin)


def ensemble_statistics(case: Case, ensemble: Ensemble) -> Fields:
    """The statistics of equally weighted points, taken as the whole distribution."""
    tally = Tally.of(case, ensemble, origin_of(ensemble))
    return tally.fields(unbiased=False) | sample_band(ensemble.density)


@dataclass(frozen=True)
class Tally:
    """Sums over equally weighted samples. Tallies about the same origin add up."""

    origin: Array
    count: int
    powers: Array
    risk: Array

    @staticmethod
    def of(case: Case, ensemble: Ensemble, origin: Array) -> "Tally":
        ones = np.ones(len(ensemble.density))
        risk = risk_sums(case, ensemble, ones)
        return Tally(origin, len(ones), power_sums(ensemble, ones, origin), risk)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.origin, self.count + other.count, self.powers + other.powers, self.risk + other.risk)

    def fields(self, unbiased: bool = True) -> Fields:
        unbiasing = self.count / (self.count - 1) if unbiased and self.count > 1 else 1.0
        return moment_fields(self.powers / self.count, self.origin, unbiasing) | risk_fields(self.risk / self.count)

    def standard_errors(self) -> Fields:
        """For independent samples. That of a standard deviation comes from the fourth moment."""
        errors, freedom = {}, self.count - 1
        for name, (m1, m2, m3, m4) in zip(QUANTITIES, self.powers / self.count, strict=True):
            variance = np.maximum(m2 - m1**2, 0)
            spread = np.maximum(m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4 - variance**2, 0)
            errors[f"{name}_mean_se"] = np.sqrt(variance / freedom)
            errors[f"{name}_std_se"] = np.sqrt(spread / freedom / (4 * variance + 1e-300))
        return errors | {"p_unstable_by_closure_se": _error_of_count(self.risk[:-1], self.count)}


def _error_of_count(hits: Array, count: int) -> Array:
    """So large that the share's 95% interval holds Wilson's. The binomial error is too small after too few hits."""
    rarer, z = np.clip(np.minimum(hits, count - hits), 0, None), 1.96
    far_end = (rarer + z**2 / 2 + z * np.sqrt(rarer * (1 - rarer / count) + z**2 / 4)) / (count + z**2)
    return np.where(rarer > 1e-6, (far_end - rarer / count) / z, 0)
