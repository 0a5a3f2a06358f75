"""Reading a field: its files, its units, and its readings on one grid of times and places."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, Unsettled, unknown
from ..io.headers import spoken
from ..io.numbers import Array
from ..io.text import expanded
from ..schema.units import KINDS, Kind, Units, standard_name
from .direction import driving_direction
from .field import BUILTIN, DIRECTIONS, DirectionEvidence, Field, builtin_fields
from .layout import Assignments, by_role
from .quality import miscounts, stuck
from .readings import Options, Readings, joined, read_readings, read_stations, stem_of
from .states import states_of
from .times import zone_of

File: TypeAlias = str | Path | pd.DataFrame

_CREDIT = (
    "NGSIM US-101 (U.S. Department of Transportation, Federal Highway Administration, doi:10.21949/1504477), "
    "binned by A. M. Avila and I. Mezić (Nature Communications, 2020)"
)
_FEWEST_PLACES = 3
_EMPTIEST = 10  # places and times for each row


def read_field(
    source: File | Field | Sequence[File],
    direction: str | None = None,
    *,
    column: Assignments | None = None,
    unit: Assignments | None = None,
    stations: File | None = None,
    lanes: int | None = None,
    timezone: str | None = None,
) -> Field:
    """Read measured traffic. Its `summary` says what was read, and its `notes` what was set aside or looks wrong.

    Args:
        source: a file, a DataFrame or the name of a built-in field; or a list with a file for each detector.
        direction: whether x is "rising" or "falling" the way traffic drives. By default the data tell.
        column: the header of each role that is not told by its name, such as `{"flow": "AggFlow"}`. The roles are
            t, date, x, density, speed, flow, lanes, lane, station and direction.
        unit: the unit of each role whose header has none, such as `{"flow": "veh/5min"}`.
        stations: a table of station, x and optionally lanes, for files that name their stations.
        lanes: flows and densities are totals over this many lanes.
        timezone: the zone of local clock times, such as "America/Los_Angeles".
    """
    fields = read_fields(source, direction, column=column, unit=unit, stations=stations, lanes=lanes, timezone=timezone)
    if len(fields) > 1:
        raise InputError(f"{fields[0].name} and {fields[1].name} are each a whole field. Give one")
    return fields[0]


def read_fields(
    sources: File | Field | Sequence[File | Field],
    direction: str | None = None,
    *,
    column: Assignments | None = None,
    unit: Assignments | None = None,
    stations: File | None = None,
    lanes: int | None = None,
    timezone: str | None = None,
) -> list[Field]:
    """A field from each source; or one from all, if none has enough detectors for its own. See `read_field`."""
    listed = list(sources) if isinstance(sources, Iterable) and not isinstance(sources, File | Mapping) else [sources]
    if not listed:
        raise InputError("give at least one field")
    if direction is not None and direction not in DIRECTIONS:
        raise InputError(unknown("direction", direction, DIRECTIONS))
    if lanes is not None and (
        isinstance(lanes, bool) or not isinstance(lanes, Real) or not 1 <= float(lanes) < math.inf
    ):
        raise InputError(f"lanes = {lanes!r}: must be a number, and at least 1")
    options = Options(by_role("column", column), by_role("unit", unit), None, lanes, zone_of(timezone))
    try:
        if stations is not None:
            options = replace(options, stations=read_stations(_file(stations), options))
        files = [read_readings(_located(each), options) for each in listed if not isinstance(each, Field)]
        places = [len({x for part in parts for x in part.rows["x"].dropna().unique()}) for parts in files]
        if len(files) == len(listed) and max(places) < _FEWEST_PLACES:
            files, listed = [[part for parts in files for part in parts]], listed[:1]
        return [
            each if isinstance(each, Field) else _field(joined(files.pop(0), options.zone), direction, options)
            for each in listed
        ]
    except Unsettled as error:
        raise InputError(f"{error}, or give {error.option}") from None
    except MemoryError:  # a table that fitted as text may not as a grid
        raise InputError("the readings are too large for the free memory. Cut them into shorter files") from None


def _file(source: object) -> Path | pd.DataFrame:
    if not isinstance(source, File):
        raise InputError(f"a table is a path or a DataFrame, and not of the type {type(source).__name__}")
    return source if isinstance(source, pd.DataFrame) else expanded(source)


def _located(source: object) -> Path | pd.DataFrame:
    path = BUILTIN / f"{source}.csv" if isinstance(source, str) and source in builtin_fields() else _file(source)
    if isinstance(path, Path) and not path.exists():
        raise InputError(
            f"{unknown('field', str(source), builtin_fields())}, or the path of a file (no such file exists)"
        )
    return path


def _field(readings: Readings, direction: str | None, options: Options) -> Field:
    units, rows, moved = _units(readings), readings.rows, list[str]()
    times, places = (rows[key].to_numpy() * (readings.sizes[key] / units.size(KINDS[key])) for key in ("t", "x"))
    x, place_of = np.unique(places, return_inverse=True)
    t, time_of = _common_times(times, place_of, len(x), units, moved)
    _check_grid(readings, len(t), len(x))
    states = states_of(readings, time_of * len(x) + place_of, units, options)
    time_of, place_of = time_of[states.rows], place_of[states.rows]
    density, velocity = np.full((2, len(t), len(x)), np.nan)
    density[time_of, place_of], velocity[time_of, place_of] = states.density, states.velocity
    velocity[density == 0] = np.nan  # an empty road has no speed, whatever the detector wrote
    notes = states.notes + moved
    if gaps := int((np.isnan(density) | (np.isnan(velocity) & (density != 0))).sum()):
        notes.append(f"{gaps} of the {density.size} places and times lack a density or a speed")

    def when(index: int) -> str:
        row = states.rows[np.argmax(time_of == index)]
        return str(rows["clock"].iat[row]) if "clock" in rows else f"t = {t[index]:.10g} {units.time}"

    detectors = [f"x = {each:g} {units.length}" for each in x]
    if "station" in rows:
        labels = rows["station"].groupby(places).first()
        detectors = [f"station {label} ({at})" for label, at in zip(labels, detectors, strict=True)]
    lanes = pd.Series(states.lanes).groupby(place_of).median().fillna(1).clip(lower=1).to_numpy()
    size = units.size
    in_si = t * size("time"), x * size("length"), density * size("density"), velocity * size("speed")
    notes += stuck(density, velocity, detectors, when) + miscounts(*in_si, lanes, detectors, when)
    summary = (
        f"{len(x)} detectors from x = {x[0]:g} to {x[-1]:g} {units.length}, and {len(t)} times from {when(0)} to "
        f"{when(len(t) - 1)}, with an interval of {np.median(np.diff(in_si[0])):.4g} s",
        *_columns(readings, states.counted),
    )

    # Rows run by time and then place, or by place and then time.
    orders = (time_of * len(x) - place_of, time_of - len(t) * place_of)
    listed = -1 if any(np.all(np.diff(order) > 0) for order in orders) else 1
    heading = DirectionEvidence(DIRECTIONS.get(direction or "", 0), driving_direction(*in_si), listed)
    own = {key: rows[key].to_numpy()[states.rows] for key in ("t", "x", "clock") if key in rows}
    stems = [stem_of(table.name) for table in readings.tables]
    name = stems[0] if len(set(stems)) == 1 else f"{stems[0]} to {stems[-1]}"
    credit = _CREDIT if Path(readings.name).parent == BUILTIN else ""
    cells = time_of * len(x) + place_of
    field = Field(
        name, units, t - t[0], x, density, velocity, own, cells, heading, t[0], 1, tuple(notes), credit, summary
    )
    return field if (heading.stated or heading.counted or heading.listed) > 0 else field.turned()


def _units(readings: Readings) -> Units:
    """The file's own where a case may have them, and else the usual ones."""
    named = {KINDS[key]: standard_name(size, KINDS[key]) for key, size in readings.sizes.items()}
    is_imperial = bool({named.get("speed"), named.get("density")} & {"mph", "ft/s", "veh/mi", "veh/ft"})
    usual: dict[Kind, str] = {"time": "s", "length": "m", "speed": "mph" if is_imperial else "km/h"}
    usual["density"] = "veh/mi" if is_imperial else "veh/km"
    return Units(**{kind: named.get(kind) or name for kind, name in usual.items()})


