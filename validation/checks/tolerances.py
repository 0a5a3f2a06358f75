"""How far from the reference a right solver's extrapolated error may be, and why."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Riemann
from ...methods.arrays import Array, averaged
from ...methods.models.stability import CLOSURES, unstable_windows
from ...methods.quantities import QUANTITIES, scale_of
from .evidence import NEGLIGIBLE, Evidence, Run, diffusion_width, steps
from .windows import Limit, Windows, extrapolate

# The share of the change still to come that may turn up anywhere on the road.
_SPILL = 0.1
# A scheme may displace a contact by this many widths of its numerical diffusion.
_REACH = 4


class Tolerance(NamedTuple):
    """In each window: for the discretisation error, and for the stochastic error."""

    for_grid: Array
    for_xi: Array
    anywhere: float  # in L1


def tolerance_for(evidence: Evidence, column: str, when: int, windows: Windows, limit: Limit) -> Tolerance:
    """How far a right solver's `limit` may be from the reference.

    Args:
        evidence: The runs.
        column: The result column.
        when: The index of the output time.
        windows: Those in which the error is averaged.
        limit: From `limit_of`.
    """
    run, problem = evidence.finest, evidence.finest.problem
    for_grid = limit.uncertainty + _beyond_the_ends(evidence, column, when, windows)
    for_grid += windows.cover(run.at_jumps(column, when) + _misplacement(evidence) * steps(run.truth(column)[when]))
    anywhere = (
        run.reference_error(column, when) + NEGLIGIBLE * scale_of(problem.case, column) * problem.case.road.length
    )
    anywhere += _spill(windows, limit)
    if column == "p_unstable":
        for_grid += windows.average(_risk_at_stake(run, when))
    elif (mean := f"{column.partition('_')[0]}_mean") != column:
        for_grid += _unsettled(evidence, column, when, windows)
        if mean in evidence.columns:  # its error differs between the realisations, and so reaches their spread
            anywhere += _spill(windows, limit_of(evidence, mean, when, windows)) / 2
    return Tolerance(for_grid, stochastic_tolerance(evidence, column, when, windows), anywhere)


def _spill(windows: Windows, limit: Limit) -> float:
    """A spurious wave may shrink from one side only, and leave the other as it is for many grids."""
    return _SPILL * windows.integral(limit.to_come)


def stochastic_tolerance(evidence: Evidence, column: str, when: int, windows: Windows) -> Array:
    """A risk or a quantile may be off by a node's share, and be the same at every resolution that was tried."""
    run, unseen = evidence.finest, np.zeros(evidence.finest.problem.cells)
    if column == "p_unstable":
        unseen = 1.0 * (np.maximum(run.truth(column)[when], run.columns[column][when]) > 0)
    elif QUANTITIES[column].group == "band":
        unseen = run.truth("density_q975")[when] - run.truth("density_q025")[when]
    return evidence.xi.tolerance(column, when, windows) + evidence.xi.node_share * windows.average(unseen)


def _misplacement(evidence: Evidence) -> float:
    """In cells. Initial data taken at points move a jump to the nearest edge, and all of its waves with it."""
    problem = evidence.finest.problem
    if not isinstance(shape := problem.case.base_shape, Riemann):
        return 0.0
    low, high = ((end - problem.case.road.start) / problem.dx for end in support(shape.position))
    # The shifts of a random position cancel over each whole cell that it covers.
    largest = 0.5 / max(high - low, 1)
    return min(abs(low - round(low)) + high - low, largest) if evidence.is_on_cells else largest


def _unsettled(evidence: Evidence, column: str, when: int, windows: Windows) -> Array:
    """Numerical diffusion cancels exactly only in a mean.

    While a shock is diffused over more than its position varies, the integral of the std is too small and hardly
    changes. Its shape does change, and so tells where that may be.
    """
    if len(evidence.runs) < 2:
        return windows.zeros()
    coarse, fine = (run.error(column)[when] for run in evidence.runs[-2:])
    return windows.average(np.abs(coarse - averaged(fine, len(coarse))))


def _beyond_the_ends(evidence: Evidence, column: str, when: int, windows: Windows) -> Array:
    """A wave near an open end may have left too early on every grid, so that its changes go unseen.

    Vehicles are conserved, so it is displaced by no more than the rest of the road has yet to change.
    """
    run, tolerance = evidence.finest, windows.zeros()
    if run.problem.is_periodic or "density_mean" not in evidence.columns:
        return tolerance
    road, width = run.problem.case.road, max(diffusion_width(run.problem, run.problem.t[when]), run.problem.dx)
    vehicles = windows.integral(limit_of(evidence, "density_mean", when, windows).to_come)
    for end in (road.start, road.end):
        is_near = np.abs(run.problem.x - end) < _REACH * width
        jump, own_jump = (np.ptp(run.truth(name)[when, is_near]) for name in ("density_mean", column))
        if jump > NEGLIGIBLE * run.problem.case.scales.density:
            shifted = own_jump * min(vehicles / (jump * width), 1)
            tolerance += shifted * windows.cover(1.0 * is_near)
    return tolerance


def limit_of(evidence: Evidence, column: str, when: int, windows: Windows) -> Limit:
    """The extrapolated error; or with too few grids the finest run's, and the baseline's as its uncertainty."""
    runs = evidence.runs[-3:]
    errors = [windows.average(run.error(column)[when]) for run in runs]
    if evidence.baseline is None:
        return extrapolate(windows, [run.problem.cells for run in runs], errors)
    bound = _first_order_error(evidence.baseline, column, when, windows)
    if len(runs) == 2:  # at order ½; a change may be small by chance, so some of the baseline stays
        to_come = windows.nearby(errors[1] - errors[0]) / (np.sqrt(runs[1].problem.cells / runs[0].problem.cells) - 1)
        bound = np.minimum(bound, to_come + bound / 8)
    return Limit(errors[-1], bound, bound)


def _first_order_error(baseline: Run, column: str, when: int, windows: Windows) -> Array:
    """LLF's own error, and the numerical diffusion of a scheme that has the fastest wave's viscosity everywhere."""
    problem, truth = baseline.problem, baseline.truth(column)[when]
    wider = replace(windows, width=float(np.hypot(windows.width, diffusion_width(problem, problem.t[when]))))
    own = windows.nearby(windows.average(baseline.error(column)[when]))
    # An explicit step in the relaxation errs even where nothing varies along the road.
    splitting = problem.relaxes * np.ptp(baseline.truth(column), axis=0).max() / problem.cells
    return own + windows.nearby(wider.average(truth) - windows.average(truth)) + splitting


def _risk_at_stake(run: Run, when: int) -> Array:
    """The risk jumps where a density crosses the edge of an unstable window, however small its error is."""
    case, own = run.problem.case, [name for name in ("density_mean", "density_std") if name in run.columns]
    if not own:
        return np.zeros(run.problem.cells)
    error = np.sum([np.abs(run.error(name)[when]) for name in own], axis=0)
    is_near = np.ones(len(error), dtype=bool)
    if run.problem.equilibrium.is_fixed:
        rows = unstable_windows(run.problem.equilibrium)
        edges = rows[rows[:, 0] == CLOSURES.index(case.model.closure), 1:].reshape(-1, 1)
        least, most = support(case.model.jam_density)
        low, high = run.truth("density_q025")[when] - 2 * error, run.truth("density_q975")[when] + 2 * error
        is_near = ((edges * most >= low) & (edges * least <= high)).any(axis=0)
    # The density of a distribution is about 0.3 over its standard deviation.
    return is_near * np.minimum(0.3 * error / (run.truth("density_std")[when] + 1e-12), 1)
