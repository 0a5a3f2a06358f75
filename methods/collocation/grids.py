"""Collocation rules on the unit cube: SciPy's and chaospy's rules in one input, and Smolyak's sums of them."""

import math
from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from ...cases.schema.distributions import import_chaospy
from ..arrays import Array
from ..statistics.quadrature import Rule, legendre_values, tensor_rule

RULES = ("gauss", "clenshaw-curtis")


@cache
def axis_rule(rule: str, count: int) -> Rule:
    if rule == "gauss":  # chaospy's crash from order 69
        from scipy.special import roots_sh_legendre

        return Rule(*roots_sh_legendre(count)[:2])
    points, weights = import_chaospy().quadrature.clenshaw_curtis(count - 1, (0.0, 1.0))
    order = np.argsort(points[0])
    return Rule(np.clip(points[0][order], 0, 1), weights[order] / weights.sum())


def legendre_modes(values: Array, rule: str, counts: tuple[int, ...]) -> Array:
    """The orthonormal modes of the polynomial through `values` on a tensor grid, along the first axis."""
    modes = values.reshape(*counts, -1)
    for axis, count in enumerate(counts):
        if count > 1:
            modes = np.moveaxis(np.tensordot(to_modes(rule, count), modes, axes=(1, axis)), 0, axis)
    return modes.reshape(values.shape)


@cache
def to_modes(rule: str, count: int) -> Array:
    return np.linalg.inv(legendre_values(axis_rule(rule, count).points, count))


def tensor_degrees(counts: tuple[int, ...]) -> Array:
    return np.indices(counts).reshape(len(counts), -1).T


class Component(NamedTuple):
    """One tensor grid in Smolyak's sum, with the places of its nodes and modes among the merged ones."""

    factor: int
    counts: tuple[int, ...]
    nodes: Array
    modes: Array


class SparseGrid(NamedTuple):
    rule: Rule  # repeated nodes are merged; some weights are negative
    degrees: Array
    components: list[Component]


def level_counts(rule: str, nodes: int) -> list[int]:
    """The nodes of each level in one input. Clenshaw-Curtis rules double, so that they nest."""
    if rule == "gauss":
        return list(range(1, nodes + 1))
    counts = [1]
    while counts[-1] < nodes:
        counts.append(2 ** len(counts) + 1)
    return counts


def sparse_size(rule: str, nodes: int, dimension: int) -> int:
    """An upper bound on a sparse grid's nodes, without building it."""
    if rule == "gauss":
        return math.comb(nodes - 1 + 2 * dimension, 2 * dimension) if dimension > 1 else nodes
    new = np.diff([0, *map(float, level_counts(rule, nodes))])
    return int(reduce(lambda total, _: np.convolve(total, new)[: len(new)], range(dimension - 1), new).sum())


def _levels_summing_to(total: int, dimension: int) -> Iterator[tuple[int, ...]]:
    if dimension == 1:
        yield (total,)
        return
    for first in range(total + 1):
        yield from ((first, *rest) for rest in _levels_summing_to(total - first, dimension - 1))


@cache
def sparse_grid(rule: str, nodes: int, dimension: int) -> SparseGrid:
    sizes = level_counts(rule, nodes)
    terms = [
        ((-1) ** below * math.comb(dimension - 1, below), tuple(sizes[level] for level in levels))
        for below in range(min(dimension, len(sizes)))
        for levels in _levels_summing_to(len(sizes) - 1 - below, dimension)
    ]
    rules = [tensor_rule([axis_rule(rule, count) for count in counts]) for _, counts in terms]
    points = np.concatenate([each.points for each in rules])
    _, firsts, node_of = np.unique(points.round(12), axis=0, return_index=True, return_inverse=True)
    degrees, mode_of = np.unique(
        np.concatenate([tensor_degrees(counts) for _, counts in terms]), axis=0, return_inverse=True
    )
    signed = np.concatenate([factor * each.weights for (factor, _), each in zip(terms, rules, strict=True)])
    cuts = np.cumsum([len(each.weights) for each in rules])[:-1]
    places = zip(terms, np.split(node_of.ravel(), cuts), np.split(mode_of.ravel(), cuts), strict=True)
    return SparseGrid(
        Rule(points[firsts], np.bincount(node_of.ravel(), signed)),
        degrees,
        [Component(*term, own_nodes, own_modes) for term, own_nodes, own_modes in places],
    )


def sparse_modes(values: Array, grid: SparseGrid, rule: str) -> Array:
    """The orthonormal modes of Smolyak's interpolant. The first is the sparse rule's mean."""
    modes = np.zeros((len(grid.degrees), *values.shape[1:]))
    for factor, counts, own_nodes, own_modes in grid.components:
        modes[own_modes] += factor * legendre_modes(values[own_nodes] - values[0], rule, counts)
    modes[0] += values[0]
    return modes
