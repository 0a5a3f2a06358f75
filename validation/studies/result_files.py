"""A result that another program wrote to CSV."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...cases import Case, InputError
from ...cases.io.headers import Role, Vocabulary
from ...cases.io.tables import read_table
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
    roles = {name: Role([name], KINDS.get(name.partition("_")[0])) for name in ("x", "t", *COLUMNS)}
    table, road = read_table(expanded(path), Vocabulary(roles, ["x"], ["t", *COLUMNS])), case.road
    if not table.headers.keys() & set(COLUMNS):
        raise InputError(
            f"{path}: has none of the result columns {', '.join(COLUMNS)}; only {', '.join(table.ignored)}"
        )
    columns = table.in_units(case.units) | {"row": table.lines}
    columns["t"] = _snapped(columns.get("t", np.full(len(table.lines), road.final_time)), road.final_time)
    order = table.order({key: columns[key] for key in ("t", "x")})
    columns = {name: column[order] for name, column in columns.items()}
    for name, low, high in (("t", 0, road.final_time), ("x", road.start, road.end)):
        outside = np.flatnonzero(np.abs(columns[name] - (low + high) / 2) > (high - low) * (0.5 + SAME_TIME))
        if outside.size:
            value, row = columns[name][outside[0]], columns["row"][outside[0]]
            raise InputError(f"{path}, row {row}: {name} = {value:.9g} is outside the case's [{low:g}, {high:g}]")
    return ResultFile(path, [_at_time(case, path, columns, t) for t in np.unique(columns["t"])], table.ignored)


def _snapped(times: Array, end: float) -> Array:
    for exact in (0.0, end):
        times = np.where(np.abs(times - exact) <= SAME_TIME * end, exact, times)
    return times


def _at_time(case: Case, path: Path, columns: Fields, t: float) -> Profile:
    chosen, road = columns["t"] == t, case.road
    x, rows = columns["x"][chosen], columns["row"][chosen]
    if len(x) < 2 or x[0] - road.start > 1.01 * (x[1] - x[0]) or road.end - x[-1] > 1.01 * (x[-1] - x[-2]):
        raise InputError(
            f"{path}: at t = {t:g}, x runs from {x[0]:g} (row {rows[0]}) to {x[-1]:g} (row {rows[-1]}) "
            f"and does not cover the road [{road.start:g}, {road.end:g}]"
        )
    return Profile(float(t), x, {name: columns[name][chosen] for name in COLUMNS if name in columns})
