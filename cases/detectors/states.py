"""From readings to one state of one lane at each time and place."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import Unsettled
from ..io.numbers import Array
from ..schema.units import KINDS, Units
from .lanes import merged, per_lane, with_lanes_told_apart
from .quality import is_beyond_traffic, screened
from .readings import Options, Readings


class States(NamedTuple):
    """One entry for each cell that has readings, in the order of their first rows."""

    rows: NDArray[np.intp]  # that first row
    density: Array
    velocity: Array | None
    lanes: Array  # how many the density is the mean of; 1 where that is not known
    counted: str  # how the file counts, for the summary
    notes: list[str]


def states_of(readings: Readings, cells: NDArray[np.intp], units: Units | None, options: Options) -> States:
    """Screen the readings, and combine those of one cell.

    Args:
        cells: for each row, a number that stands for its time and place.
        units: those of the result. Without them, the numbers stay as they are.
    """
    readings = with_lanes_told_apart(readings)
    readings, kept = _without_repeats(readings, cells)
    readings, counted = per_lane(screened(readings), options)
    rows, notes = readings.rows, list(readings.notes)
    factors = {role: readings.sizes[role] / units.size(KINDS[role]) if units else 1 for role in readings.quantities}
    values = {role: rows[role].to_numpy() * (1 if abs(by - 1) < 1e-12 else by) for role, by in factors.items()}
    if "flow" in values:
        known, lacking = ("density", "velocity") if "density" in values else ("velocity", "density")
        values[lacking] = np.divide(
            values["flow"], values[known], out=np.full(len(rows), np.nan), where=values[known] > 0
        )
        if units and (is_bad := is_beyond_traffic(lacking, values[lacking] * units.size(KINDS[lacking]))).any():
            notes.append(
                f"{is_bad.sum()} flows and their {readings.headers[known].text!r} fit no traffic, and count as gaps"
            )
            values = {role: np.where(is_bad, np.nan, column) for role, column in values.items()}
    density, velocity = values["density"], values.get("velocity")
    if "lane" in rows:
        first, density, velocity, lanes = merged(rows, cells[kept], density, velocity, units, notes)
        return States(kept[first], density, velocity, lanes, counted, notes)
    return States(
        kept, density, velocity, rows["lanes"].to_numpy() if "lanes" in rows else np.ones(len(rows)), counted, notes
    )


def _without_repeats(readings: Readings, cells: NDArray[np.intp]) -> tuple[Readings, NDArray[np.intp]]:
    """Exports that overlap repeat rows, which is harmless. Two readings that differ are not."""
    rows = readings.rows
    keys = pd.DataFrame({"cell": cells} | ({"lane": rows["lane"]} if "lane" in rows else {}))
    if np.bincount(cells).max() == 1 or not keys.duplicated().any():
        return readings, np.arange(len(rows))
    kept = np.flatnonzero(~keys.join(rows[readings.quantities]).duplicated())
    if (clashes := kept[keys.iloc[kept].duplicated()]).size:
        second = clashes[0]
        first = int((keys == keys.iloc[second]).all(axis=1).to_numpy().argmax())
        time = rows["clock"].iat[second] if "clock" in rows else f"{rows['t'].iat[second]:g}"
        place = f", x = {rows['x'].iat[second]:g}" if "x" in readings.sizes else ""
        earlier = readings.where(first).removeprefix(f"{readings.tables[rows['file'].iat[second]].name}, ")
        raise Unsettled(
            f"{readings.where(second)}: t = {time}{place} is repeated from {earlier}, with other values. Keep one row "
            "for each time and place, and give dates if there are several days",
            "--column lane=HEADER if the rows are lanes"
            + (", or --timezone NAME if daylight saving time ends here" if "clock" in rows else ""),
        )
    note = f"{len(rows) - len(kept)} rows repeat earlier ones, and are set aside"
    return replace(readings, rows=rows.iloc[kept].reset_index(drop=True), notes=(*readings.notes, note)), kept
