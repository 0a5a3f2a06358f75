"""Clock times and dates as seconds."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

_DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:(?P<date>.*?)[\st,_]+)??(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
)


def seconds_of(stamps: Sequence[str], hint: str, where: Callable[[int], str]) -> NDArray[np.float64]:
    """Seconds from the earliest of `stamps`, which are in the order of their first appearance in the file.

    `hint` is what the headers have in brackets, such as dd/mm/yyyy. `where(index)` names a stamp's row.
    """
    parts = []
    for index, stamp in enumerate(stamps):
        match = _STAMP.fullmatch(unicodedata.normalize("NFKC", stamp).casefold().strip())
        if not match or int(match["hour"]) > (12 if match["half"] else 24):
            raise InputError(
                f"{where(index)}: the time {stamp!r} is no number, and no clock time such as 07:50:00 "
                "or 2005-06-15 07:50:00"
            )
        if parts and any(bool(match[key]) != bool(parts[0][key]) for key in ("date", "zone")):
            raise InputError(
                f"{where(index)}: only one of the times {stamp!r} and {stamps[0]!r} has a date or a time zone. "
                "Write all alike"
            )
        parts.append(match)
    seconds = np.array([_time_of_day(match, hint) for match in parts])
    if parts[0]["date"]:
        first_seen = {match["date"]: index for index, match in reversed(list(enumerate(parts)))}
        first_seen = dict(sorted(first_seen.items(), key=lambda pair: pair[1]))
        days = _days(first_seen, hint, where)
        seconds += _DAY * (np.array([days[match["date"]] for match in parts]) - min(days.values()))
    else:
        seconds = np.where(seconds < _start_of_record(seconds), seconds + _DAY, seconds)
    return seconds - seconds.min()


def _time_of_day(match: re.Match[str], hint: str) -> float:
    hour, minute = int(match["hour"]), int(match["minute"])
    if match["second"] is None and re.fullmatch(r"\s*(mm?|min):(ss?|sec)\s*", hint):
        return 60.0 * hour + minute
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    zone = (match["zone"] or "z").replace(":", "")
    offset = int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:] or 0)) if zone[0] in "+-" else 0
    return 3600 * hour + 60 * (minute - offset) + float((match["second"] or "0").replace(",", "."))


def _start_of_record(seconds: NDArray[np.float64]) -> float:
    """Without dates, a record that runs through midnight starts after its hole, or where its ordered rows do."""
    ordered = np.unique(seconds)
    steps = np.diff(ordered)
    if not steps.size:
        return ordered[0]
    across_midnight = ordered[0] + _DAY - ordered[-1]
    if across_midnight > max(3 * np.median(steps), 600):
        return ordered[0]
    if (np.diff(seconds) < 0).sum() == 1 and seconds[-1] < seconds[0] and np.diff(seconds).min() < -_DAY / 2:
        return seconds[0]
    return ordered[steps.argmax() + 1] if steps.max() > _DAY / 4 else ordered[0]


def _days(first_seen: dict[str, int], hint: str, where: Callable[[int], str]) -> dict[str, int]:
    """The number of each date's day, in the one order of day and month that reads them all."""
    hinted = re.search(r"\b(d)d?\W+m|\b(m)m?\W+d", hint)
    orders = [bool(hinted[1])] if hinted else [True, False]
    readings = [{text: _day(text, day_first) for text in first_seen} for day_first in orders]
    whole = [reading for reading in readings if all(reading.values())]
    if not whole:
        text = next(
            text for text, day in max(readings, key=lambda own: sum(map(bool, own.values()))).items() if not day
        )
        raise InputError(f"{where(first_seen[text])}: cannot read the date {text!r}. Write dates as 2005-06-15")
    for text, index in first_seen.items():
        if whole[0][text] != whole[-1][text]:
            raise InputError(
                f"{where(index)}: the date {text!r} is ambiguous: the day or the month may come first. Write dates "
                "as 2005-06-15, or give the order in the header, as in 'time (dd/mm/yyyy)' or 'time (mm/dd/yyyy)'"
            )
    return whole[0]


def _day(text: str, day_first: bool) -> int:
    """The date's ordinal, or 0 if it is none."""
    numbers = re.findall(r"\d+", text)
    named = [_MONTHS.index(word[:3]) + 1 for word in re.findall(r"[a-z]+", text) if word[:3] in _MONTHS]
    if len(named) == 1 and len(numbers) == 2:
        (day, year), month = numbers[::-1] if len(numbers[0]) == 4 else numbers, named[0]
    elif len(numbers) == 1 and len(numbers[0]) == 8:
        year, month, day = numbers[0][:4], numbers[0][4:6], numbers[0][6:]
    elif len(numbers) != 3:
        return 0
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif day_first or "." in text:  # nobody puts the month first between full stops
        day, month, year = numbers
    else:
        month, day, year = numbers
    try:
        return date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return 0
