"""Realisations in scaled units: densities over the jam density, speeds over the free speed, and time as a length."""

from typing import NamedTuple, Self

import numpy as np

from ...cases import Case
from ...cases.schema.units import KINDS
from ..arrays import Array
from ..models.equilibria.equilibrium import Equilibrium
from ..models.equilibria.registry import parameters_of
from ..models.initial import realised_equilibrium
from ..models.stability import CLOSURES, windows_of
from ..schemes.realisations import Ensemble, as_gamma


class Scaled(NamedTuple):
    case: Case
    given: dict[str, Array]  # `case.values(xi)`, in the user's units

    @property
    def size(self) -> int:
        return len(self.given["epsilon"])

    def part(self, rows: slice) -> Self:
        return self._replace(given={name: value[rows] for name, value in self.given.items()})

    def column(self, path: str) -> Array:
        """A parameter of each realisation."""
        key = path.rpartition(".")[2]
        return self.of(KINDS.get(key, ""), self.given[path][:, None])

    def of(self, kind: str, value: Array) -> Array:
        """A row in the user's units, or one for each realisation, as each realisation's scaled row."""
        jam, free = self.given["jam_density"][:, None], self.given["free_speed"][:, None]
        if kind == "time":
            return value * (free / self.case.scales.speed * self.case.scales.pace)
        return value / {"density": jam, "speed": free}.get(kind, np.ones_like(jam))

    @property
    def equilibrium(self) -> Equilibrium:
        return realised_equilibrium(self.case, self.given)

    @property
    def empty_speed(self) -> Array:
        """V(0), as a column."""
        return self.equilibrium.speed(np.zeros((self.size, 1)))

    def speed(self, prefix: str, density: Array) -> Array:
        """The speed of the state `prefix` at each entry of `density`."""
        if prefix + "velocity" in self.given:
            return self.column(prefix + "velocity") + 0 * density
        return self.equilibrium.speed(density)

    def noise(self, x: Array) -> Array:
        """What the case's random field adds to the density at the places `x`."""
        assert self.case.field
        return self.column("noise.std") * self.case.field.averages(self.given["noise"], x, x)

    @property
    def windows(self) -> Array:
        """(realisation, window, 3): the row of the shares, and the open interval of densities that counts in it."""
        windows = windows_of(self.equilibrium)
        return np.repeat(windows, self.size // len(windows), axis=0)

    def blank(self, times: int, cells: int) -> tuple[Array, Array, Array]:
        """Zeros for the density, the velocity and the shares."""
        shape = (self.size, times, cells)
        return np.zeros(shape), np.zeros(shape), np.zeros((self.size, len(CLOSURES) + 1, times, cells))

    def ensemble(self, density: Array, velocity: Array, shares: Array) -> Ensemble:
        """Back in the user's units."""
        if self.case.units:
            density = density * self.given["jam_density"][:, None, None]
            velocity = velocity * self.given["free_speed"][:, None, None]
        return Ensemble(density, velocity, as_gamma(parameters_of(self.case.model, self.given)), 0, shares=shares)
