"""What a scheme gives back."""

from __future__ import annotations

from typing import NamedTuple

from ..arrays import Array


class Ensemble(NamedTuple):
    """Realisations, indexed (realisation, time, cell)."""

    density: Array
    velocity: Array
    gamma: Array
    cell_updates: int
    states: Array | None = None  # (realisation, time, variable, cell), where asked for

    def averaged(self, cells: int) -> Ensemble:
        """Each realisation's averages over `cells` wider cells."""
        density, velocity = (v.reshape(*v.shape[:2], cells, -1).mean(axis=-1) for v in self[:2])
        return self._replace(density=density, velocity=velocity)
