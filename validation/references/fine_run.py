"""A fine run of one of the schemes, with each realisation averaged back as the exact solution is."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...methods import Declined
from ...methods.arrays import Array, Fields, averaged
from ...methods.limits import ensemble_cost, refuse_if_too_large
from ...methods.problem import Problem
from ...methods.richardson import richardson
from ...methods.schemes.realisations import Ensemble
from ...methods.schemes.registry import SCHEMES
from ...methods.statistics.points import even_points
from ...methods.statistics.risk import shares_of
from ...methods.statistics.warning_signs import risk_in_vacuum
from .estimate import SAFETY, Estimate, SummaryWithSteps, along_road, distances, unseen_risk
from .problems import on_grid

# Core-seconds by the cost model, so that every machine makes the same choice.
BUDGET = 3.3
_VALUES_IN_BLOCK = 2**19
# The orders in Δx that are believed. A fan stays below order 1.
_ORDERS = (1 / 3, 0.8)
# Below this share of the jam density, traffic on a fixed grid may have leaked onto an empty road, with a false speed.
_LEAK = 1e-3


class Plan(NamedTuple):
    fine: Problem
    points: int


def sharpest_scheme(problem: Problem, avoiding: str = "") -> str:
    """Of those that take the problem; and not of the family `avoiding`, if there is such a one."""
    ranks = {}
    for name, scheme in SCHEMES.items():
        with suppress(Declined):
            on_grid(problem, problem.cells, name)
            ranks[name] = (scheme.family != avoiding, scheme.rough_order, scheme.order)
    return max(ranks, key=lambda name: ranks[name])


def plan_run(problem: Problem, cells: int) -> Plan:
    """The finest multiple of `cells` that the budget allows with enough points of ξ, and then the most points."""
    counts = (27, 81, 243, 729) if problem.dimension == 1 else (256, 1024, 2048, 4096)
    counts = counts if problem.case.random_inputs else (1, 1)

    def fits(factor: int, points: int) -> bool:
        return ensemble_cost(on_grid(problem, factor * cells), points, 0, "").seconds <= BUDGET

    factor = next((each for each in (128, 64, 32, 16, 8) if fits(each, counts[-2])), 4 if fits(4, counts[0]) else 2)
    points = next((each for each in reversed(counts) if fits(factor, each)), counts[0])
    return Plan(on_grid(problem, factor * cells), points)


def fine_run(plan: Plan, grids: Sequence[int]) -> dict[int, Estimate]:
    """The error in ξ is the change from a part of the points, and the grid's follows from two coarser runs."""
    fine, xi = plan.fine, even_points(plan.points, plan.fine.dimension)
    refuse_if_too_large(ensemble_cost(fine, len(xi), 0, "Lower cells"))
    # Every third midpoint makes the coarser midpoint rule, as the first of Sobol's points make a smaller net.
    index = np.arange(len(xi))
    in_part = (index % 3 == 1 if fine.dimension == 1 else index < len(xi) // 4) | (len(xi) == 1)
    half, quarter = (_coarser(fine, factor) for factor in (2, 4))
    wanted = sorted({*grids, *(min(cells, quarter.cells) for cells in grids)})
    whole, part = _summaries(fine, xi, wanted, [index >= 0, in_part])
    (halved,), (quartered,) = (_summaries(each, xi[in_part], wanted, [in_part[in_part]]) for each in (half, quarter))

    # The error that a change leaves: at order 1 for the midpoints, and at order ½ for Sobol's points.
    estimates, remaining = {}, 1 / 2 if fine.dimension == 1 else 1
    for cells in grids:
        in_xi, change = distances(fine, whole[cells], part[cells]), distances(fine, part[cells], halved[cells])
        common = min(cells, quarter.cells)
        last, earlier = (distances(fine, halved[common], other[common]) for other in (part, quartered))
        factors = {name: richardson(earlier[name], last[name], _ORDERS).factor for name in change}
        errors = {name: SAFETY * (in_xi[name] * remaining + change[name] * factors[name]) for name in change}
        errors["p_unstable"] = np.maximum(errors["p_unstable"], unseen_risk(fine, whole[cells], len(xi)))
        for name, error in _in_vacuum(fine, whole[cells]).items():
            errors[name] += error
        estimates[cells] = Estimate(whole[cells], errors)
    return estimates


def _coarser(problem: Problem, factor: int) -> Problem:
    """In w too, so that its error is stated, unless `w_nodes` makes that grid a part of the problem."""
    if problem.stepper.has_w_grid(problem) and problem.w_nodes is None:
        problem = replace(problem, w_nodes=(problem.variables - 1) // factor + 1)
    return on_grid(problem, max(problem.cells // factor, 2))


def error_in_w(problem: Problem) -> Fields:
    """What the grid in w adds to each column's L1 error at each time, from the change on halving its spacing."""
    count = (27 if problem.dimension == 1 else 32) if problem.case.random_inputs else 1
    xi, grids = even_points(count, problem.dimension), (problem, replace(problem, w_nodes=2 * problem.variables - 1))
    changes = distances(problem, *(each.statistics(each.simulate(xi)) for each in grids))
    # A value of w near a node of both grids converges only at first order.
    return {name: 2 * SAFETY * change for name, change in changes.items()}


def _in_vacuum(problem: Problem, fields: Fields) -> Fields:
    """The errors that refining does not show, where a fixed grid fills an empty stretch with thin traffic."""
    if problem.stepper.is_sharp:
        return {}
    least, scales = fields["density_q025"], problem.case.scales
    is_thin = (least < _LEAK * scales.density) & (problem.equations.ranges.density_low < _LEAK)
    # The leak ends somewhere within the next cell.
    has_leak = (least > 0) & (is_thin | np.roll(is_thin, 1, axis=-1) | np.roll(is_thin, -1, axis=-1))
    errors = {
        "p_unstable": risk_in_vacuum(problem, fields),
        "velocity_mean": has_leak * np.abs(fields["velocity_mean"] - scales.speed),
        "velocity_std": has_leak * fields["velocity_std"],
    }
    return {name: along_road(problem, error) for name, error in errors.items()}


def _summaries(problem: Problem, xi: Array, grids: Sequence[int], subsets: list[Array]) -> list[dict[int, Fields]]:
    """The statistics of each subset of the points, on each grid. The risk is that of the fine cells."""
    summaries = [{cells: SummaryWithSteps(problem.case, int(subset.sum())) for cells in grids} for subset in subsets]
    size = max(_VALUES_IN_BLOCK // (problem.cells * len(problem.t)), 16)
    for rows in (slice(first, first + size) for first in range(0, len(xi), size)):
        block = problem.simulate(xi[rows])
        fine = (block.density, block.velocity, shares_of(problem.case, block))
        for cells in grids:
            density, velocity, shares = (averaged(np.asarray(each, dtype=float), cells) for each in fine)
            for subset, by_grid in zip(subsets, summaries, strict=True):
                if (own := subset[rows]).any():
                    by_grid[cells].add(Ensemble(density[own], velocity[own], block.gamma[own], 0, shares=shares[own]))
    return [{cells: summary.fields() for cells, summary in by_grid.items()} for by_grid in summaries]
