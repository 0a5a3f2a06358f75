"""The series of one detector, as a boundary condition."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..io.numbers import Array
from ..schema.units import Units
from .gaps import BRIDGED_SECONDS, bridged, longest_gap, usual_limit
from .lanes import DIVIDED
from .quality import Flags, stuck
from .readings import Options, Readings, joined, read_readings
from .states import States, states_of
from .times import FEWEST_TO_TELL, looks_like_clock


def read_series(path: Path, units: Units | None) -> dict[str, Any]:
    """t, density and maybe velocity and notes, in `units`. A column without a unit is in those already."""
    readings = joined(read_readings(path, Options(), is_series=True, units=units), None)
    if (count := len(readings.rows["x"].unique())) > 1:
        raise InputError(f"{path}: a series is one detector's, and this file has {count}. Keep the rows of one")
    t, time_of = np.unique(readings.rows["t"], return_inverse=True)
    if len(t) < 2:
        raise InputError(f"{path}: a series needs two or more rows. For a constant state, give density in the case")
    may_be_clock = looks_like_clock(t)
    t = t * (readings.sizes["t"] / units.size("time") if units else 1)
    states, columns = _in_order(readings, time_of, units)
    is_gap = _is_gap(columns)
    # Without units the numbers are no detector's.
    is_meant = _is_lasting(t, is_gap, units.size("time")) if units else is_gap
    if is_meant.any():
        meant = replace(readings, rows=readings.rows.assign(is_meant=is_meant[time_of]))
        states, columns = _in_order(meant, time_of, units)

    series: dict[str, Any] = {"t": t.tolist()}
    limit = usual_limit(t, units.size("time") if units else None)
    for name, column in columns.items():
        # Rows that are far apart are the user's own broken line; only bad readings and empty cells are gaps.
        start, count = map(
            int, longest_gap(np.arange(len(t), dtype=float), np.isfinite(column) | (columns["density"] == 0))
        )
        if not np.isfinite(column).any() or (count and t[start + count - 1] - t[start] > limit):
            raise InputError(
                f"{readings.where(states.rows.item(start))}: {name} is missing for longer than the "
                f"{limit:g} that is bridged. Fill it in, or delete those rows to join their neighbours by a line"
                + "".join(f". {note}" for note in states.notes)
            )
        series[name] = bridged(t, column).tolist()
    density, velocity = (columns.get(name, np.full(len(t), np.nan))[:, None] for name in ("density", "velocity"))
    notes = states.notes + stuck(density, velocity, ["it"], lambda index: f"t = {t[index]:g}")
    if may_be_clock:
        notes.append("its times are read as numbers, but look like a clock without colons. If so, write them as 07:50")
    if states.counted.startswith(DIVIDED):
        notes.append(f"it is read {states.counted}, so jam_density must be a lane's. To keep totals, delete the lanes")
    if units and (is_kept := is_gap & ~_is_gap(columns)).any():
        notes.append(
            f"{is_kept.sum()} times from t = {t[is_kept.argmax()]:g} look like a detector's fault, but last too long "
            "to bridge, and are used as written. If they are a fault, delete those rows"
        )
    if gaps := int(_is_gap(columns).sum()):
        notes.append(f"{gaps} of the {len(t)} times lack a reading, and are bridged by a straight line")
    return series | ({"notes": notes} if notes else {})


def _in_order(readings: Readings, time_of: NDArray[np.intp], units: Units | None) -> tuple[States, dict[str, Array]]:
    """The states with their `rows` in order of time, and their density and maybe velocity in that order."""
    states = states_of(readings, time_of, units, Options())
    order = np.argsort(time_of[states.rows])
    columns = {"density": states.density, "velocity": states.velocity}
    return states._replace(rows=states.rows[order]), {
        key: own[order] for key, own in columns.items() if own is not None
    }


def _is_gap(columns: dict[str, Array]) -> Flags:
    return np.isnan(list(columns.values())).any(axis=0) & (columns["density"] != 0)


def _is_lasting(t: Array, is_gap: Flags, seconds_per_unit: float) -> Flags:
    """The gaps whose bridge would be too long. A series may be a scenario, such as a red light, and not a record."""
    # A few rows are the corners of a broken line, and have no interval.
    step = float(np.median(np.diff(t))) if len(t) >= FEWEST_TO_TELL else 0.0
    limit = usual_limit(t, seconds_per_unit) if step else BRIDGED_SECONDS / seconds_per_unit
    known = np.concatenate([[t[0] - step], t[~is_gap], [t[-1] + step]])
    lengths = np.diff(known)[np.cumsum(~is_gap)] - step
    return is_gap & ((lengths > limit * (1 + 1e-9)) | is_gap.all())
