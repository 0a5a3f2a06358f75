"""Detector files of any layout as one long table: a row for each time, place and lane."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from shlex import quote
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, Unsettled
from ..io.headers import Header, spoken
from ..io.numbers import NUMBER, Texts
from ..io.rows import Source
from ..io.tables import Table, read_table
from ..schema.units import KINDS, Units, size_of
from .layout import MEASURED, ROLES, Channel, Layout, label_of
from .times import Clock, clock_of, from_numbers, in_seconds, is_written


class Stations(NamedTuple):
    """Where each station is."""

    name: str  # of the file
    header: Header  # of x
    size: float  # of its unit
    rows: pd.DataFrame  # x and maybe lanes or lane, by label
    named: frozenset[str]  # the roles that --column found here


@dataclass(frozen=True)
class Options:
    """What the user says of the files. `read_field` describes each."""

    column: dict[str, str] = field(default_factory=dict)
    unit: dict[str, str] = field(default_factory=dict)
    stations: Stations | None = None
    lanes: float | None = None
    zone: tzinfo | None = None


@dataclass(frozen=True)
class Readings:
    """The readings of one file, or of one lane or place in its columns, or of several such joined."""

    tables: list[Table]  # without their cells
    headers: dict[str, Header]  # of what was read, by role
    sizes: dict[str, float]  # the unit of t, x and each quantity in metres, seconds and vehicles, where it is known
    rows: pd.DataFrame  # x and the quantities, with NaN for a gap; file and line; maybe t, clock, lane, lanes, station
    clock: Clock | None = None  # in place of t, until `joined` has read it
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.tables[0].name + (f" and {len(self.tables) - 1} more" if self.tables[1:] else "")

    @property
    def quantities(self) -> list[str]:
        return [role for role in MEASURED if role in self.rows]

    def where(self, index: int | np.integer) -> str:
        return f"{self.tables[self.rows['file'].iat[index]].name}, row {self.rows['line'].iat[index]}"


def read_stations(source: Source, options: Options) -> Stations:
    roles = {role: ROLES[role] for role in ("station", "x", "lanes", "lane")}
    roles["station"] = roles["station"]._replace(names=(*roles["station"].names, "id", "name"))
    layout = Layout(roles, ["station", "x"], ["lanes"], options.column, options.unit)
    table = _read(source, layout)
    labels = pd.Index([label_of(cell) for cell in table.cells["station"]])
    if labels.has_duplicates:
        index = labels.duplicated().argmax()
        raise InputError(f"{table.where(index)}: the station {labels[index]!r} is listed twice. Keep one.")
    rows = pd.DataFrame(table.numbers(key for key in ("x", "lanes") if key in table.headers), labels)
    if "lane" in table.cells and rows["x"].duplicated().any():  # each lane has a detector of its own
        rows["lane"] = _labels(table.cells["lane"])
    elif "lane" in table.cells and "lanes" not in rows and (table.cells["lane"] != "1").any():
        header = table.headers["lane"].text
        message = (
            f"{table.name}: no two stations share a position, so {header!r} may count the lanes. Delete that column"
        )
        raise Unsettled(message, f"--column lanes={quote(header)} if it does")
    return Stations(
        table.name,
        table.headers["x"],
        table.size("x"),
        rows,
        layout.named(each.text for each in table.headers.values()),
    )


def _read(source: Source, layout: Layout) -> Table:
    table = read_table(source, layout)
    return replace(table, headers={key: layout.with_unit(each, table.name) for key, each in table.headers.items()})


def read_readings(
    source: Source, options: Options, is_series: bool = False, units: Units | None = None
) -> list[Readings]:
    """One file's readings: several if its columns are for lanes or places.

    Args:
        is_series: whether the file is one detector's, as a boundary condition. It needs no position and no speed.
        units: for a series, those of its case, which a column without a unit has.
    """
    labels = frozenset(options.stations.rows.index if options.stations else ())
    settled = options.stations.named if options.stations else frozenset()
    layout = Layout(ROLES, [], ("density", "velocity"), options.column, options.unit, labels, settled)
    table = _read(source, layout)
    if len(directions := {cell.casefold() for cell in table.cells.get("direction", ())} - {""}) > 1:
        raise InputError(f"{table.name}: its rows are for {len(directions)} directions of travel. Keep those of one")
    quantities = _quantities(table, options, is_series)
    channels: dict[Channel, dict[str, str]] = {}
    for key, header in table.headers.items():
        if header.role in quantities:
            owner = None if key == header.role else layout.channel(header.text)
            channels.setdefault(owner[2] if owner else Channel(), {})[header.role] = key

    measured = [key for keys in channels.values() for key in keys.values()]
    wanted = {
        "t": not is_written(table),
        "x": not (is_series or options.stations),
        "lanes": _has_lane_counts(table, options),
    }
    values = table.numbers(
        [*(key for key in wanted if wanted[key] and key in table.cells), *measured], [*measured, "lanes"]
    )
    if not is_series or units:
        times = from_numbers(table, values["t"], is_series) if "t" in values else clock_of(table)
    elif (times := values.get("t")) is None:
        raise InputError(f"{table.name}: clock times need a [units] table in the case")
    clock, shared = (times, {}) if isinstance(times, Clock) else (None, {"t": times})
    shared |= {"file": np.zeros(len(table.lines), np.int16), "line": table.lines}
    shared |= {key: values[key] for key in ("x", "lanes") if key in values}
    # A series has no use for x but to tell detectors apart.
    names = {"lane": "lane", "station": "x" if is_series and "station" not in table.cells else "station"}
    shared |= {role: _labels(table.cells[key]) for role, key in names.items() if key in table.cells}
    table.cells.clear()  # they take more memory than all else

    parts = []
    for channel, keys in channels.items():
        if lacking := [role for role in quantities if role not in keys]:
            raise InputError(
                f"{table.name}: {next(iter(keys.values()))!r} has no column of {spoken(lacking[0])} beside it"
            )
        keys = keys if clock else {"t": "t"} | keys
        sizes = {"t": 1.0} | {role: _size(table, key, is_series, units) for role, key in keys.items()}
        rows = pd.DataFrame(shared | {role: values[keys[role]] for role in quantities}, copy=False)
        rows = rows.assign(**{role: label for role in ("lane", "station") if (label := getattr(channel, role))})
        headers = {key: table.headers[key] for key in ("date", "t", *shared) if key in table.headers}
        part = Readings([table], headers | {role: table.headers[key] for role, key in keys.items()}, sizes, rows, clock)
        parts.append(_placed(part, channel, options.stations, is_series))
    return parts


def _quantities(table: Table, options: Options, is_series: bool) -> list[str]:
    """The two that are read. Of three, those come first that the user names, and then those with a unit."""
    present = {header.role: header for header in table.headers.values() if header.role in MEASURED}
    if len(present) < 2 and not (is_series and "density" in present):
        has = f"only {next(iter(present.values())).text!r}" if present else "none"
        needs = "a series needs a column density, or both flow and speed"
        needs = needs if is_series else "a field needs two of the columns density, speed and flow"
        others = f" Not read: {', '.join(map(repr, table.ignored[:12]))}." if table.ignored else ""
        raise Unsettled(
            f"{table.name}: {needs}, and has {has}. Occupancy is not read: divide it by the effective vehicle length "
            f"to get density.{others} Rename the columns",
            " and ".join(f"--column {spoken(role)}=HEADER" for role in ("flow", "velocity") if role not in present)
            + ("; columns for each station need --stations FILE" if re.search(r"\d", others) else ""),
        )

    filled = {header.role for key, header in table.headers.items() if (table.cells[key] != "").any()}

    def rank(role: str) -> tuple[bool, ...]:
        return role not in options.column, role not in filled, not (is_series or present[role].unit)

    chosen = sorted(sorted((role for role in MEASURED if role in present), key=rank)[:2], key=MEASURED.index)
    if empty := [role for role in chosen if role not in filled]:
        raise InputError(f"{table.name}: the column {present[empty[0]].text!r} has no values")
    return chosen


def _has_lane_counts(table: Table, options: Options) -> bool:
    """A column that is merely called so may list them, as in 1-3 or all."""
    first = next((cell for cell in table.cells.get("lanes", ()) if cell), "")
    return "lanes" in options.column or bool(NUMBER.fullmatch(first))


def _labels(cells: Texts) -> NDArray[np.object_]:
    codes, distinct = pd.factorize(cells.astype(object))
    return np.array([label_of(cell) for cell in distinct], dtype=object)[codes]


def _size(table: Table, key: str, is_series: bool, units: Units | None) -> float:
    """NaN in a case without units. [units] names none for flow, so its header must."""
    role = table.headers[key].role
    if is_series and not (units and (table.headers[key].unit or role == "flow")):
        return units.size(KINDS[role]) if units else np.nan
    return table.size(key)


def _placed(part: Readings, channel: Channel, stations: Stations | None, is_series: bool) -> Readings:
    """With x from a header, from the table of stations, or from its own column."""
    (table,), rows, notes = part.tables, part.rows, ()
    if channel.position:
        header = Header(0, "the headers", "x", channel.position[1])
        rows, size = rows.assign(x=channel.position[0]), size_of(header.unit, "length") or np.nan
    elif is_series:
        return replace(part, rows=rows.assign(x=pd.factorize(rows["station"])[0] if "station" in rows else 0))
    elif stations:
        if "station" not in rows:
            rows = rows.assign(station=_station_in_name(table, stations))
        listed = stations.rows.reindex(rows["station"])
        header, size, is_listed = stations.header, stations.size, listed["x"].notna().to_numpy()
        if not is_listed.all():
            strangers = pd.unique(rows["station"].to_numpy()[~is_listed])
            names = ", ".join(strangers[:12]) + (f" and {len(strangers) - 12} more" if len(strangers) > 12 else "")
            notes = (f"stations that are not in {stations.name} are set aside: {names}",)
        rows = rows.assign(**{key: listed[key].to_numpy() for key in listed if key != "lane" or key not in rows})
    elif "x" in rows:
        header, size = table.headers["x"], table.size("x")
    else:
        raise Unsettled(
            f"{table.name}: no column is a position. Add one such as 'x (km)'",
            "--stations FILE with the columns station and x" + ("" if "station" in rows else ", or --column x=HEADER"),
        )
    return replace(part, rows=rows, headers=part.headers | {"x": header}, sizes=part.sizes | {"x": size}, notes=notes)


def _station_in_name(table: Table, stations: Stations) -> str:
    stem = stem_of(table.name)
    for words in ([stem], re.split(r"[\W_]+", stem)):
        if len(found := {label_of(word) for word in words} & set(stations.rows.index)) == 1:
            return found.pop()
    raise Unsettled(
        f"{table.name}: no column is a station, and the file is not named after one in {stations.name}. Name it so",
        "--column station=HEADER",
    )


def stem_of(name: str) -> str:
    return Path(re.sub(r"(?i)(\.\w+)\.(gz|bz2|xz|zip)$", r"\1", name)).stem


def joined(parts: Sequence[Readings], zone: tzinfo | None) -> Readings:
    """All in the first one's units, with clock times as seconds from the earliest."""
    first, tables, frames = parts[0], list({id(part.tables[0]): part.tables[0] for part in parts}.values()), []
    numbers = {id(table): index for index, table in enumerate(tables)}
    for part in parts:
        if part.rows.keys().difference(["station"]).tolist() != first.rows.keys().difference(["station"]).tolist():
            raise InputError(f"{part.name} and {first.name} differ in their columns, or in how they write times")
        ratios = {key: size / first.sizes[key] for key, size in part.sizes.items() if key in part.rows}
        scaled = {key: part.rows[key] * ratio for key, ratio in ratios.items() if abs(ratio - 1) > 1e-12}
        frames.append(part.rows.assign(file=numbers[id(part.tables[0])], **scaled) if parts[1:] else part.rows)
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    whole = Readings(tables, first.headers, first.sizes, pd.concat(frames, ignore_index=True), None, notes)
    rows = whole.rows
    if first.clock:
        detector = rows.groupby([key for key in ("x", "lane") if key in rows], dropna=False).ngroup().to_numpy()
        rows["t"], rows["clock"] = in_seconds([part.clock for part in parts if part.clock], detector, zone, whole.where)
    if np.isnan(rows["x"].to_numpy()).all():
        raise InputError(f"{whole.name}: no detector is left, since {notes[0]}")
    if count := int(np.isnan(rows["t"].to_numpy()).sum()):
        notes += (f"{count} rows may be for either hour of the end of daylight saving time, and are set aside",)
    return replace(whole, rows=rows.dropna(subset=["t", "x"], ignore_index=True), notes=notes) if notes else whole
