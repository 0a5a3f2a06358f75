"""What a scheme gives back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...cases import InputError
from ..arrays import Array, averaged
from ..models.compiling import entry_point
from ..models.stability import CLOSURES


class Ensemble(NamedTuple):
    """Realisations in the case's units, indexed (realisation, time, cell). A speed is averaged over a cell's length."""

    density: Array
    velocity: Array
    gamma: Array  # the laws' parameters, as `as_gamma` gives them
    cell_updates: int
    states: Array | None = None  # (realisation, time, variable, cell), where asked for
    # The share of each cell's length on which μ < 0 under each closure, and ρ > 1: (realisation, 4, time, cell).
    # It is None where that follows from the cell's density, γ and the case.
    shares: Array | None = None

    def require_equal_lengths(self, *names: str) -> None:
        """Compiled sums check no index, so fields of different lengths would give wrong numbers."""
        for name in names:
            if (values := getattr(self, name)) is not None and len(values) != len(self.density):
                raise InputError(
                    f"the lengths differ: density holds {len(self.density)} realisations, and {name} {len(values)}. "
                    "Join or cut every array of a batch alike, or give simulate all the points at once"
                )

    def averaged(self, *grids: int) -> Ensemble:
        """Each realisation's averages over another number of cells. Those of several `grids` follow one another."""
        along_road = {name: getattr(self, name) for name in ("density", "velocity", "states", "shares")}
        parts = {name: [averaged(each, n) for n in grids] for name, each in along_road.items() if each is not None}
        return self._replace(**{name: np.concatenate(each, axis=-1) for name, each in parts.items()})


def as_gamma(parameters: Array) -> Array:
    """A number for each realisation, or a row where the case's formulas have parameters too."""
    return parameters[:, 0] if parameters.shape[1] == 1 else parameters


def constant_cell_shares(density: Array, windows: Array) -> Array:
    """`Ensemble.shares` of cells that are constant, from fractions of the jam density and `windows_of`."""
    shares = np.zeros((len(density), len(CLOSURES) + 1, density[0].size), np.float32)
    _mark_windows(np.ascontiguousarray(density).reshape(len(density), -1), windows, shares)
    return shares.reshape(len(density), -1, *density.shape[1:])


@entry_point
def _mark_windows(density: Array, windows: Array, shares: Array) -> None:
    for k in range(len(density)):
        row, own = density[k], windows[min(k, len(windows) - 1)]
        for j in range(len(own)):
            marks, low, high = shares[k, int(own[j, 0])], own[j, 1], own[j, 2]
            for i in range(len(row)):
                marks[i] += (row[i] > low) & (row[i] < high)
