"""Rules and polynomials on the unit cube."""

from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array


class Rule(NamedTuple):
    points: Array
    weights: Array


@cache
def gauss(count: int) -> Rule:
    """Gauss-Legendre on (0, 1)."""
    points, weights = legendre.leggauss(count)
    return Rule((points + 1) / 2, weights / 2)


def tensor_rule(rules: list[Rule]) -> Rule:
    grids = np.meshgrid(*(rule.points for rule in rules), indexing="ij")
    weights = reduce(np.multiply.outer, [rule.weights for rule in rules])
    return Rule(np.stack([grid.ravel() for grid in grids], axis=1), weights.ravel())


def legendre_values(xi: Array, count: int) -> Array:
    """The first `count` orthonormal Legendre polynomials of (0, 1), on a new last axis."""
    return legendre.legvander(2 * xi - 1, count - 1) * np.sqrt(2 * np.arange(count) + 1)


def midpoints(count: int) -> Array:
    return (np.arange(count) + 0.5) / count
