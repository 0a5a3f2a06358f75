"""First-order and total Sobol indices of the density."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, Fields, columns
from ..parallel import map_anywhere
from ..schemes.discretisation import Discretisation
from ..schemes.ensemble import advance, batch_size, initial_data
from ..schemes.realisations import Ensemble
from .points import Points, Span, spans

# Below this variance the indices would be ratios of round-off, so they are NaN.
NEGLIGIBLE_VARIANCE = 1e-16


def _shares(first: Array, total: Array, variance: Array) -> Fields:
    variance = np.where(variance > NEGLIGIBLE_VARIANCE, variance, np.nan)
    return {"sobol_first": first / variance, "sobol_total": total / variance}


def indices_from_modes(modes: Array, degrees: Array) -> Fields:
    """From orthonormal tensor modes; `degrees[mode, input]` is 0 where the mode is constant in the input."""
    depends = (degrees > 0).T
    inputs = depends.sum(axis=0)
    selectors = np.vstack([depends & (inputs == 1), depends, inputs > 0]).astype(float)
    sums = (selectors @ columns(modes) ** 2).reshape(-1, *modes.shape[1:])
    return _shares(sums[: len(depends)], sums[len(depends) : -1], sums[-1])


def pick_freeze_sums(model: Callable[[Array], Array], points: Array, origin: Array) -> Array:
    """Sums for Saltelli's first-order and Jansen's total estimator. `points` has two columns an input."""
    a, b = np.hsplit(points, 2)
    at_a, at_b = model(a) - origin, model(b) - origin
    changes = [model(np.where(np.arange(a.shape[1]) == i, b, a)) - origin - at_a for i in range(a.shape[1])]
    return np.stack(
        [
            (at_a + at_b).sum(axis=0) / 2,
            (at_a**2 + at_b**2).sum(axis=0) / 2,
            *((at_b * change).sum(axis=0) for change in changes),
            *((change**2).sum(axis=0) / 2 for change in changes),
        ]
    )


def indices_from_sums(sums: Array, count: int) -> Fields:
    mean, square, *parts = sums / count
    first, total = np.split(np.stack(parts), 2)
    return _shares(first, total, square - mean**2)


Simulate = Callable[[Any, Array], Ensemble]  # is given the caller's own problem


def _simulate(problem: Discretisation, xi: Array) -> Ensemble:
    return advance(problem, initial_data(problem, xi), xi)


def sobol_indices(
    problem: Discretisation, points: Points, span: Span, mean: Array, simulate: Simulate = _simulate
) -> tuple[Fields, int]:
    """By pick and freeze, in (inputs + 2) solves for each sample of `span`; and the cell updates."""
    batches = spans(span.stream, 0, span.length, batch_size(problem, span.length))
    sums, updates = np.zeros(()), 0
    for part, work in map_anywhere(partial(_pick_freeze, problem, points, mean, simulate), batches):
        sums, updates = sums + part, updates + work
    return indices_from_sums(sums, span.length), updates


def _pick_freeze(
    problem: Discretisation, points: Points, mean: Array, simulate: Simulate, span: Span
) -> tuple[Array, int]:
    work = []

    def density(xi: Array) -> Array:
        ensemble = simulate(problem, xi)
        work.append(ensemble.cell_updates)
        return ensemble.density

    return pick_freeze_sums(density, points(span, 2 * problem.dimension), mean), sum(work)
