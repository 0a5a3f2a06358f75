"""Bad readings. These rules hold for a field, and for the series of a boundary condition.

What cannot be traffic becomes a counted gap. What is only suspect is named, and kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from ..io.numbers import Array
from ..schema.units import KINDS, UNITS
from .readings import Readings

Flags = NDArray[np.bool_]

# All in vehicles, metres and seconds.
_HIGHEST = {"density": 3.0, "velocity": 250 / 3.6, "flow": 25.0}  # on any road, summed over its lanes
MOST_IN_LANE = {"density": 0.25, "velocity": np.inf, "flow": 3000 / 3600}  # a car every 4 m, or every 1.2 s
_CODES = (255, 999, 9999, 32767, 65535, 99999)  # the largest numbers that a byte, a word or a few digits hold
_ISOLATED = 2.5  # times the next lower flow that the detector ever has
_SPARSEST_STANDSTILL = 0.03  # a car every 33 m is no queue
_STUCK_IN_BOTH, _STUCK_IN_ONE = 10, 30  # equal readings in a row; one rounded quantity repeats by chance far more
_MISCOUNT = 0.15  # of the flow: each of two working loops may be off by 5% to 10%
_JAM, _FEW_VEHICLES = 0.15, 50  # the most that a lane stores; and what chance may add to the difference of two counts


def is_beyond_traffic(role: str, in_si: Array) -> Flags:
    return in_si > _HIGHEST[role]


def screened(readings: Readings) -> Readings:
    """With gaps for what no traffic gives. The new column `is_blank` marks the rows that say "nothing came".

    Rows that a column `is_meant` marks keep what is unlikely of a detector, and possible on a road.
    """
    rows, notes = readings.rows, list(readings.notes)
    is_doubted = ~rows["is_meant"].to_numpy() if "is_meant" in rows else np.ones(len(rows), bool)
    values = {role: rows[role].to_numpy() for role in readings.quantities}
    at_ends = rows["x"].isin([rows["x"].min(), rows["x"].max()]).to_numpy()

    def set_aside(role: str, is_bad: Flags, why: str) -> None:
        if count := int(is_bad.sum()):
            first = f"{_row(readings, is_bad.argmax())} has {values[role][is_bad.argmax()]:g}"
            notes.append(f"{count} values of {readings.headers[role].text!r} {why}, and count as gaps; {first}")
            values[role] = np.where(is_bad, np.nan, values[role])

    for role, column in values.items():
        in_si = column * readings.sizes[role]
        is_impossible, is_beyond_lane = (column < 0) | is_beyond_traffic(role, in_si), in_si > MOST_IN_LANE[role]
        if all(2 * is_impossible[own].sum() > np.isfinite(column[own]).sum() for own in (at_ends, slice(None))):
            raise InputError(
                f"{readings.name}: most values of {readings.headers[role].text!r} are negative or beyond any traffic; "
                f"{_row(readings, is_impossible.argmax())} has {column[is_impossible.argmax()]:g}. "
                f"Check the unit: it may be one of {', '.join(UNITS[KINDS[role]])}"
            )
        if is_beyond_lane.any():
            is_code = _codes(np.where(is_impossible, np.nan, column), rows["x"].to_numpy(), role)
            is_impossible |= is_beyond_lane & is_code & (is_doubted | np.isin(column, _CODES))
        set_aside(role, is_impossible, "are negative or beyond any traffic")

    is_blank = np.zeros(len(rows), bool)
    if "flow" in values:
        other = next(role for role in values if role != "flow")
        set_aside(other, (values[other] == 0) & (values["flow"] > 0), "are 0 although vehicles pass")
        is_blank = (values["flow"] == 0) & ~(values[other] > 0) & (is_doubted | (other == "velocity"))
    elif "velocity" in values and np.isfinite(size := readings.sizes["density"]):
        density = values["density"] * size
        is_blank = (density == 0) & (values["velocity"] == 0) & is_doubted
        is_sparse = (density > 0) & (density < _SPARSEST_STANDSTILL) & is_doubted
        set_aside("velocity", (values["velocity"] == 0) & is_sparse, "are 0 in light traffic")
    if is_blank.any() and "lane" not in rows:  # beside other lanes, `lanes.merged` can tell which it is
        notes.append(
            f"{is_blank.sum()} rows have no vehicles and no speed, which an outage writes as well as an empty road, "
            f"and count as gaps; the first is {_row(readings, is_blank.argmax())}"
            + ". For an empty road, write the free speed"
            * ("velocity" in values)
        )
    values = {role: np.where(is_blank, np.nan, column) for role, column in values.items()} if is_blank.any() else values
    return replace(readings, rows=rows.assign(**values, is_blank=is_blank), notes=tuple(notes))


def _row(readings: Readings, index: int | np.integer) -> str:
    return readings.where(index).removeprefix(f"{readings.name}, ")


def _codes(column: Array, x: Array, role: str) -> Flags:
    """What a detector may write for no reading: a usual code above all its readings, or a few flows far above them."""
    found = np.zeros(len(column), bool)
    for own in pd.Series(column).groupby(x).indices.values():
        values = column[own]
        ordered = np.sort(values[(values > 0) & ~np.isin(values, _CODES)])
        upper = ordered[max(2 * len(ordered) // 3 - 1, 0) :]
        jumps = np.flatnonzero(upper[1:] > _ISOLATED * upper[:-1]) if role == "flow" else []
        found[own] = values > (upper[jumps[0]] if len(jumps) else ordered.max(initial=0))
    return found


def stuck(density: Array, velocity: Array, detectors: Sequence[str], when: Callable[[int], str]) -> list[str]:
    """A note on the detectors that keep repeating a reading. Values are [time, place]."""
    if len(detectors) > 1 and np.ptp(density) == 0:  # a uniform state, which no faults would agree on
        return []
    same = {
        name: np.isclose(own[1:], own[:-1], rtol=1e-9, atol=0)
        for name, own in (("flow", density * velocity), ("density", density), ("speed", velocity))
    }
    tests = [("reading", same["density"] & same["speed"], _STUCK_IN_BOTH)]
    found: dict[int, str] = {}
    for name, is_same, least in tests + [(name, own, _STUCK_IN_ONE) for name, own in same.items()]:
        steps = np.arange(1, len(density))[:, None]
        runs = steps - np.maximum.accumulate(np.where(is_same, 0, steps), axis=0)
        for place in np.flatnonzero(runs.max(axis=0) + 1 >= least).tolist():
            last, count = runs[:, place].argmax() + 1, runs[:, place].max() + 1
            found.setdefault(
                place, f"{detectors[place]} repeats one {name} {count} times from {when(last - count + 1)}"
            )
    return [f"a detector may be stuck, and is used as it is:{_listed([found[key] for key in sorted(found)])}"] * bool(
        found
    )


def miscounts(
    t: Array,
    x: Array,
    density: Array,
    velocity: Array,
    lanes: Array,
    detectors: Sequence[str],
    when: Callable[[int], str],
) -> list[str]:
    """A note on the neighbours whose counts differ, over some period, by more than the road between them can store.

    Values are [time, place], in vehicles, metres and seconds. `density` is over one of the `lanes` of each place.
    """
    step, found = float(np.median(np.diff(t))), []
    counts = np.where(density == 0, 0, density * velocity) * lanes * step
    for left in range(len(x) - 1):
        pair = slice(left, left + 2)
        known = np.isfinite(counts[:, left] + counts[:, left + 1])
        own = np.where(known[:, None], counts[:, pair], 0)
        stored = (x[left + 1] - x[left]) * lanes[pair].max() * density[known, pair].max(initial=_JAM)
        # The period with the largest surplus ends where its running sum stands highest above its lowest so far.
        surplus = np.vstack([[0, 0], np.cumsum((1 - _MISCOUNT) * own - own[:, ::-1], axis=0)])
        rise = surplus - np.minimum.accumulate(surplus)
        end, side = np.unravel_index(rise.argmax(), rise.shape)
        if rise[end, side] > stored + _FEW_VEHICLES:
            start = int(surplus[:end, side].argmin())
            first, second = own[start:end].sum(axis=0)
            period = f"from {when(start)} to {when(int(end) - 1)}"
            found.append(f"{detectors[left]} and {detectors[left + 1]} count {first:.0f} and {second:.0f} {period}")
    cause = "so a detector miscounts, or there is a ramp or a change in lanes, which the model lacks"
    return [f"neighbours' counts of vehicles cannot both be right on a plain road, {cause}:{_listed(found)}"] * bool(
        found
    )


def _listed(findings: list[str]) -> str:
    return f" {findings[0]}" if len(findings) == 1 else ";".join(f"\n  {each}" for each in findings)
