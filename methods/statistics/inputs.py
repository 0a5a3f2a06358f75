"""Nodes that stand for a random input: how much of its spread they miss, and where they miss none.

A rule on ξ sees an input through its inverse CDF, which is steep at the ends if the input is peaked and a
staircase if it is a file of samples. The rule for the input's own measure would be exact for smooth solutions, but
leaves wide gaps in the middle, where fronts cross. So the nodes of the rule on ξ are moved just enough.
"""

from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.schema.distributions import row_at
from ..arrays import Array
from ..models.caching import for_each_case
from .quadrature import Rule, midpoints

# As fractions of an input's standard deviation: a miss above the first is mended, and above the second reported.
_MENDED_MISS = 0.005
_REPORTED_MISS = 0.02
_LOGITS = np.linspace(-20, 20, 4001)


class _Table(NamedTuple):
    """A coordinate's inputs on a fine rule."""

    rule: Rule
    mean: Array
    std: Array
    scores: Array  # (point, input), in standard deviations from the mean


def is_joint(name: str) -> bool:
    """Whether the coordinate draws whole rows of samples. The solution is rough in it."""
    return "+" in name


def values_along(case: Case, axis: int, xi: Array) -> Array:
    """The inputs that coordinate `axis` draws, as (point, input)."""
    name, distribution = list(case.random_inputs.items())[axis]
    if not is_joint(name):
        return distribution.inverse_cdf(xi)[:, None]
    values = case.values(np.where(np.arange(case.dimension) == axis, xi[:, None], 0.5))
    return np.stack([values[path] for path in name.split("+")], axis=1)


@for_each_case
def _table(case: Case, axis: int) -> _Table:
    if draws := list(case.random_inputs.values())[axis].draws:
        points, weights = midpoints(len(draws)), np.ones(len(draws))
    else:  # the trapezoidal rule in logit ξ, which reaches far into the tails
        points = 1 / (1 + np.exp(-_LOGITS))
        weights = points * (1 - points)
    weights, values = weights / weights.sum(), values_along(case, axis, points)
    mean = weights @ values
    std = np.where(np.ptp(values, axis=0) > 0, np.sqrt(weights @ (values - mean) ** 2), np.inf)
    return _Table(Rule(points, weights), mean, std, (values - mean) / std)


def fine_rule(case: Case, axis: int) -> Rule:
    """A rule in ξ that has the moments of a coordinate's input to about 1e-8."""
    return _table(case, axis).rule


def scores_at(case: Case, axis: int, xi: Array) -> Array:
    """A coordinate's input in standard deviations from its mean. For rows of samples it is the number of the row."""
    name, distribution = list(case.random_inputs.items())[axis]
    if is_joint(name):
        rows = len(distribution.draws or ())
        return np.sqrt(12) * ((row_at(xi, rows) + 0.5) / rows - 0.5)
    table = _table(case, min(axis, case.dimension - case.terms))  # a field's terms all have one distribution
    return (distribution.inverse_cdf(xi) - table.mean[0]) / table.std[0]


def _moments(scores: Array, weights: Array, analysis: Array | None) -> tuple[Array, Array]:
    mean = weights @ scores
    if analysis is None:
        return mean, np.sqrt(weights @ (scores - mean) ** 2)
    return mean, np.linalg.norm(analysis[1:] @ scores, axis=0)


def miss(case: Case, axis: int, values: Array, weights: Array, analysis: Array | None = None) -> float:
    """How far the mean or the standard deviation of weighted `values` is off, over the true standard deviation.

    With `analysis`, which turns values into orthonormal modes, the standard deviation is the interpolant's.
    """
    table = _table(case, axis)
    mean, std = _moments((values - table.mean) / table.std, weights, analysis)
    return float(np.max(np.maximum(np.abs(mean), np.abs(std - 1)), where=np.isfinite(table.std), initial=0))


def missed_spread(case: Case, misses: list[float]) -> str | None:
    """A clause about the input that is represented worst, if it matters."""
    if max(misses, default=0) <= _REPORTED_MISS:
        return None
    return f"the spread of {list(case.random_inputs)[np.argmax(misses)]} itself is off by {max(misses):.0%}"


def matched_nodes(case: Case, axis: int, rule: Rule, analysis: Array | None = None) -> Array:
    """Places in ξ at which the weights of `rule` give the input its true mean and standard deviation."""
    points, weights = rule
    distribution = list(case.random_inputs.values())[axis] if case.random_inputs else None
    if distribution is None or distribution.uniform or len(points) < 2:
        return points
    if miss(case, axis, values_along(case, axis, points), weights, analysis) <= _MENDED_MISS:
        return points
    table = _table(case, axis)
    if distribution.draws:
        return table.rule.points[_best_rows(table.scores, rule)]
    # A node at an end of the support stands for the tail that it weighs, so it starts in the middle of that tail.
    inner = np.where(points <= 0, weights / 2, np.where(points >= 1, 1 - weights / 2, points))
    known = np.maximum.accumulate(table.scores[:, 0])
    scores = np.interp(np.log(inner / (1 - inner)), _LOGITS, known)
    for _ in range(30):  # more than once only where the support stops a node
        mean, std = _moments(scores, weights, analysis)
        scores = np.clip((scores - mean) / max(float(std), 1e-3), known[0], known[-1])
    return 1 / (1 + np.exp(-np.interp(scores, known, _LOGITS)))


def input_axes(case: Case, rules: list[Rule]) -> list[Rule]:
    """These rules in ξ, as rules in the inputs' own values."""
    maps = [each.inverse_cdf for each in case.random_inputs.values()] or [np.asarray]
    return [Rule(to_input(points), weights) for to_input, (points, weights) in zip(maps, rules, strict=True)]


def tail_points(case: Case, shares: Array) -> Array:
    """As (tail, share, coordinate): points with these `shares` of one input beyond them, and the rest at the median.

    A random field's tails are those of its largest term.
    """
    tails = []
    for axis, name in enumerate(case.input_names):
        places = [shares, 1 - shares]
        if is_joint(name):  # a column's extreme rows may lie anywhere in ξ
            table = _table(case, axis)
            rows = np.argsort(table.scores, axis=0).T
            places = [table.rule.points[order[row_at(each, len(order))]] for order in rows for each in places]
        tails += [np.where(np.arange(case.dimension) == axis, each[:, None], 0.5) for each in places]
    return np.array(tails)


def _best_rows(scores: Array, rule: Rule) -> Array:
    """Move each node in turn, between its neighbours, to the row that best matches all means and covariances."""
    first, second = np.triu_indices(scores.shape[1])
    features = np.hstack([scores, scores[:, first] * scores[:, second] / 2])
    rows = np.minimum((rule.points * len(scores)).astype(int), len(scores) - 1)
    excess = rule.weights @ features[rows] - features.mean(axis=0)
    for node in np.tile(np.argsort(-rule.weights), 6):
        low, high = rows[node - 1] if node else 0, rows[node + 1] if node + 1 < len(rows) else len(scores) - 1
        tried = excess + rule.weights[node] * (features[low : high + 1] - features[rows[node]])
        best = np.argmin((tried**2).sum(axis=1))
        if tried[best] @ tried[best] < excess @ excess:
            rows[node], excess = low + best, tried[best]
    return rows
