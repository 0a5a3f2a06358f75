"""The column of times in detector files. `io.timestamps` reads the single stamps."""

import re
from collections.abc import Sequence
from datetime import timedelta, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, Unsettled
from ..io.numbers import Array
from ..io.tables import Table
from ..io.timestamps import DAY, SERIAL_ZERO, Where, days_of, is_clock, seconds_of, with_date
from ..schema.units import size_of

_SERIALS = (30_000, 70_000)  # a spreadsheet's days from 1982 to 2091
_LONGEST_SERIAL_STEP = 0.025  # 36 minutes in days; in seconds it is shorter than a frame of video
FEWEST_TO_TELL = 10  # times. Fewer may be uneven by a person's choice.
_LATEST = 1e11  # seconds since 1970: the year 5138


class Clock(NamedTuple):
    """Times that are written as text. Each distinct one is read once."""

    stamps: list[str]
    codes: NDArray[np.intp]  # each row's among the stamps
    hint: str  # the format in the headers


def zone_of(name: str | None) -> tzinfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (LookupError, ValueError, OSError, TypeError):
        raise InputError(f"--timezone: {name!r} is no time zone such as America/Los_Angeles or UTC") from None


def is_written(table: Table) -> bool:
    """Whether the times are clock times, and not numbers."""
    return is_clock(table.cells["t"][0]) or _packed_digits(table) > 0


