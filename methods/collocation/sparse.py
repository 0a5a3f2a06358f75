"""Smolyak's sums of tensor grids, anisotropic in the terms of a random field (Nobile, Tempone and Webster, 2008).

A tensor grid belongs to the sum if its levels, each times its coordinate's weight, add up to at most the top level.
A scalar input and a field's largest term weigh 1, and a term weighs 1 more for each halving of its amplitude.
Every term has at least the first level, or its variance would be missing.
"""

import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ...cases.schema.random_field import RandomField
from ..arrays import Array
from ..statistics.quadrature import Rule, tensor_rule
from .grids import HERMITE, axis_rule, polynomials, tensor_degrees, tensor_modes

# Weights are rounded down to multiples of 1 over this, so that grids can be counted and nearly equal terms tie.
_STEPS = 2

# (coordinate, level) of each coordinate whose level is above 0.
Levels = tuple[tuple[int, int], ...]


class Component(NamedTuple):
    """One tensor grid in the sum, with the places of its nodes and modes among the merged ones."""

    factor: int
    axes: tuple[int, ...]  # in every other coordinate it has the median alone
    counts: tuple[int, ...]
    nodes: Array
    modes: Array


class SparseGrid(NamedTuple):
    rule: Rule  # repeated nodes are merged; some weights are negative
    degrees: Array
    components: list[Component]
    rules: list[str]  # of each coordinate

    def modes(self, values: Array) -> Array:
        """The orthonormal modes of Smolyak's interpolant. The first is the sparse rule's mean."""
        modes = np.zeros((len(self.degrees), *values.shape[1:]))
        for factor, axes, counts, own_nodes, own_modes in self.components:
            rules = [self.rules[axis] for axis in axes]
            modes[own_modes] += factor * tensor_modes(values[own_nodes] - values[0], rules, counts)
        modes[0] += values[0]
        return modes

    def polynomials(self, xi: Array) -> Array:
        """Those of the modes, as (point, mode)."""
        phi = np.ones((len(self.degrees), len(xi)))
        for rule, column, degrees in zip(self.rules, xi.T, self.degrees.T, strict=True):
            phi[degrees > 0] *= polynomials(rule, column, degrees.max() + 1).T[degrees[degrees > 0]]
        return phi.T


def level_counts(rule: str, nodes: int) -> list[int]:
    """The nodes of each level in one input. Clenshaw-Curtis rules double, so that they nest."""
    if rule == "gauss":
        return list(range(1, nodes + 1))
    counts = [1]
    while counts[-1] < nodes:
        counts.append(2 ** len(counts) + 1)
    return counts


def _weights(dimension: int, field: RandomField | None) -> list[int]:
    """In steps, which never fall from one coordinate to the next. Terms without variance are left out."""
    if field is None:
        return [_STEPS] * dimension
    halvings = np.log2(field.variances[0] / field.variances[field.variances > 0]) / 2
    return [_STEPS] * (dimension - field.terms) + np.floor(_STEPS * (1 + halvings) + 1e-9).astype(int).tolist()


@lru_cache(maxsize=64)
def sparse_size(rule: str, nodes: int, dimension: int, field: RandomField | None = None) -> int:
    """An upper bound on a sparse grid's nodes, without building it."""
    if rule == "gauss" and (field is None or dimension == 1):
        return math.comb(nodes - 1 + 2 * dimension, 2 * dimension) if dimension > 1 else nodes
    counts = np.array(level_counts(rule, nodes), dtype=float)
    top, scalars = _STEPS * (len(counts) - 1), dimension - (field.terms if field else 0)
    by_weight, alone = np.ones(1), 0.0
    for axis, weight in enumerate(_weights(dimension, field)):
        # Gauss-Hermite rules share only the median.
        new = counts if rule == "gauss" else np.diff([0, *counts]) if axis < scalars else np.maximum(counts - 1, 1)
        by_weight = np.convolve(by_weight, np.kron(new, np.arange(weight) == 0)[: top + 1])[: top + 1].clip(max=1e100)
        alone += new[1:2].sum() * (weight > top)
    return int(by_weight.sum() + alone)


def _levels_within(weights: list[int], budget: int, first: int = 0) -> Iterator[Levels]:
    yield ()
    for axis in range(first, len(weights)):
        if weights[axis] > budget:
            return
        for level in range(1, budget // weights[axis] + 1):
            for rest in _levels_within(weights, budget - level * weights[axis], axis + 1):
                yield ((axis, level), *rest)


def _factors(weights: list[int], top: int) -> dict[Levels, int]:
    """Of the combination technique: each tensor grid adds its differences from those a level below."""
    chosen = {*_levels_within(weights, _STEPS * top), *(((axis, 1),) for axis in range(len(weights)) if top)}
    factors: Counter[Levels] = Counter()
    for levels in chosen:
        for drops in product((0, 1), repeat=len(levels)):
            lower = tuple(
                (axis, level - drop) for (axis, level), drop in zip(levels, drops, strict=True) if level > drop
            )
            factors[lower] += (-1) ** sum(drops)
    return {levels: factors[levels] for levels in sorted(factors) if factors[levels]}


def _merged(axes: list[tuple[int, ...]], blocks: list[Array], fill: float, dimension: int) -> tuple[Array, list[Array]]:
    """The distinct rows of `blocks`, which hold the coordinates `axes` and have `fill` in the others; and their places.

    Rows are compared by the few coordinates that they hold, since a field has up to a thousand.
    """
    ends = np.cumsum([len(block) for block in blocks])
    shape = ends[-1], max(map(len, axes))
    columns, values = np.full(shape, dimension), np.full(shape, fill)
    for own, block, end in zip(axes, blocks, ends, strict=True):
        columns[end - len(block) : end, : len(own)], values[end - len(block) : end, : len(own)] = own, block
    keys = np.where(values.round(11) == fill, -1, columns + values.round(11) / (values.max() + 1))
    _, firsts, places = np.unique(np.sort(keys), axis=0, return_index=True, return_inverse=True)
    rows = np.full((len(firsts), dimension + 1), fill)
    np.put_along_axis(rows, columns[firsts], values[firsts], axis=1)
    return rows[:, :-1], np.split(places.ravel(), ends[:-1])


@lru_cache(maxsize=8)
def sparse_grid(rule: str, nodes: int, dimension: int, field: RandomField | None = None) -> SparseGrid:
    """The terms of `field` are the last of the `dimension` coordinates."""
    sizes, terms = level_counts(rule, nodes), field.terms if field else 0
    rules, factors = (
        [rule] * (dimension - terms) + [HERMITE] * terms,
        _factors(_weights(dimension, field), len(sizes) - 1),
    )
    axes = [tuple(axis for axis, _ in levels) or (0,) for levels in factors]
    counts = [tuple(sizes[level] for _, level in levels) or (1,) for levels in factors]
    grids = [
        tensor_rule([axis_rule(rules[axis], count) for axis, count in zip(*each, strict=True)])
        for each in zip(axes, counts, strict=True)
    ]
    points, nodes_of = _merged(axes, [grid.points for grid in grids], 0.5, dimension)
    degrees, modes_of = _merged(axes, list(map(tensor_degrees, counts)), 0, dimension)
    signed = np.concatenate([factor * grid.weights for factor, grid in zip(factors.values(), grids, strict=True)])
    components = list(map(Component, factors.values(), axes, counts, nodes_of, modes_of))
    return SparseGrid(Rule(points, np.bincount(np.concatenate(nodes_of), signed)), degrees, components, rules)
