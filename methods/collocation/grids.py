"""Collocation rules in one coordinate of the unit cube, from SciPy and chaospy, and the modes of their interpolants."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...cases.schema.distributions import import_chaospy
from ...cases.schema.noise import COEFFICIENT
from ..arrays import Array
from ..statistics.quadrature import Rule, legendre_values

RULES = ("gauss", "clenshaw-curtis")
# For the terms of a random field. Its polynomials are those of the normal coefficient, and not of ξ.
HERMITE = "gauss-hermite"
# With many more nodes its outer weights underflow.
MOST_HERMITE_NODES = 257


@cache
def axis_rule(rule: str, count: int) -> Rule:
    from scipy.special import ndtr, roots_hermitenorm, roots_sh_legendre

    if rule == HERMITE:
        points, weights = roots_hermitenorm(count)[:2]
        return Rule(ndtr(points), weights / weights.sum())
    if rule == "gauss":  # chaospy's crash from order 69
        return Rule(*roots_sh_legendre(count)[:2])
    points, weights = import_chaospy().quadrature.clenshaw_curtis(count - 1, (0.0, 1.0))
    order = np.argsort(points[0])
    return Rule(np.clip(points[0][order], 0, 1), weights[order] / weights.sum())


def polynomials(rule: str, xi: Array, count: int) -> Array:
    """The first `count` orthonormal polynomials of `rule`, as (point, degree)."""
    return _hermite_values(COEFFICIENT.inverse_cdf(xi), count) if rule == HERMITE else legendre_values(xi, count)


def _hermite_values(z: Array, count: int) -> Array:
    """By the orthonormal recurrence, since a factorial would overflow."""
    values = [np.zeros_like(z), np.ones_like(z)]
    for degree in range(count - 1):
        values.append((z * values[-1] - np.sqrt(degree) * values[-2]) / np.sqrt(degree + 1))
    return np.stack(values[1:], axis=-1)


@cache
def to_modes(rule: str, count: int) -> Array:
    if rule == HERMITE:
        from scipy.special import roots_hermitenorm

        return _hermite_values(roots_hermitenorm(count)[0], count).T * axis_rule(rule, count).weights
    return np.linalg.inv(legendre_values(axis_rule(rule, count).points, count))


def tensor_modes(values: Array, rules: Sequence[str], counts: tuple[int, ...]) -> Array:
    """The orthonormal modes of the polynomial through `values` on a tensor grid, along the first axis."""
    modes = values.reshape(*counts, -1)
    for axis, (rule, count) in enumerate(zip(rules, counts, strict=True)):
        if count > 1:
            modes = np.moveaxis(np.tensordot(to_modes(rule, count), modes, axes=(1, axis)), 0, axis)
    return modes.reshape(values.shape)


def tensor_degrees(counts: tuple[int, ...]) -> Array:
    return np.indices(counts).reshape(len(counts), -1).T
