"""What a verdict rests on: runs on one or more grids, each beside the reference, and the error in ξ."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...methods.arrays import Array, Fields
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS, GROUPS
from ..references import Reference
from .norms import root_mean_square
from .windows import Windows

# Of the column's scale: room for a floor under the density, single precision, or numbers printed to four places.
NEGLIGIBLE = 5e-5
# The share of the sampling noise that may be left once its main pattern is taken off.
_PATTERN_DOUBT = 0.03

QUANTITIES = GROUPS
QUANTITY_OF = {column: quantity for quantity, columns in QUANTITIES.items() for column in columns}
# The speed's order is that of its mean, and the band's that of its two edges together.
MEASURED_IN = QUANTITIES | {"speed": ("velocity_mean",)}


def columns_of(result: Mapping[Any, Any]) -> Fields:
    return {name: np.asarray(result[name]) for name in COLUMNS if name in result}


def smear(problem: Problem, t: float) -> float:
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

    def doubt(self, column: str, when: int) -> float:
        """The reference's own L1 error."""
        return float(self.reference.result.variables[f"{column}_error"].values[when])


@dataclass(frozen=True)
class XiError:
    """Signed fields, indexed (companion, time, cell), as large as the error in ξ may be."""

    gaps: Fields = field(default_factory=dict)
    description: str = ""
    shift: Fields = field(default_factory=dict)  # from a random method's run to the mean of its replicates
    deviations: float = 0.0  # the standard deviations that `gaps` amount to; 0 if they are changes of resolution
    node_share: float = 0.0  # the probability that one node stands for, by which a risk or a band may be off
    is_assumed: bool = False

    def allowance(self, column: str, when: int, windows: Windows) -> Array:
        if column not in self.gaps:
            return windows.zeros()
        sizes = np.abs(windows.average(self.gaps[column][:, when]))
        if not self.deviations:
            return windows.nearby(sizes.max(axis=0))
        spread = root_mean_square(sizes)  # of many draws, so that it vanishes by no chance; but on another grid
        if windows.pattern is not None:  # which is known only on that other grid
            spread += _PATTERN_DOUBT * self.allowance(column, when, replace(windows, pattern=None))
        return np.maximum(spread, windows.nearby(spread) / 2)

    def correction(self, column: str, when: int, windows: Windows) -> Array:
        return windows.average(self.shift[column][when]) if column in self.shift else windows.zeros()

    def typical(self, column: str, length: float) -> float:
        """The L1 error in ξ to expect of one run, at the last time."""
        if column not in self.gaps:
            return 0.0
        sizes = np.abs(self.gaps[column][:, -1]).mean(axis=-1) * length
        return float(root_mean_square(sizes) / self.deviations if self.deviations else sizes.max())


@dataclass(frozen=True)
class Evidence:
    runs: Sequence[Run]  # coarsest first
    xi: XiError
    yardstick: Run | None = None  # the first-order scheme, which stands in where there are too few grids
    excuse: str = ""  # why a right solver may be far from its limit on these grids
    is_on_cells: bool = True  # false if the solver's own grid is another than that of the runs

    @property
    def finest(self) -> Run:
        return self.runs[-1]

    @property
    def columns(self) -> list[str]:
        return [name for name in COLUMNS if all(name in run.columns for run in self.runs)]
