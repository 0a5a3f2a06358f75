"""What a verdict rests on: a solver's runs on one or more grids, the reference, and the stochastic error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...methods.arrays import ROUND_OFF, Array, Fields
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS, GROUPS, QUANTITIES, scale_of
from ..references import Reference
from .stochastic_error import StochasticError
from .windows import PLACES, WIDTH, Windows

# An error below this share of a column's scale is no fault. It is the rounding of numbers with four decimals.
NEGLIGIBLE = 5e-5
# Below this share of the jam density the road counts as empty: there is less than one car in 300 m of a lane.
_EMPTY = 0.02

# The columns whose errors give each quantity's order. The speed's order is that of its mean.
MEASURED_IN = GROUPS | {"speed": ("velocity_mean",)}


@dataclass(frozen=True)
class Run:
    """A solver's columns on one grid, each indexed (time, cell). Only the `stretch` of the road is judged."""

    problem: Problem
    columns: Fields
    reference: Reference
    stretch: tuple[float, float] = field(default=(0.0, 1.0), kw_only=True)  # as shares of the road

    @property
    def cells(self) -> int:
        return self.problem.cells

    def truth(self, column: str) -> Array:
        return self.reference.result.variables[column].values

    def error(self, column: str) -> Array:
        return self.columns[column] - self.truth(column)

    def reference_error(self, column: str, when: int) -> float:
        """The reference's own L1 error."""
        return float(self.reference.result.variables[f"{column}_error"].values[when])

    def is_judged(self, column: str) -> Array:
        """For each time and cell. Where the road may be empty, the speed and the risk are a convention."""
        shares, is_density = (np.arange(self.cells) + 0.5) / self.cells, QUANTITIES[column].scale == "density"
        has_cars = self.truth("density_q025") >= _EMPTY * self.problem.case.scales.density
        return (has_cars | is_density) & (self.stretch[0] < shares) & (shares < self.stretch[1])

    def judged_error(self, column: str) -> Array:
        """At the last time, with 0 where the column is not judged."""
        return (self.error(column) * self.is_judged(column))[-1]

    def diffusion_width(self, when: int) -> float:
        """The standard deviation of a contact that a first-order scheme has smeared on this grid; at least a cell."""
        problem, speed = self.problem, self.problem.equations.typical_speed * self.problem.equations.pace
        return max(math.sqrt(speed * problem.dx * problem.t[when]), problem.dx)

    @property
    def wavelength(self) -> float:
        """A typical wavelength of the data, as a share of the road: twice their range over their total variation."""
        profile = self.truth("density_mean")[0] + self.truth("density_std")[0]
        variation = np.abs(np.diff(profile)).sum()
        is_level = variation <= NEGLIGIBLE * self.problem.case.scales.density
        return np.inf if is_level else float(2 * np.ptp(profile) / variation)


@dataclass(frozen=True)
class Evidence:
    """All that a solver is judged on.

    Args:
        runs: Coarsest first.
        xi: Their stochastic error.
        baseline: For a single run, the built-in first-order scheme on the same grid.
        is_smooth: Whether the solution is known to stay smooth.
        reason: Why a right solver may be far from its limit on these grids. A miss is then inconclusive.
        written: The solver's own t, x and columns, where the runs hold them on other cells.
        is_pinned: Whether the inputs are pinned to one value. Only the means are then judged.
        negligible: The error that is no fault, as a share of a column's scale.
    """

    runs: Sequence[Run]
    xi: StochasticError = field(default_factory=StochasticError)
    baseline: Run | None = None
    is_smooth: bool = False
    reason: str = ""
    written: Sequence[tuple[Sequence[float], Array, Fields]] = ()
    is_pinned: bool = False
    negligible: float = NEGLIGIBLE

    @property
    def finest(self) -> Run:
        return self.runs[-1]

    @property
    def columns(self) -> list[str]:
        shared = [name for name in COLUMNS if all(name in run.columns for run in self.runs)]
        return [name for name in shared if name.endswith("_mean") or not self.is_pinned]

    def windows(self, column: str, when: int) -> Windows:
        """They are narrower for short waves, which wide windows would average away together with any fault."""
        run = self.finest
        width = max(WIDTH * min(run.wavelength, 1), 1 / PLACES)
        return Windows(run.problem.is_periodic, run.is_judged(column)[when], width)

    def reference_error(self, column: str, when: int) -> float:
        """The reference's own error and the negligible one, as a road average."""
        case = self.finest.problem.case
        negligible = max(self.negligible, ROUND_OFF) * scale_of(case, column)
        return self.finest.reference_error(column, when) / case.road.length + negligible
