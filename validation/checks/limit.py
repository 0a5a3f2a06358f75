"""The rule for a limit: does the error of a column vanish as the grid is refined?

`check`, `score` and every study use this rule. docs/validation.md gives it as a formula.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...methods.arrays import Array, averaged
from ...methods.quantities import GROUPS
from ...methods.richardson import ORDERS_OF_AVERAGES, grid_convergence_index, remainder
from ..findings import Status
from .evidence import Evidence, Run
from .local_error import local_error, near_reached_ends
from .norms import mean_size
from .significance import FAILS_AT
from .stochastic_error import StochasticError
from .windows import PLACES, Windows

UNKNOWN_SAMPLING = "The error may come from too few samples or nodes."
_UNSETTLED = "The error lies where the grids still change the solution, so they may be too coarse there."
_UNCONFIRMED = "The error shows only on the finest grid."


class Limit(NamedTuple):
    """An extrapolated error, and the three errors that may explain it. All are averages along the road."""

    error: Array  # signed, in each window
    discretisation: float
    stochastic: float
    reference: float
    reason: str = ""  # why a right solver may be far outside the tolerance
    resolved: float = 0.0  # an error in the limit that is larger than this would not pass
    is_sharp: bool = True  # whether a pass would rule out the faults that it must

    @property
    def distance(self) -> float:
        return float(mean_size(self.error))

    @property
    def tolerance(self) -> float:
        return self.discretisation + self.stochastic + self.reference

    @property
    def ratio(self) -> float:
        return self.distance / self.tolerance

    @property
    def status(self) -> Status:
        if self.ratio > FAILS_AT:
            return "skip" if self.reason else "fail"
        return "pass" if self.ratio <= 1 and self.is_sharp else "skip"

    def given(self, xi: StochasticError) -> "Limit":
        """A stochastic error that nobody measured or stated earns no pass. It only forbids a failure."""
        if xi.is_known:
            return self
        return self._replace(stochastic=0.0, reason=self.reason if self.ratio > FAILS_AT else UNKNOWN_SAMPLING)


def judge_limit(evidence: Evidence, column: str, when: int, largest_error: float) -> Limit:
    """The limit of one column at one time.

    Args:
        evidence: The runs.
        column: The result column.
        when: The index of the output time.
        largest_error: A pass must show that the error in the limit is below this road average.
    """
    windows = evidence.windows(column, when)
    found = _in_windows(evidence, column, when, windows)
    found = found._replace(is_sharp=found.distance + found.resolved / FAILS_AT <= largest_error)
    if column == "density_mean" and evidence.xi.is_sampled:
        # Most of the sampling noise in the mean has one shape along the road. A fault of another shape shows beside it.
        blind = windows.without(evidence.xi.gaps[column][:, when])
        beside_noise = _in_windows(evidence, column, when, blind)
        if (beside_noise.status == "fail", beside_noise.ratio) > (found.status == "fail", max(found.ratio, 1)):
            windows, found = blind, beside_noise._replace(resolved=found.resolved, is_sharp=found.is_sharp)
    if found.status == "fail" and len(evidence.runs) > 3:
        without_finest = _in_windows(replace(evidence, runs=evidence.runs[:-1]), column, when, windows)
        return found._replace(reason=_UNCONFIRMED) if without_finest.ratio <= 1 else found
    return found


def _in_windows(evidence: Evidence, column: str, when: int, windows: Windows) -> Limit:
    runs, local = evidence.runs[-3:], local_error(evidence, column, when, windows)
    errors = np.array([windowed_error(evidence, run, column, when, windows) for run in runs])
    if len(runs) < 3:
        found = within_bound(evidence, column, when, windows, errors[-1], local)
    else:
        cells = [run.cells for run in runs]
        limits = _extrapolated(errors, cells)
        uncertainty = float(mean_size(grid_convergence_index(limits, ORDERS_OF_AVERAGES, cells[1:])))
        found = _with_other_errors(evidence, column, when, windows, limits[-1], uncertainty)
    # A failure needs an error that no further refinement could remove.
    is_settled = averaged(1.0 * near_reached_ends(evidence, when), PLACES) == 0
    unexplained = mean_size(np.maximum(np.abs(found.error) - local, 0) * is_settled)
    if unexplained <= (found.tolerance if len(runs) == 3 else found.stochastic + found.reference):
        return found._replace(reason=found.reason or _UNSETTLED)
    return found


def windowed_error(evidence: Evidence, run: Run, column: str, when: int, windows: Windows) -> Array:
    """The signed error in each window. For a random method it is that of the mean over its seeds."""
    error, shift = windows.average(run.error(column)[when]), evidence.xi.shift
    return error + windows.average(shift[column][when]) if column in shift else error


def _extrapolated(errors: Array, cells: Sequence[int]) -> Array:
    """Each grid's error without its first-order term, which is that of numerical diffusion. The coarsest has none."""
    ratios = np.divide(cells[1:], cells[:-1])[:, None]
    return errors[1:] + np.diff(errors, axis=0) * remainder(1, ratios)


def within_bound(evidence: Evidence, column: str, when: int, windows: Windows, error: Array, bound: Array) -> Limit:
    """For an `error` that is not extrapolated. Its discretisation error is the part that lies within `bound`."""
    explained = float(mean_size(np.minimum(np.abs(error), bound)))
    found = _with_other_errors(evidence, column, when, windows, error, explained)
    return found._replace(resolved=found.resolved + FAILS_AT * (float(bound.mean()) - explained))


def _with_other_errors(
    evidence: Evidence, column: str, when: int, windows: Windows, error: Array, discretisation: float
) -> Limit:
    in_xi, of_reference = _stochastic_error(evidence, column, when, windows), evidence.reference_error(column, when)
    found = Limit(error, discretisation, in_xi, of_reference, evidence.reason).given(evidence.xi)
    return found._replace(resolved=FAILS_AT * found.tolerance)


def _stochastic_error(evidence: Evidence, column: str, when: int, windows: Windows) -> float:
    """A risk or a quantile may also be off by one node's probability, at every resolution that was tried."""
    run, xi = evidence.finest, evidence.xi
    if column not in xi.gaps:
        return 0.0
    whole_range = np.zeros(run.cells)
    if column == "p_unstable":
        whole_range = 1.0 * (np.maximum(run.truth(column)[when], run.columns[column][when]) > 0)
    elif column in GROUPS["band"]:
        whole_range = run.truth("density_q975")[when] - run.truth("density_q025")[when]
    bound = xi.bound(windows.average(xi.gaps[column][:, when])) + xi.node_share * windows.average_size(whole_range)
    return float(bound.mean())
