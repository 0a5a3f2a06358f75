"""Boundary conditions: the state that is prescribed beyond an end of the road."""

from itertools import pairwise
from typing import Self

from pydantic import model_validator

from ..errors import Section
from .distributions import Real, support
from .quantities import Density, Positive, Velocity


class Series(Section):
    """States in order of time, linear between rows. A case carries them along, like a table's profile."""

    t: tuple[Real, ...]
    density: tuple[Real, ...]
    velocity: tuple[Real, ...] | None = None
    notes: tuple[str, ...] | None = None  # what was set aside in reading its file

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.t) < 2 or any(later <= earlier for earlier, later in pairwise(self.t)):
            raise ValueError("t needs two or more values, which increase")
        for name, column in (("density", self.density), ("velocity", self.velocity)):
            if column is not None and len(column) != len(self.t):
                raise ValueError(f"{name} has {len(column)} values, and t has {len(self.t)}")
            if column and min(column) < 0:
                raise ValueError(f"{name} = {min(column):g} at t = {self.t[column.index(min(column))]:g} is negative")
        return self


class BoundaryCondition(Section):
    """A constant state or a time series, imposed weakly: only the waves that run into the road enter.

    Args:
        density: that of a constant state.
        velocity: its speed, or "equilibrium".
        file: a detector's series, in place of a constant state.
        scale: a gain on the density of either.
        series: the numbers of `file`.
    """

    density: Density | None = None
    velocity: Velocity = "equilibrium"
    file: str | None = None
    scale: Positive = 1.0
    series: Series | None = None

    @property
    def density_range(self) -> tuple[float, float]:
        """With the gain, and before any cut at the jam density."""
        densities = self.series.density if self.series else support(self.density or 0.0)
        low, high = support(self.scale)
        return low * min(densities), high * max(densities)

    @property
    def velocities(self) -> list[Velocity]:
        speeds = self.series and self.series.velocity
        return [min(speeds), max(speeds)] if speeds else [self.velocity]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.density is None) == (self.series is None):
            raise ValueError("give either density, or file with a series of t and density")
        if self.series and self.velocity != "equilibrium":
            raise ValueError("a series takes its velocity from a column of its file; remove the key velocity")
        return self
