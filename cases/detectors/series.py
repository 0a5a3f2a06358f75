"""The series of one detector, as a boundary condition."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..schema.units import Units
from .gaps import bridged, longest_gap, usual_limit
from .readings import read_readings
from .states import completed


def read_series(path: Path, units: Units | None) -> dict[str, list[float]]:
    """t, density and, if known, velocity, in `units`. A column without a unit is in those already."""
    table, values, clock = read_readings(path, ["t"])
    if clock is not None and not units:
        raise InputError(f"{path}: clock times need a [units] table in the case")
    if units and "flow" in values and not {"density", "velocity"} <= values.keys():
        table.size("flow")  # [units] names none for flow, so its header must
    order = table.order({"t": values["t"]})
    values, lines = {key: own[order] * table.factor(key, units) for key, own in values.items()}, table.lines[order]
    t = values.pop("t")
    if "density" not in values and len(values) < 2:
        raise InputError(f"{path}: a series needs a column density, or both flow and speed")
    if len(t) < 2:
        raise InputError(f"{path}: a series needs two or more rows. For a constant state, give density in the case")
    for name, column in values.items():
        if (column < 0).any():
            raise InputError(f"{path}, row {lines[np.argmax(column < 0)]}: {name} is negative. Leave a gap empty")

    states, series = completed(values), {"t": t.tolist()}
    limit = usual_limit(t, units.size("time") if units else None)
    for name, column in states.items():
        # Rows that are far apart are the user's own broken line; only empty cells are gaps.
        rows = np.arange(len(t), dtype=float)
        start, count = map(int, longest_gap(rows, np.isfinite(column) | (states["density"] == 0)))
        if not np.isfinite(column).any() or (count and t[start + count - 1] - t[start] > limit):
            raise InputError(
                f"{path}, row {lines[start]}: {name} is missing for longer than the {limit:g} that is bridged. "
                "Fill it in, or delete those rows to join their neighbours by a straight line"
            )
        series[name] = bridged(t, column).tolist()
    return series
