"""The band and the risk of an expansion, from its values at the basis's nodes."""

import math
from functools import partial

import numpy as np

from ...cases import Case
from ..arrays import Array, Fields
from ..models.caching import for_each_case
from ..problem import Problem
from ..schemes.realisations import Ensemble
from ..statistics.inputs import matched_nodes, miss, values_along
from ..statistics.points import even_points
from ..statistics.quadrature import Rule, midpoints, tensor_rule
from ..statistics.surrogate import (
    Surrogate,
    band_and_risk,
    default_points,
    multilinear,
    staircase_band_and_risk,
    straight_cells,
    tensor_interpolation,
)
from ..statistics.warning_signs import ColumnWarnings, few_nodes
from .bases import Basis

# The band of a staircase ends at its outer steps, so with n steps it covers 1 − 1/n.
_STEPS_FOR_BAND = 10


def is_interpolated(basis: Basis, risk_nodes: int | None) -> bool:
    """Several inputs leave Haar so few elements each that its band comes from lines through their averages."""
    return basis.per_element == 1 and basis.dimension > 1 and 1 < basis.K + 1 < _STEPS_FOR_BAND and not risk_nodes


def solved_nodes(case: Case, basis: Basis) -> Array:
    """Where to solve if the data cannot be projected: the basis's nodes, matched to each input's spread."""
    rule = basis.axis_rule(basis.per_element)
    return tensor_rule([rule._replace(points=matched_nodes(case, axis, rule)) for axis in range(basis.dimension)])[0]


def split_inputs(case: Case, basis: Basis, is_projected: bool) -> Fields:
    """The inputs of each split system. Where the data are projected, a scalar input has its projection there."""
    if not is_projected:
        return case.values(solved_nodes(case, basis))
    values = case.values(basis.nodes.points)
    for axis, name in enumerate(list(case.random_inputs)[: case.dimension - case.terms]):
        projected = basis.projected(partial(values_along, case, axis)).reshape(basis.K + 1, -1)
        values |= dict(zip(name.split("+"), projected[basis.degrees[:, axis]].T, strict=True))
    return values


def expansion_statistics(
    problem: Problem, basis: Basis, nodal: Ensemble, moments: Fields, risk_nodes: int | None, is_projected: bool
) -> tuple[Fields, ColumnWarnings]:
    case, (xi, weights) = problem.case, basis.nodes
    count, inputs = risk_nodes or default_points(basis.size, basis.dimension), _inputs(case, basis, is_projected)
    is_resolved: Array | bool = False
    if basis.per_element == 1 and not risk_nodes and not is_interpolated(basis, risk_nodes):
        # Counting each wide element twice makes all of them equally likely.
        axis = basis.axis_stencil(midpoints(2 ** math.ceil(math.log2(basis.K + 1))))[0].ravel()
        rows = np.ravel_multi_index(np.ix_(*[axis] * basis.dimension), (basis.K + 1,) * basis.dimension)
        fields = staircase_band_and_risk(case, nodal, weights, np.ravel(rows))
    else:
        nodes = Rule(xi if is_projected else solved_nodes(case, basis), weights)
        is_straight = straight_cells(case, nodes.points, nodal.density)
        if is_interpolated(basis, risk_nodes):
            surrogate, is_resolved = multilinear(case, nodal.density, [axis for axis, _ in inputs], count), is_straight
        else:
            points = even_points(count, basis.dimension)
            evaluate = tensor_interpolation([basis.axis_stencil(column) for column in points.T], basis.K + 1)
            surrogate = Surrogate(nodal.density, evaluate, points, evaluate(nodal.gamma))
            is_resolved = is_straight & (basis.per_element > 1)
        fields = band_and_risk(problem, nodal, nodes, surrogate, moments, is_straight)
    misses, remedy = [each for _, each in inputs], "Raise K, or use qmc or accuracy"
    return fields, few_nodes(case, moments | fields, basis.K + 1, is_resolved, misses, remedy, basis.per_element > 2)


@for_each_case
def _inputs(case: Case, basis: Basis, is_projected: bool) -> list[tuple[Rule, float]]:
    """Each input's values at its nodes as the method sees them, and how much of its spread they miss."""
    rule, found = basis.axis_rule(basis.per_element), []
    for axis in range(case.dimension):
        if is_projected:
            values = basis.projected(partial(values_along, case, axis)).reshape(len(rule.points), -1)
        else:
            values = values_along(case, axis, matched_nodes(case, axis, rule))
        found.append((Rule(values[:, 0], rule.weights), miss(case, axis, values, rule.weights)))
    return found
