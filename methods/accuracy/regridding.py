"""A problem that is solved on one grid and reported on another."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..problem import Problem
from ..schemes.realisations import Ensemble
from ..statistics.risk import shares_of

# Of one variable on the solver's grid, held at once.
_VALUES = 2**21


@dataclass(frozen=True)
class Regridded(Problem):
    """Each realisation is averaged onto `output_cells` before any statistic is taken, and so is its risk."""

    output_cells: int = 100

    def on_output_grid(self, ensemble: Ensemble) -> Ensemble:
        whole = ensemble._replace(shares=shares_of(self.case, ensemble))
        along_road = {name: getattr(whole, name) for name in ("density", "velocity", "states", "shares")}
        return whole._replace(
            **{name: averaged(values, self.output_cells) for name, values in along_road.items() if values is not None}
        )

    def simulate(self, xi: ArrayLike, with_risk: bool = True) -> Ensemble:
        points, rows = np.asarray(xi), max(_VALUES // (self.cells * len(self.t)), 16)
        parts = [
            self.on_output_grid(Problem.simulate(self, points[first : first + rows], with_risk))
            for first in range(0, len(points), rows)
        ]
        joined = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name, value in parts[0]._asdict().items()
            if isinstance(value, np.ndarray)
        }
        return parts[0]._replace(**joined, cell_updates=sum(part.cell_updates for part in parts))


def averaged(values: Array, cells: int) -> Array:
    """The averages over `cells` equal cells of a function that is constant in each cell of the last axis."""
    given = values.shape[-1]
    if given % cells == 0:
        return values.reshape(*values.shape[:-1], cells, -1).mean(axis=-1)
    # Edges are whole multiples of 1 / (given · cells), so the pieces between them are exact.
    edges = np.union1d(np.arange(given + 1) * cells, np.arange(cells + 1) * given)
    pieces = values[..., edges[:-1] // cells] * (np.diff(edges) / given)
    return np.add.reduceat(pieces, np.searchsorted(edges, np.arange(cells) * given), axis=-1)
