"""What a verdict rests on: runs on one or more grids, each beside the reference, and the error in ξ."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...methods.arrays import Array, Fields
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS, GROUPS
from ...methods.statistics.stochastic_error import truncation_error
from ..references import Reference
from .norms import l1, root_mean_square
from .windows import Windows

# Of the column's scale: room for a floor under the density, single precision, or numbers printed to four places.
NEGLIGIBLE = 5e-5
# The share of the sampling noise that may be left once its main pattern is taken off.
_PATTERN_RESIDUE = 0.03

# The speed's order is that of its mean, and the band's that of its two edges together.
MEASURED_IN = GROUPS | {"speed": ("velocity_mean",)}


def columns_of(result: Mapping[Any, Any]) -> Fields:
    """The result columns that `result` has, as arrays."""
    return {name: np.asarray(result[name]) for name in COLUMNS if name in result}


def diffusion_width(problem: Problem, t: float) -> float:
    """The width to which a first-order scheme has spread a contact by time t."""
    return math.sqrt(problem.equations.typical_speed * problem.equations.pace * problem.dx * t)


def steps(values: Array) -> Array:
    """Each cell's larger difference from a neighbour."""
    sizes = np.abs(np.diff(values, prepend=values[0], append=values[-1]))
    return np.maximum(sizes[:-1], sizes[1:])


class Run(NamedTuple):
    """A solver's columns on one grid, each indexed (time, cell)."""

    problem: Problem
    columns: Fields
    reference: Reference

    def truth(self, column: str) -> Array:
        return self.reference.result.variables[column].values

    def error(self, column: str) -> Array:
        return self.columns[column] - self.truth(column)

    def at_jumps(self, column: str, when: int) -> Array:
        """The error that lies in a cell or two at a jump, as where a value at a point stands for an average.

        It depends on where in its cell the jump falls, and may be the same on three grids by chance.
        """
        from scipy.ndimage import median_filter

        error = self.error(column)[when]
        return np.minimum(np.abs(error - median_filter(error, 5, mode="nearest")), steps(self.truth(column)[when]))

    def reference_error(self, column: str, when: int) -> float:
        """The reference's own L1 error."""
        return float(self.reference.result.variables[f"{column}_error"].values[when])


@dataclass(frozen=True)
class StochasticError:
    """How large the error in ξ may be.

    Args:
        gaps: Signed fields, indexed (other run, time, cell): scaled draws of a sampler's error, or the changes to
            other resolutions, nearest first.
        description: Where they come from.
        shift: From a random method's run to the mean of its replicates.
        deviations: The standard deviations that a sampler's `gaps` amount to; 0 for changes of resolution.
        sizes: The resolutions of those other runs, farthest first, and last the method's own.
        node_share: The probability that one node stands for, by which a risk or a band may be off.
        is_assumed: Whether nothing was measured.
        coarsest: Where nothing was stated either, the error of the coarsest sampling. What it explains is no failure.
    """

    gaps: Fields = field(default_factory=dict)
    description: str = ""
    shift: Fields = field(default_factory=dict)
    deviations: float = 0.0
    sizes: Sequence[float] = ()
    node_share: float = 0.0
    is_assumed: bool = False
    coarsest: "StochasticError | None" = None

    def bound(self, gaps: Array) -> Array:
        """On the error of any linear measure of a column, given that measure of its `gaps`."""
        return root_mean_square(gaps) if self.deviations else truncation_error([*gaps[::-1], 0 * gaps[0]], self.sizes)

    def tolerance(self, column: str, when: int, windows: Windows) -> Array:
        if column not in self.gaps:
            return windows.zeros()
        bound = self.bound(windows.average(self.gaps[column][:, when]))
        if not self.deviations:
            return windows.nearby(bound)
        if windows.pattern is not None:  # which is known only on the grid of the other runs
            bound += _PATTERN_RESIDUE * self.tolerance(column, when, replace(windows, pattern=None))
        return np.maximum(bound, windows.nearby(bound) / 2)  # that of many draws vanishes by no chance

    def correction(self, column: str, when: int, windows: Windows) -> Array:
        return windows.average(self.shift[column][when]) if column in self.shift else windows.zeros()

    def typical(self, column: str, length: float) -> float:
        """The L1 error in ξ to expect of one run, at the last time."""
        if column not in self.gaps:
            return 0.0
        return l1(self.bound(self.gaps[column][:, -1]), length) / (self.deviations or 1)


@dataclass(frozen=True)
class Evidence:
    """All that a solver is judged on.

    Args:
        runs: Coarsest first.
        xi: Their stochastic error.
        baseline: The first-order scheme, which stands in where there are too few grids.
        reason: Why a right solver may be far from its limit on these grids, so that a miss is inconclusive.
        written: The solver's own t, x and columns, where the runs hold them on other cells.
        is_on_cells: False if the solver's own grid is another than that of the runs.
        is_pinned: Whether the inputs are pinned, so that only the means say anything.
    """

    runs: Sequence[Run]
    xi: StochasticError
    baseline: Run | None = None
    reason: str = ""
    written: Sequence[tuple[Sequence[float], Array, Fields]] = ()
    is_on_cells: bool = True
    is_pinned: bool = False

    @property
    def finest(self) -> Run:
        return self.runs[-1]

    @property
    def columns(self) -> list[str]:
        shared = [name for name in COLUMNS if all(name in run.columns for run in self.runs)]
        return [name for name in shared if name.endswith("_mean") or not self.is_pinned]
