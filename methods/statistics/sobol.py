"""First-order and total Sobol indices of the density."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, Fields, columns
from ..parallel import map_anywhere
from ..schemes.discretisation import Discretisation
from ..schemes.ensemble import batch_size
from ..schemes.realisations import Ensemble
from .points import Points, Span, spans

# Below this variance the indices would be ratios of round-off, so they are NaN.
NEGLIGIBLE_VARIANCE = 1e-16
_TELLING_SAMPLES = 20
_LARGEST_ERROR = 0.2


def _shares(first: Array, total: Array, variance: Array) -> Fields:
    variance = np.where(variance > NEGLIGIBLE_VARIANCE, variance, np.nan)
    return {"sobol_first": first / variance, "sobol_total": total / variance}


def _input_of(dimension: int, terms: int) -> Array:
    """The input that each coordinate of ξ belongs to. The last `terms` are one random field."""
    return np.minimum(np.arange(dimension), dimension - terms)


def indices_from_modes(modes: Array, degrees: Array, terms: int = 0) -> Fields:
    """From orthonormal tensor modes; `degrees[mode, coordinate]` is 0 where the mode is constant in the coordinate."""
    owners = _input_of(degrees.shape[1], terms)
    depends = np.array([degrees[:, owners == each].any(axis=1) for each in np.unique(owners)])
    inputs = depends.sum(axis=0)
    selectors = np.vstack([depends & (inputs == 1), depends, inputs > 0]).astype(float)
    sums = (selectors @ columns(modes) ** 2).reshape(-1, *modes.shape[1:])
    return _shares(sums[: len(depends)], sums[len(depends) : -1], sums[-1])


def pick_freeze_sums(model: Callable[[Array], Array], points: Array, origin: Array, terms: int = 0) -> Array:
    """Sums for Saltelli's first-order and Jansen's total estimator. `points` has two columns a coordinate."""
    a, b = np.hsplit(points, 2)
    at_a, at_b = model(a) - origin, model(b) - origin
    owners = _input_of(a.shape[1], terms)
    changes = [model(np.where(owners == each, b, a)) - origin - at_a for each in np.unique(owners)]
    square = (at_a**2 + at_b**2) / 2
    parts = [*(at_b * change for change in changes), *(change**2 / 2 for change in changes)]
    rows = [(at_a + at_b).sum(axis=0) / 2]
    for part in (square, *parts):  # each with what its standard error needs
        rows += [part.sum(axis=0), (part**2).sum(axis=0), (part * square).sum(axis=0)]
    return np.stack(rows)


def indices_from_sums(sums: Array, count: int, std: Array | None = None) -> Fields:
    """The indices, within [0, 1], and their standard errors by the delta method, for independent points.

    They are NaN where the samples cannot tell: where a few of them make the whole variance, where that variance
    is far from `std`², which other samples gave, or where the interval of an index spans most of [0, 1].
    """
    mean, square, fourth = sums[:3] / count
    parts, squares, products = (sums[first::3] / count for first in (4, 5, 6))
    variance = np.where(square - mean**2 > NEGLIGIBLE_VARIANCE, square - mean**2, np.nan)
    indices = parts / variance
    errors = np.sqrt(np.maximum(squares - 2 * indices * products + indices**2 * fourth, 0) / count) / variance
    is_told = (count * square**2 >= _TELLING_SAMPLES * fourth) & (errors <= _LARGEST_ERROR).all(axis=0)
    if std is not None:
        is_told &= (variance < 2 * std**2) & (std**2 < 2 * variance)
    fields = {}
    for suffix, values in (("", np.clip(indices, 0, 1)), ("_se", errors)):
        fields[f"sobol_first{suffix}"], fields[f"sobol_total{suffix}"] = np.split(np.where(is_told, values, np.nan), 2)
    return fields


Simulate = Callable[[Any, Array], Ensemble]  # is given the caller's own problem


def sobol_indices(
    problem: Discretisation, points: Points, span: Span, mean: Array, simulate: Simulate, std: Array | None = None
) -> tuple[Fields, int]:
    """By pick and freeze, in (inputs + 2) solves for each sample of `span`; and the cell updates."""
    batches = spans(span.stream, 0, span.length, batch_size(problem, span.length))
    sums, updates = np.zeros(()), 0
    for part, work in map_anywhere(partial(_pick_freeze, problem, points, mean, simulate), batches):
        sums, updates = sums + part, updates + work
    return indices_from_sums(sums, span.length, std), updates


def _pick_freeze(
    problem: Discretisation, points: Points, mean: Array, simulate: Simulate, span: Span
) -> tuple[Array, int]:
    work = []

    def density(xi: Array) -> Array:
        ensemble = simulate(problem, xi)
        work.append(ensemble.cell_updates)
        return ensemble.density

    return pick_freeze_sums(density, points(span, 2 * problem.dimension), mean, problem.case.terms), sum(work)
