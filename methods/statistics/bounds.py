"""The densities that a case allows. A surrogate or a sum with signed terms must not report others."""

from typing import NamedTuple

import numpy as np

from ...cases.schema.distributions import support
from ..arrays import Array
from ..schemes.discretisation import Discretisation


class Bounds(NamedTuple):
    """Each broadcasts against (time, cell)."""

    low: Array
    high: Array


def possible_densities(problem: Discretisation) -> Bounds:
    """The data's range at the start, and later too where the density obeys a maximum principle."""
    case = problem.case
    (low, high), jam = case.initial.density_range, support(case.model.jam_density)
    low, high = min(low, jam[0]), min(high, jam[1])  # measured data and noise are cut to the jam density
    later = 0.0, np.inf
    if problem.equations.has_maximum_principle:
        later = (0.0, jam[1]) if case.road.ends else (low, high)
    is_start = problem.t[:, None] == 0
    return Bounds(np.where(is_start, max(low, 0), max(later[0], 0)), np.where(is_start, high, later[1]))


def surrogate_bounds(problem: Discretisation, density: Array, mean: Array, std: Array, is_straight: Array) -> Bounds:
    """How far a surrogate may reach beyond `density`, its values at the nodes.

    Where the density is straight in the inputs, the surrogate is right beyond the nodes too. Elsewhere, as at a
    front, it may only reach what the nodes or those straight cells reach somewhere on the road, and may pass the
    ends of the data only if a node does. Nowhere may it pass the jam density unless a node does.
    """
    lowest, highest = density.min(axis=(0, 2))[:, None], density.max(axis=(0, 2))[:, None]
    low = np.minimum(lowest, np.min(mean - 2 * std, axis=1, where=is_straight, initial=np.inf, keepdims=True))
    high = np.maximum(highest, np.max(mean + 2 * std, axis=1, where=is_straight, initial=0, keepdims=True))
    (least, most), jam = problem.case.initial.density_range, support(problem.case.model.jam_density)[1]
    slack = 1e-9 * jam
    low = np.where(is_straight, 0, np.where(lowest >= least - slack, np.maximum(low, least), low))
    high = np.where(is_straight, np.inf, np.where(highest <= most + slack, np.minimum(high, most), high))
    high = np.where(highest <= jam + slack, np.minimum(high, jam), high)
    possible = possible_densities(problem)
    return Bounds(np.clip(low, *possible), np.clip(high, *possible))