def _columns(readings: Readings, counted: str) -> list[str]:
    """Which column was read as what, and which were not."""
    table, headers = readings.tables[0], readings.headers
    read = [
        f"{spoken(role)} from {header.text!r}"
        + (f" in {header.unit}" if header.unit and role in (*readings.quantities, "x") else "")
        for role, header in headers.items()
    ]
    roles = set(headers) | {"direction"}
    unread = [*table.ignored, *(header.text for header in table.headers.values() if header.role not in roles)]
    counts = " and ".join(role for role in readings.quantities if role != "velocity")
    return [", ".join(read), f"{counts} {counted}", *[f"not read: {', '.join(map(repr, unread))}"] * bool(unread)]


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


def _check_grid(readings: Readings, times: int, places: int) -> None:
    if times * places > _EMPTIEST * len(readings.rows):
        raise InputError(
            f"{readings.name}: its {len(readings.rows)} rows have {places} positions and {times} times, so most places "
            "lack most times. A field holds fixed detectors or bins: average trajectories over bins first"
        )
    if times < 2 or places < _FEWEST_PLACES:
        raise InputError(
            f"{readings.name}: a field needs at least {_FEWEST_PLACES} positions and 2 times, and has {places} and "
            f"{times}. The first time and the two ends are given to the model, and the rest is predicted"
        )
