"""A problem that is solved on one grid and reported on another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..problem import Problem, joined
from ..schemes.realisations import Ensemble
from ..statistics.risk import shares_of

# Of one variable on the solver's grid, held at once.
_VALUES = 2**21


@dataclass(frozen=True)
class Regridded(Problem):
    """Each realisation is averaged onto `output_cells` before any statistic is taken, and so is its risk.

    Its averages on `other_grids` follow along the same axis, so that one solve gives the statistics of all of them.
    """

    output_cells: int = 100
    other_grids: tuple[int, ...] = ()

    @property
    def reported_cells(self) -> int:
        return self.output_cells + sum(self.other_grids)

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"output_cells": self.output_cells}

    def on_output_grid(self, ensemble: Ensemble) -> Ensemble:
        return ensemble._replace(shares=shares_of(self.case, ensemble)).averaged(self.output_cells, *self.other_grids)

    def simulate(self, xi: ArrayLike, with_risk: bool = True) -> Ensemble:
        points, rows = np.asarray(xi), max(_VALUES // (self.cells * len(self.t)), 16)
        parts = [
            self.on_output_grid(Problem.simulate(self, points[first : first + rows], with_risk))
            for first in range(0, len(points), rows)
        ]
        return joined(parts)
