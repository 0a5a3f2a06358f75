"""A field: density and speed, measured at several places and times."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..io.numbers import Array
from ..schema.units import Kind, Units

BUILTIN = Path(__file__).parents[1] / "builtin" / "fields"
DIRECTIONS = {"rising": 1, "falling": -1}


@dataclass(frozen=True)
class DirectionEvidence:
    """What is known of the driving direction. Each is 1 for rising x, −1 for falling, or 0 for nothing."""

    stated: int
    counted: int  # from the vehicles between all detectors, so from the interior too
    listed: int  # by the order of the rows


@dataclass(frozen=True)
class Field:
    """Measured traffic on a grid of times and places. Build one with `read_field`.

    Args:
        name: the file's, without its suffix.
        units: those of all the numbers below.
        t: the times, from 0.
        x: the detectors' positions, which rise the way traffic drives.
        density: indexed [time, place], with NaN for a gap.
        velocity: the speed, likewise.
        rows: t, x and maybe clock of each row, as the file has them.
        cells: the place of each row in the flattened values.
        heading: what is known of the driving direction.
        start: the file's own time at t = 0.
        direction: the file's positions are direction · x.
        notes: what was set aside, or looks wrong.
        credit: the source of a built-in field.
        summary: what was read: detectors, span, interval, columns and units.
    """

    name: str
    units: Units
    t: Array
    x: Array
    density: Array
    velocity: Array
    rows: dict[str, NDArray]
    cells: NDArray[np.intp]
    heading: DirectionEvidence
    start: float = 0.0
    direction: int = 1
    notes: tuple[str, ...] = ()
    credit: str = ""
    summary: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        """The same for the same measurements, whatever their file's name, order of rows and direction."""
        values = np.nan_to_num(self.density, nan=-1).astype("<f4")
        return min(hashlib.sha256(values[:, ::way].tobytes()).hexdigest()[:12] for way in (1, -1))

    def in_units(self, units: Units) -> "Field":
        """The same measurements in other `units`."""
        t, x, density, velocity = (self.units.size(kind) / units.size(kind) for kind in _KINDS)
        scaled = {"t": self.t * t, "x": self.x * x, "density": self.density * density, "start": self.start * t}
        return replace(self, units=units, velocity=self.velocity * velocity, **scaled)

    def turned(self) -> "Field":
        """With traffic driving the other way."""
        time_of, place_of = np.divmod(self.cells, len(self.x))
        values = {"density": self.density[:, ::-1], "velocity": self.velocity[:, ::-1]}
        cells = (time_of + 1) * len(self.x) - 1 - place_of
        return replace(self, x=-self.x[::-1], cells=cells, direction=-self.direction, **values)

    def during(self, times: slice) -> "Field":
        """A stretch of time, as a field that no file's rows belong to."""
        t = self.t[times]
        part = {"density": self.density[times], "velocity": self.velocity[times], "start": self.start + t[0]}
        return replace(self, t=t - t[0], rows={}, cells=self.cells[:0], **part)


_KINDS: tuple[Kind, ...] = ("time", "length", "density", "speed")


def builtin_fields() -> list[str]:
    """The names that `read_field` takes in place of a file."""
    return sorted(path.stem for path in BUILTIN.glob("*.csv"))
