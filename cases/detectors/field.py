"""A field: density and speed, measured at several places and times."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, unknown
from ..io.numbers import Array
from ..io.text import expanded
from ..schema.units import KINDS, UNITS, Kind, Units, standard_name
from .direction import driving_direction
from .readings import MEASURED, Readings, read_readings
from .states import completed

BUILTIN = Path(__file__).parents[1] / "builtin" / "fields"
DIRECTIONS = {"rising": 1, "falling": -1}
_CREDIT = (
    "NGSIM US-101 (U.S. Department of Transportation, Federal Highway Administration, doi:10.21949/1504477), "
    "binned by A. M. Avila and I. Mezić (Nature Communications, 2020)"
)
# In vehicles, metres and seconds. Beyond these a number is a detector's code for no reading, such as 255 or 9999.
_HIGHEST = {"density": 3.0, "velocity": 250 / 3.6, "flow": 25.0}
_MOST_IN_LANE = 3000  # veh/h, for any length of time
_EMPTIEST = 10  # places and times for each row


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


def read_field(source: str | Path, direction: str | None = None) -> Field:
    """Read measured traffic.

    Args:
        source: a CSV file, or the name of a built-in field.
        direction: whether x is "rising" or "falling" the way traffic drives. By default the data tell.
    """
    if direction is not None and direction not in DIRECTIONS:
        raise InputError(unknown("direction", direction, DIRECTIONS))
    is_builtin = isinstance(source, str) and source in builtin_fields()
    path = BUILTIN / f"{source}.csv" if is_builtin else expanded(source)
    if not path.exists():
        raise InputError(
            f"{unknown('field', str(source), builtin_fields())}, or the path of a CSV file (no such file exists)"
        )
    readings, notes = read_readings(path, ["t", "x"]), list[str]()
    units, states = _states(readings, notes)
    times, places = (readings.values[key] * readings.table.factor(key, units) for key in ("t", "x"))
    x, place_of = np.unique(places, return_inverse=True)
    t, time_of = _common_times(times, place_of, len(x), units, notes)
    cells = time_of * len(x) + place_of
    _check_grid(readings, len(t), len(x), cells)
    density, velocity = np.full((2, len(t), len(x)), np.nan)
    density.flat[cells], velocity.flat[cells] = states["density"], states["velocity"]
    if gaps := int((np.isnan(density) | (np.isnan(velocity) & (density != 0))).sum()):
        notes.append(f"{gaps} of the {density.size} places and times lack a density or a speed")

    in_si = (own * units.size(kind) for own, kind in zip((t, x, density, velocity), _KINDS, strict=True))
    # Rows run by time and then place, or by place and then time.
    is_listed_falling = any(
        np.all(np.diff(key) > 0) for key in (time_of * len(x) - place_of, time_of - len(t) * place_of)
    )
    heading = DirectionEvidence(
        DIRECTIONS.get(direction or "", 0), driving_direction(*in_si), -1 if is_listed_falling else 1
    )
    rows = {key: readings.values[key] for key in ("t", "x")} | (
        {} if readings.clock is None else {"clock": readings.clock}
    )
    credit = _CREDIT if is_builtin else ""
    field = Field(path.stem, units, t - t[0], x, density, velocity, rows, cells, heading, t[0], 1, tuple(notes), credit)
    return field if (heading.stated or heading.counted or heading.listed) > 0 else field.turned()


def _states(readings: Readings, notes: list[str]) -> tuple[Units, dict[str, Array]]:
    """The field's units, and each row's density and speed in them."""
    present = [name for name in MEASURED if name in readings.values][:2]
    if len(present) < 2:
        has = f"only {readings.table.headers[present[0]].text!r}" if present else "none"
        raise InputError(
            f"{readings.table.name}: a field needs two of the columns density, speed and flow, and has {has}. "
            "Occupancy is not read: divide it by the effective vehicle length to get density"
        )
    sizes = {KINDS[name]: readings.table.size(name) for name in ("t", "x", *present)}
    named = {kind: standard_name(size, kind) for kind, size in sizes.items() if kind != "flow"}  # type: ignore[arg-type]
    is_imperial = bool({named.get("speed"), named.get("density")} & {"mph", "ft/s", "veh/mi", "veh/ft"})
    usual = {"time": "s", "length": "m", "speed": "mph" if is_imperial else "km/h"}
    usual["density"] = "veh/mi" if is_imperial else "veh/km"
    units, values = Units(**{kind: named.get(kind) or name for kind, name in usual.items()}), {}
    at_ends = np.isin(readings.values["x"], [readings.values["x"].min(), readings.values["x"].max()])
    for name in present:
        column, kind, header = readings.values[name], KINDS[name], readings.table.headers[name].text
        is_impossible = (column < 0) | (column * sizes[kind] > _HIGHEST[name])
        if count := int(is_impossible.sum()):
            first = f"row {readings.table.lines[is_impossible.argmax()]} has {column[is_impossible.argmax()]:g}"
            if all(2 * is_impossible[rows].sum() > np.isfinite(column[rows]).sum() for rows in (at_ends, slice(None))):
                raise InputError(
                    f"{readings.table.name}: most values of {header!r} are negative or beyond any traffic; {first}. "
                    f"Check the unit: it may be one of {', '.join(UNITS[kind])}"
                )
            notes.append(f"{count} values of {header!r} are negative or beyond any traffic, and count as gaps; {first}")
        values[name] = np.where(is_impossible, np.nan, column) * readings.table.factor(name, units)
    states = completed(values)
    flows = states["density"] * states["velocity"] * (3600 * units.size("flow"))
    if 4 * (flows > _MOST_IN_LANE).sum() > np.isfinite(flows).sum():
        notes.append(
            f"many flows are above {_MOST_IN_LANE} veh/h, which is more than a lane carries. If they are sums over the "
            "lanes, divide them, or use a case whose jam density is such a sum too"
        )
    # An empty road has no speed, whatever the detector wrote.
    return units, states | {"velocity": np.where(states["density"] == 0, np.nan, states["velocity"])}


def _common_times(
    times: Array, place_of: NDArray[np.intp], places: int, units: Units, notes: list[str]
) -> tuple[Array, NDArray[np.intp]]:
    """The field's times, and each row's among them. Detectors whose clocks differ are put on one."""
    t, time_of = np.unique(times, return_inverse=True)
    fullest = np.unique(times[place_of == np.bincount(place_of).argmax()])
    if len(fullest) < 3 or np.diff(t).min() > 0.5 * np.median(np.diff(fullest)):
        return t, time_of
    if len(t) == len(fullest) or len(times) > 0.9 * len(t) * places:  # uneven, but shared
        return t, time_of
    steps = np.diff(fullest)
    step = float(steps.sum() / np.round(steps / np.median(steps)).sum())
    phase = step * np.angle(np.exp(2j * np.pi * (times - t[0]) / step).sum()) / (2 * np.pi)
    slots, time_of = np.unique(np.round((times - t[0] - phase) / step), return_inverse=True)
    common = t[0] + phase + step * slots
    notes.append(
        f"the detectors' times differ, and are moved by up to {np.abs(common[time_of] - times).max():.3g} {units.time} "
        f"to common ones, {step:.3g} {units.time} apart"
    )
    return common, time_of


def _check_grid(readings: Readings, times: int, places: int, cells: NDArray[np.intp]) -> None:
    if times * places > _EMPTIEST * len(cells):
        raise InputError(
            f"{readings.table.name}: its {len(cells)} rows have {places} positions and {times} times, so most "
            "places lack most times. A field holds fixed detectors or bins: average trajectories over bins first"
        )
    if np.bincount(cells).max() > 1:
        first, second = np.flatnonzero(cells == np.bincount(cells).argmax())[:2]
        time = f"{readings.values['t'][second]:g}" if readings.clock is None else readings.clock[second]
        raise InputError(
            f"{readings.table.where(second)}: t = {time}, x = {readings.values['x'][second]:g} is "
            f"repeated from row {readings.table.lines[first]}. Keep one row for each time and place: average "
            "over the lanes, and give dates if there are several days"
        )
    if times < 2 or places < 3:
        raise InputError(
            f"{readings.table.name}: a field needs at least 3 positions and 2 times, and has {places} and {times}. "
            "The first time and the two ends are given to the model, and the rest is predicted"
        )
