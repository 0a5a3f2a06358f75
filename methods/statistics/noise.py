"""What a result says about a case's random field, and the realisations that stand for it."""

from typing import NamedTuple

import numpy as np

from ...cases import Case
from ..arrays import Array
from ..models.caching import for_each_case
from ..models.initial import initial_batch
from .points import Span, random_points

# A cut that is rarer than this moves the mean density by under 3e-5 of the noise's standard deviation.
_SLIGHT_CUT = 1e-4
# The share that is cut is averaged over so many points of the other inputs, and so many cells.
_POINTS, _CELLS = 512, 512


class NoiseSummary(NamedTuple):
    terms: int
    variance_share: float  # that they hold
    cut_share: float  # the expected share of the road on which the noise takes the density below 0 or above the jam

    @property
    def warnings(self) -> list[str]:
        text = (
            f"the noise takes the initial density below 0 or above the jam density on {100 * self.cut_share:.2g}% of "
            "the road, on average. It is cut there, which moves its mean and narrows its spread"
        )
        return [text] * (self.cut_share >= _SLIGHT_CUT)


@for_each_case
def noise_summary(case: Case) -> NoiseSummary:
    """Given the other inputs, the density at a point is normal, so the field itself needs no samples."""
    from scipy.special import ndtr

    assert case.field
    others, xi = case.dimension - case.terms, np.full((_POINTS, case.dimension), 0.5)
    xi[:, :others] = random_points(0, Span(0, 0, _POINTS), others)
    xi, edges = xi[: _POINTS if others else 1], np.linspace(case.road.start, case.road.end, _CELLS + 1)
    batch, values, x = initial_batch(case, xi, edges), case.values(xi), (edges[1:] + edges[:-1]) / 2
    base = batch.density / batch.scales[:, :1]
    std = np.outer(values["noise.std"] / values["jam_density"], np.linalg.norm(case.field.modes(x, x), axis=0))
    cut = np.where(std > 0, ndtr(-base / (std + 1e-300)) + ndtr((base - 1) / (std + 1e-300)), 0)
    return NoiseSummary(case.terms, case.field.variance_share, float(cut.mean()))


def typical_points(case: Case, levels: list[float]) -> Array:
    """Points of ξ with every input at one of the `levels`, except that a random field takes fixed random draws.

    Equal coefficients would give it a tall peak where the terms are in phase, and those of ξ = ½ no noise at all.
    """
    scalars = np.repeat(np.array(levels)[:, None], max(case.dimension, 1) - case.terms, axis=1)
    return np.hstack([scalars, random_points(0, Span(0, 0, len(levels)), case.terms)])