def clock_of(table: Table) -> Clock:
    codes, cells = pd.factorize(table.cells["t"].astype(object))
    stamps = list(cells)
    if (digits := _packed_digits(table)) and not is_clock(stamps[0]):
        stamps = [re.sub(r"(\d\d)(?=(\d\d){1,2}$)", r"\1:", each.removesuffix(".0").zfill(digits)) for each in stamps]
    if "date" in table.cells:
        day_of, days = pd.factorize(table.cells["date"].astype(object))
        codes, pairs = pd.factorize(day_of * len(stamps) + codes)
        stamps = [with_date(str(days[pair // len(stamps)]), stamps[pair % len(stamps)]) for pair in pairs]
    return Clock(stamps, codes, " ".join(table.headers[key].unit for key in ("date", "t") if key in table.headers))


def _packed_digits(table: Table) -> int:
    """How many digits a time such as 074500 has, if its unit says that it is one."""
    return {"hhmm": 4, "hhmmss": 6}.get(table.headers["t"].unit, 0)


def from_numbers(table: Table, t: Array, is_series: bool) -> Array | Clock:
    """Times that are numbers, unless they are a spreadsheet's dates. Those that only look like counts are refused."""
    distinct, codes = np.unique(t, return_inverse=True)
    steps, header = np.diff(distinct), table.headers["t"]
    size = size_of(header.unit, "time")
    if not steps.size:
        return t
    is_serial = _SERIALS[0] < distinct[0] and distinct[-1] < _SERIALS[1] and np.median(steps) < _LONGEST_SERIAL_STEP
    if is_serial and size in (None, 1):
        return Clock([str(SERIAL_ZERO + timedelta(seconds=round(day * DAY))) for day in distinct], codes, "")
    what = f"{table.name}: times such as {distinct[-1]:.15g} under {header.text!r}"
    if not is_series and looks_like_clock(distinct):  # a series may be uneven by design, and gets a warning
        raise Unsettled(
            f"{what} look like a clock without colons. Write them as 07:50:00",
            f"--unit t={'hhmmss' if distinct[-1] > 2400 else 'hhmm'} if they are such digits and no more",
        )
    if size and distinct[-1] * size > _LATEST:
        raise Unsettled(f"{what} look like milliseconds since 1970. Write the header 'time (ms)'", "--unit t=ms")
    if size and "date" in table.cells and len(dates := pd.unique(table.cells["date"].astype(object))) > 1:
        day_of = pd.Index(dates).get_indexer(table.cells["date"].astype(object))
        days = days_of(list(dates), table.headers["date"].unit, lambda code: table.where(np.argmax(day_of == code)))
        spans = pd.Series(t).groupby(days[day_of]).agg(["min", "max"]).to_numpy()
        if (spans[1:, 0] < spans[:-1, 1]).any():  # the times start again each day
            return t + (days[day_of] - days.min()) * DAY / size
    return t


def looks_like_clock(t: Array) -> bool:
    """Whether rising numbers may be clock times written as 755 or as 7.55."""
    return _is_packed(t) or _is_packed(np.round(100 * t, 6))


def _is_packed(t: Array) -> bool:
    """Whether the steps become more even when each pair of digits counts to 60, as those of 755, 800, 805 do."""
    hours, minutes, seconds = t // 10_000, t // 100 % 100, t % 100
    if len(t) < FEWEST_TO_TELL or (t % 1).any() or max(minutes.max(), seconds.max()) >= 60:
        return False
    raw, unpacked = (np.diff(each) for each in (t, 3600 * hours + 60 * minutes + seconds))
    return bool(np.mean(unpacked == np.median(unpacked)) > max(np.mean(raw == np.median(raw)), 0.75))


def in_seconds(
    clocks: Sequence[Clock], detector: NDArray[np.integer], zone: tzinfo | None, where: Where
) -> tuple[Array, pd.Categorical]:
    """Each row's seconds from the earliest, and its stamp, for `clocks` joined end to end. `where` names a row.

    A row of the hour that comes twice gets NaN if nothing tells which of the two it is for.
    """
    starts = np.cumsum([0, *(len(clock.codes) for clock in clocks)])
    if other := next((index for index, clock in enumerate(clocks) if clock.hint != clocks[0].hint), None):
        raise InputError(f"{where(starts[other])}: its header gives the times another format than the first file's")
    stamps = pd.Index(dict.fromkeys(stamp for clock in clocks for stamp in clock.stamps), dtype=object)
    codes = np.concatenate([stamps.get_indexer(clock.stamps)[clock.codes] for clock in clocks])
    first, second = seconds_of(list(stamps), clocks[0].hint, zone, lambda code: where(int(np.argmax(codes == code))))
    t, is_twice = first[codes], (first != second)[codes]
    if is_twice.any():
        if (pd.Series(t[~is_twice]).groupby(detector[~is_twice]).diff() < 0).any():
            raise InputError(
                f"{where(int(is_twice.argmax()))}: this time comes twice when daylight saving time ends, and only the "
                "order of the rows can tell the two apart. Keep each detector's rows in order of time, or write offsets"
            )
        is_one_record = not (np.diff(t[~is_twice]) < 0).any()
        nights = np.round((t - t[is_twice].min()) / DAY)
        for night in np.unique(nights[is_twice]):
            rows = np.flatnonzero(is_twice & (nights == night))
            is_in_order = is_one_record and (np.diff(t[rows]) < 0).sum() == 1
            t[rows] = _told_apart(t[rows], second[codes[rows]], np.zeros(len(rows)) if is_in_order else detector[rows])
    return t, pd.Categorical.from_codes(codes, stamps)


def _told_apart(first: Array, second: Array, record: NDArray) -> Array:
    """`first` or `second` for each row of one night: by where its record goes back, or else by its place in a pair."""
    own = pd.Series(first)
    has_gone_back = (own < own.groupby(record).cummax()).groupby(record).cummax()
    goes_back, twins = has_gone_back.groupby(record).transform("any"), own.groupby([record, first])
    is_second = np.where(goes_back, has_gone_back, twins.cumcount() > 0)
    # Where no record holds the hour twice, one of the two is missing for all, and either may stand for the other.
    is_told = goes_back | (twins.cumcount() + twins.cumcount(ascending=False) > 0) | ~is_second.any()
    return np.where(is_told, np.where(is_second, second, first), np.nan)
