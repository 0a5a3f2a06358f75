"""Where along the road a right solver may still have a discretisation error that no extrapolation removes."""

import math

import numpy as np

from ...cases.schema.distributions import support
from ...methods.arrays import Array, averaged
from ...methods.models.stability import CLOSURES, unstable_windows
from ...methods.quantities import scale_of
from ...methods.richardson import ORDERS_IN_L1, grid_convergence_index
from .evidence import NEGLIGIBLE, Evidence, Run
from .windows import PLACES, Windows

# The classical Lax-Friedrichs scheme at a CFL number of ½ has up to this many times the viscosity of a local one.
MOST_VISCOSITY = 4
# A smeared wave reaches this many of its standard deviations from its true place.
_REACH = 3


def local_error(evidence: Evidence, column: str, when: int, windows: Windows) -> Array:
    """A bound on the error that the finest grid may cause, in each window.

    The extrapolation assumes that numerical diffusion cancels in a window, and it does on a smooth solution. At a jump
    it need not: a smeared contact mixes two kinds of drivers, and the mixture has a speed that neither has. That error
    can stall for several grids. So the bound is the estimate of the unsigned error, in which nothing cancels.
    """
    run = evidence.finest
    if evidence.is_smooth and len(evidence.runs) > 2 and column != "p_unstable":
        return np.zeros(PLACES)
    # Every column is a function of the realisations, whose own error shows in the means.
    sources = {column, "density_mean", f"{column.partition('_')[0]}_mean"}.intersection(evidence.columns)
    case = run.problem.case
    unsigned = [unsigned_error(evidence, name, when) / scale_of(case, name) for name in sources]
    bound = scale_of(case, column) * np.max([windows.average_size(each) for each in unsigned], axis=0)
    if column == "p_unstable":
        bound += windows.average_size(_risk_near_an_edge(run, when))
    # A solver that samples a jump at points moves it by up to half a cell. That can be the same on three grids by
    # chance, and the extrapolation doubles it.
    return bound + windows.average_size(steps(run.truth(column)[when]))


def unsigned_error(evidence: Evidence, column: str, when: int) -> Array:
    """An estimate of the size of the discretisation error, cell by cell."""
    if len(runs := evidence.runs[-3:]) > 1:
        errors = [averaged(run.error(column)[when], runs[-2].cells) for run in runs]
        return grid_convergence_index(errors, ORDERS_IN_L1, [run.cells for run in runs])
    baseline = evidence.baseline
    assert baseline is not None
    # The baseline relaxes exactly. An explicit step of the source adds about the change that one step brings.
    in_time = baseline.problem.relaxes * np.ptp(baseline.truth(column), axis=0) / baseline.cells
    return MOST_VISCOSITY * np.abs(baseline.error(column)[when]) + in_time


def near_reached_ends(evidence: Evidence, when: int) -> Array:
    """The cells near each open end that a wave has reached by this time, in the true solution or on some grid.

    A wave that has left too early changes beyond the end, where no run shows it.
    """
    run, problem = evidence.finest, evidence.finest.problem
    is_near, density = np.zeros(run.cells, dtype=bool), run.truth("density_mean")[: when % len(problem.t) + 1]
    if problem.is_periodic or "density_mean" not in evidence.columns:
        return is_near
    changes = averaged(unsigned_error(evidence, "density_mean", when), run.cells)
    for end, last_cell in ((problem.case.road.start, 0), (problem.case.road.end, -1)):
        cells = np.abs(problem.x - end) < _REACH * run.diffusion_width(when)
        is_near |= cells & (np.ptp(density[:, cells]) + changes[last_cell] > NEGLIGIBLE * problem.case.scales.density)
    return is_near


def steps(values: Array) -> Array:
    """Each cell's larger difference from a neighbour. A shift by one cell changes the cell by at most this."""
    sizes = np.abs(np.diff(values, prepend=values[0], append=values[-1]))
    return np.maximum(sizes[:-1], sizes[1:])


def _risk_near_an_edge(run: Run, when: int) -> Array:
    """The probability that the density is nearer to the edge of an unstable range than its own error.

    The risk jumps where a density crosses such an edge, so the smallest error in the density can change it that much.
    """
    case, moments = run.problem.case, [name for name in ("density_mean", "density_std") if name in run.columns]
    error = sum((np.abs(run.error(name)[when]) for name in moments), np.zeros(run.cells))
    is_near = np.ones(run.cells, dtype=bool)
    if run.problem.equilibrium.is_fixed:
        rows = unstable_windows(run.problem.equilibrium)
        edges = rows[rows[:, 0] == CLOSURES.index(case.model.closure), 1:].reshape(-1, 1)
        least, most = support(case.model.jam_density)
        low, high = run.truth("density_q025")[when] - error, run.truth("density_q975")[when] + error
        is_near = ((edges * most >= low) & (edges * least <= high)).any(axis=0)
    # A uniform distribution is √12 standard deviations wide.
    width = math.sqrt(12) * run.truth("density_std")[when]
    return is_near * error / np.maximum(width, error + 1e-300)
