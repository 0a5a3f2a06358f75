"""The model has one lane, so totals are divided and the readings of single lanes are averaged."""

import re
from dataclasses import replace
from shlex import quote

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, Unsettled
from ..io.numbers import Array
from ..schema.units import Units
from .quality import MOST_IN_LANE
from .readings import Options, Readings

DIVIDED = "as totals, and divided by"
_PER_LANE = re.compile(r"(per[ _]|/ ?|_)(lane|ln)\b|\bvp\w+pl\b", re.IGNORECASE)
_TOTAL = re.compile(r".*(total|all[ _]lanes)", re.IGNORECASE)
_LIGHT = 600 / 3600  # veh/s. Beside more, a lane is empty for 30 s less than once in a hundred times, by Poisson's law.
_ROUNDING, _NEARLY_ALWAYS = 0.005, 0.9  # of flows written to three digits; and what outages of single lanes leave


def with_lanes_told_apart(readings: Readings) -> Readings:
    """Without the column `lane`, unless some place has several."""
    rows = readings.rows
    if "lane" not in rows:
        return readings
    if np.max(rows.groupby("x")["lane"].nunique().to_numpy()) < 2:
        return replace(readings, rows=rows.drop(columns="lane"))
    if (is_sum := rows["lane"].isin(["", "all", "total", "sum", "mean", "average"]).to_numpy()).any():
        label = rows["lane"].iat[is_sum.argmax()]
        raise InputError(f"{readings.where(is_sum.argmax())}: the lane {label!r} is no single lane. Delete such rows")
    return readings


def per_lane(readings: Readings, options: Options) -> tuple[Readings, str]:
    """With totals divided by their number of lanes; and how the file counts, in words.

    A column `lanes` alone does not make them totals, since files of values per lane have one too.
    """
    rows = readings.rows if options.lanes is None else readings.rows.assign(lanes=float(options.lanes))
    if "lane" in rows:
        return readings, "for each lane, and averaged"
    headers = {role: readings.headers[role] for role in readings.quantities if role != "velocity"}
    sums = [role for role, header in headers.items() if not _PER_LANE.search(f"{header.text} {header.unit}")]
    in_si = {role: rows[role].to_numpy() * readings.sizes[role] for role in readings.quantities}
    flow = in_si["flow"] if "flow" in in_si else in_si["density"] * in_si.get("velocity", np.nan)
    is_heavy = 4 * (flow > MOST_IN_LANE["flow"]).sum() > np.isfinite(flow).sum()
    is_total = is_heavy or any(_TOTAL.match(headers[role].text) for role in sums)
    is_stated = options.lanes or "lanes" in options.column or (options.stations and "lanes" in options.stations.rows)
    notes, counted = [], "taken as per lane" if sums else "per lane"
    if "lanes" in rows and sums and (is_stated or is_total):
        lanes = rows["lanes"].where(rows["lanes"] > 0)
        if count := np.count_nonzero(lanes.isna()):
            notes.append(f"{count} rows have no number of lanes, and count as gaps")
        rows = rows.assign(lanes=lanes, **{role: rows[role] / lanes for role in sums})
        counted = f"{DIVIDED} {' or '.join(f'{n:g}' for n in np.unique(lanes.dropna())[:9])} lanes"
    elif is_total and 0 < len(sums) < len(headers):  # their quotient would be no speed
        total, other = (headers[role].text for role in sorted(headers, key=lambda role: role not in sums))
        message = f"{readings.name}: {total!r} seems to be a total, and {other!r} is per lane. Add a column lanes"
        raise Unsettled(message, "--lanes N")
    elif is_total:
        why = f"many flows are above {3600 * MOST_IN_LANE['flow']:g} veh/h, which is more than a lane carries"
        notes.append(
            f"{why if is_heavy else 'a header says total'}. If they are sums over the lanes, add a column lanes or "
            "give --lanes N. As they are, the jam density must be such a sum too"
        )
        counted = "as it is, over an unknown number of lanes"
    elif "lanes" in rows and sums and (rows["lanes"].to_numpy() > 1).any():
        name = readings.headers["lanes"].text
        notes.append(
            f"{headers[sums[0]].text!r} is taken as per lane, and not divided by {name!r}. If it is a total, write "
            f"'total' in its header, or give --column lanes={quote(name)}"
        )
    return replace(readings, rows=rows, notes=(*readings.notes, *notes)), counted


def merged(
    rows: pd.DataFrame,
    cells: NDArray[np.intp],
    density: Array,
    velocity: Array | None,
    units: Units | None,
    notes: list[str],
) -> tuple[NDArray[np.intp], Array, Array | None, Array]:
    """For each cell: its first row, the mean density, the space-mean speed and the number of lanes.

    The mean flow is kept. A cell that lacks a lane is a gap, since lanes differ too much for the rest to stand in.
    """
    owners = [rows["x"], rows["lane"]]
    is_blank, is_used = rows["is_blank"].to_numpy(), pd.Series(density > 0).groupby(owners).transform("any").to_numpy()
    if len(unused := rows.loc[is_blank & ~is_used, ["lane", "x"]].drop_duplicates()):
        names = ", ".join(f"{lane} at x = {x:g}" for lane, x in unused.to_numpy())
        notes.append(f"lanes that never count a vehicle are set aside: {names}")
    cell_of, first = pd.factorize(cells)[0], np.flatnonzero(~pd.Series(cells).duplicated())
    lanes = rows["lane"].where(is_used).groupby(rows["x"]).transform("nunique").to_numpy()[first]

    def total(values: NDArray) -> Array:
        return np.bincount(cell_of, np.where(is_used, values, 0)).astype(float)

    density = np.where(is_blank, 0, density)
    vehicles, flow = total(density), total(np.where(density == 0, 0, density * (0 if velocity is None else velocity)))
    notes += _sums_among_lanes(rows, density * (1 if velocity is None else velocity), cell_of)
    blanks, light = total(is_blank), _LIGHT / units.size("flow") if units else np.inf
    is_outage = (blanks > 0) & ((blanks == lanes) | (flow > light * (lanes - blanks)))
    is_gap = is_outage | (total(is_used) < lanes) | (lanes == 0)
    if count := int((is_gap | np.isnan(vehicles)).sum()):
        notes.append(
            f"{count} places and times lack a lane, or have one that is blank beside busy ones, and count as gaps"
        )
    vehicles, lanes = np.where(is_gap, np.nan, vehicles), np.maximum(lanes, 1).astype(float)
    speed = np.divide(flow, vehicles, out=np.full(len(first), np.nan), where=vehicles > 0)
    return first, vehicles / lanes, None if velocity is None else speed, lanes


def _sums_among_lanes(rows: pd.DataFrame, counts: Array, cell_of: NDArray[np.intp]) -> list[str]:
    """A note on a lane that always counts as much as two or more others together, as a total under a number does."""
    busy = np.flatnonzero(counts > 0)
    busy = busy[np.bincount(cell_of[busy])[cell_of[busy]] > 2]
    is_sum = np.isclose(2 * counts[busy], np.bincount(cell_of[busy], counts[busy])[cell_of[busy]], rtol=_ROUNDING)
    lane_of, lanes = pd.factorize(rows["lane"].to_numpy()[busy])
    return [
        f"lane {lane} counts as much as the others together, and is used as a lane. If it is their total, delete it"
        for lane in lanes[np.bincount(lane_of, is_sum) > _NEARLY_ALWAYS * np.bincount(lane_of)]
    ]
