"""Warnings of a discretisation error that the result alone does not show, from a few realisations on two grids."""

from collections.abc import Iterator

import numpy as np

from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Riemann
from ..arrays import ROUND_OFF, Array, Fields, averaged
from ..errors import SolveError
from ..limits import ensemble_cost
from ..models.stability import CLOSURES
from ..problem import Problem
from ..richardson import remainder
from ..schemes.realisations import Ensemble
from ..statistics.noise import typical_points
from ..statistics.quantiles import LEVELS
from ..statistics.warning_signs import (
    BAND,
    RISK,
    SPREAD,
    USE_ACCURACY,
    WRONG_RISK,
    ColumnWarnings,
    place_of,
    risk_of,
    slight_density,
    worst,
)
from .regridding import Regridded

_POINTS = [0.15, 0.85]
# The second grid is the finer one if that takes no more than these seconds, and otherwise the coarser.
_CHEAP = 0.01
# A shock that brakes the cars by this fraction of the free speed stays as sharp as the cells allow.
_STRONG = 0.1
# A standard deviation that is short by this share gives a normal density a 95% band that covers under 94%.
_DAMPED = 0.05
_DRAWS = 8


def grid_doubts(problem: Problem, fields: Fields) -> ColumnWarnings:
    """Warn of the band and the risk where a second grid changes them.

    Args:
        problem: What was solved.
        fields: Its statistics, with the band and the risk under each closure.

    Returns:
        For each column that cannot be trusted, the cause and the remedy.
    """
    if problem.stepper.is_sharp and _is_strong_shock(problem):
        return {}
    try:
        density, share = _errors(problem)
    except SolveError:  # it broke down where the method did not look, so there is nothing to compare
        return {}
    case, warned = problem.case, {}
    low, high = (fields[name] for name in LEVELS)
    if case.random_inputs and (place := worst(density - np.maximum((high - low) / 10, slight_density(case, fields)))):
        warned[BAND] = (
            f"{problem.scheme} on {problem.cells} cells is off by about {density[place]:.2g} in the density "
            f"{place_of(problem, place)}, so the band can miss it there. {USE_ACCURACY}"
        )
    # The edge of an unstable stretch is misplaced by some cells. That changes the risk as much as moving it does.
    risk = risk_of(case, fields)
    error = np.minimum(share.sum(axis=-1, keepdims=True) * np.abs(np.diff(risk)), np.ptp(risk, axis=-1, keepdims=True))
    if place := worst(np.minimum(error, share.max(axis=-1, keepdims=True)) - 2 * WRONG_RISK):
        warned[RISK] = (
            f"{problem.scheme} on {problem.cells} cells misplaces the edge of the unstable traffic "
            f"{place_of(problem, place)}. {USE_ACCURACY}"
        )
    return warned


def damped_field(problem: Problem, cells: int) -> ColumnWarnings:
    """Warn of the standard deviation where numerical diffusion damps a random field's waves, all along the road.

    Args:
        problem: What was solved.
        cells: Those of the finest grid that it was solved on.
    """
    fewer = max(cells // 2, 2)
    try:
        pair = list(_on_two_grids(problem, typical_points(problem.case, [0.5] * _DRAWS), fewer))
    except SolveError:
        return {}
    coarse, fine = (each.density.std(axis=0).mean(axis=-1) for each in pair)
    # The shortest waves are gone on both grids, so the spread converges at only about half the scheme's order.
    lost = remainder(problem.stepper.order / 2) * np.abs(fine - coarse)
    change = lost / (fine + lost + ROUND_OFF * problem.case.scales.density)
    if change.max() <= _DAMPED:
        return {}
    return {
        SPREAD: f"{problem.scheme} on {cells} cells damps the noise by numerical diffusion, which lowers its "
        f"spread by roughly {change.max():.0%} at t = {problem.t[change.argmax()]:.4g}. {USE_ACCURACY}"
    }


def _on_two_grids(problem: Problem, points: Array, fewer: int) -> Iterator[Ensemble]:
    """On `fewer` cells and on twice as many, both averaged onto the same ones."""
    for cells in (fewer, 2 * fewer):
        grid = {"cells": cells, "dt": problem.dt and problem.dt * problem.cells / cells}
        yield Regridded(**problem.arguments() | grid, output_cells=min(fewer, problem.cells)).simulate(points)


def _is_strong_shock(problem: Problem) -> bool:
    """Whether every realisation is such a shock and a contact, on which a sharp scheme has no numerical diffusion."""
    case, shape = problem.case, problem.case.initial
    if not isinstance(shape, Riemann) or problem.is_periodic or case.road.ends:
        return False
    if problem.relaxes or problem.equations.as_solved(problem.equations.extremes).exponent is None:
        return False
    if problem.equations.is_scalar:
        return support(shape.right.density)[0] - support(shape.left.density)[1] >= _STRONG * case.scales.density
    behind, ahead = shape.left.velocity, shape.right.velocity
    if isinstance(behind, str) or isinstance(ahead, str):
        return False
    return support(behind)[0] - support(ahead)[1] >= _STRONG * case.scales.speed


def _errors(problem: Problem) -> tuple[Array, Array]:
    """Of a realisation's density and of its unstable share, at each time and cell, if they fall at first order."""
    points = typical_points(problem.case, _POINTS[: 1 + bool(problem.case.random_inputs)])
    is_cheap = 5 * ensemble_cost(problem, len(points), 0, "").seconds <= _CHEAP or problem.cells < 4
    fewer = problem.cells if is_cheap else problem.cells // 2
    closure, found = CLOSURES.index(problem.case.model.closure), []
    for ensemble in _on_two_grids(problem, points, fewer):
        assert ensemble.shares is not None
        found.append([ensemble.density, ensemble.shares[:, closure]])
    density, share = averaged(np.abs(np.subtract(*found)), problem.cells) * (2 if is_cheap else 1)
    return density.max(axis=0), share.mean(axis=0)
