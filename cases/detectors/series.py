"""The series of one detector, as a boundary condition."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..schema.units import Units
from .gaps import bridged, longest_gap, usual_limit
from .quality import stuck
from .readings import Options, joined, read_readings
from .states import states_of


def read_series(path: Path, units: Units | None) -> dict[str, Any]:
    """t, density and maybe velocity and notes, in `units`. A column without a unit is in those already."""
    readings = joined(read_readings(path, Options(), is_series=True, units=units), None)
    if (count := len(readings.rows["x"].unique())) > 1:
        raise InputError(f"{path}: a series is one detector's, and this file has {count}. Keep the rows of one")
    t, time_of = np.unique(readings.rows["t"], return_inverse=True)
    if len(t) < 2:
        raise InputError(f"{path}: a series needs two or more rows. For a constant state, give density in the case")
    t = t * (readings.sizes["t"] / units.size("time") if units else 1)
    states = states_of(readings, time_of, units, Options())
    order = np.argsort(time_of[states.rows])
    columns = {"density": states.density[order]} | (
        {} if states.velocity is None else {"velocity": states.velocity[order]}
    )

    series: dict[str, Any] = {"t": t.tolist()}
    limit = usual_limit(t, units.size("time") if units else None)
    for name, column in columns.items():
        # Rows that are far apart are the user's own broken line; only bad readings and empty cells are gaps.
        start, count = map(
            int, longest_gap(np.arange(len(t), dtype=float), np.isfinite(column) | (columns["density"] == 0))
        )
        if not np.isfinite(column).any() or (count and t[start + count - 1] - t[start] > limit):
            raise InputError(
                f"{readings.where(states.rows.item(order[start]))}: {name} is missing for longer than the "
                f"{limit:g} that is bridged. Fill it in, or delete those rows to join their neighbours by a line"
                + "".join(f". {note}" for note in states.notes)
            )
        series[name] = bridged(t, column).tolist()
    density, velocity = (columns.get(name, np.full(len(t), np.nan))[:, None] for name in ("density", "velocity"))
    notes = states.notes + stuck(density, velocity, ["it"], lambda index: f"t = {t[index]:g}")
    if gaps := int((np.isnan(list(columns.values())).any(axis=0) & (columns["density"] != 0)).sum()):
        notes.append(f"{gaps} of the {len(t)} times lack a reading, and are bridged by a straight line")
    return series | ({"notes": notes} if notes else {})
