"""A result that another program wrote to CSV."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...cases import Case, InputError
from ...cases.io.tables import Columns, read_columns
from ...cases.io.text import expanded
from ...cases.schema.units import KINDS
from ...methods.arrays import Array, Fields
from ...methods.problem import SAME_TIME
from ...methods.quantities import COLUMNS


class Profile(NamedTuple):
    t: float
    x: Array
    values: Fields


class ResultFile(NamedTuple):
    path: Path
    profiles: list[Profile]  # in order of time
    ignored: tuple[str, ...]


def read_result(case: Case, path: Path) -> ResultFile:
    columns, road = read_columns(expanded(path), ["x"], ["t", *COLUMNS]), case.road
    if not columns.values.keys() & set(COLUMNS):
        raise InputError(
            f"{path}: has none of the result columns {', '.join(COLUMNS)}; only {', '.join(columns.ignored)}"
        )
    _to_units_of(case, columns)
    columns.values["t"] = _snapped(
        columns.values.get("t", np.full(len(columns.rows), road.final_time)), road.final_time
    )
    columns = columns.sorted_by("t", "x")
    for name, low, high in (("t", 0, road.final_time), ("x", road.start, road.end)):
        outside = np.flatnonzero(np.abs(columns.values[name] - (low + high) / 2) > (high - low) * (0.5 + SAME_TIME))
        if outside.size:
            value, row = columns.values[name][outside[0]], columns.rows[outside[0]]
            raise InputError(f"{path}, row {row}: {name} = {value:.9g} is outside the case's [{low:g}, {high:g}]")
    return ResultFile(path, [_at_time(case, columns, t) for t in np.unique(columns.values["t"])], columns.ignored)


def _to_units_of(case: Case, columns: Columns) -> None:
    for name, spelling in columns.units.items():
        if case.units and spelling and (kind := KINDS.get(name.partition("_")[0])):
            try:
                columns.values[name] = columns.values[name] * case.units.factor(spelling, kind)
            except ValueError as error:
                raise InputError(f"{columns.path}, column {name}: {error}") from None


def _snapped(times: Array, end: float) -> Array:
    for exact in (0.0, end):
        times = np.where(np.abs(times - exact) <= SAME_TIME * end, exact, times)
    return times


def _at_time(case: Case, columns: Columns, t: float) -> Profile:
    chosen, road = columns.values["t"] == t, case.road
    x, rows = columns.values["x"][chosen], columns.rows[chosen]
    if len(x) < 2 or x[0] - road.start > 1.01 * (x[1] - x[0]) or road.end - x[-1] > 1.01 * (x[-1] - x[-2]):
        raise InputError(
            f"{columns.path}: at t = {t:g}, x runs from {x[0]:g} (row {rows[0]}) to {x[-1]:g} (row {rows[-1]}) "
            f"and does not cover the road [{road.start:g}, {road.end:g}]"
        )
    return Profile(float(t), x, {name: columns.values[name][chosen] for name in COLUMNS if name in columns.values})
