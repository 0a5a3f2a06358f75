"""Clock times, dates and durations as seconds.

pandas is not asked: it reads 07:00-07:05 as a time with a zone offset, and guesses the order of day and month.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta, tzinfo
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, Unsettled
from .numbers import Array

Where = Callable[[int], str]  # names the file and the row of a stamp

DAY = 86400.0
SERIAL_ZERO = datetime(1899, 12, 30)  # spreadsheets count days from here
_LONGEST = 80  # characters. A longer cell is no time, and the patterns below would take long to find that out.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UTC = ("z", "utc", "gmt")
_COMPACT = re.compile(
    r"^((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)[t_ -]?([0-2]\d)([0-5]\d)([0-5]\d)?(?:\.0+)?(?=$|[z+ -])", re.IGNORECASE
)
_STAMP = re.compile(
    r"(?:(?P<days>\d+) days?,? |(?P<date>.*?)[ t,_]+)??"
    r"(?P<hour>\d{1,5}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?(?P<fraction>[.,]\d+)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?:(?P<name>z|[ecmp]t|(?!min|sec)[a-z]{3,4})|[a-z]+/[a-z_/]+)?"
    r" ?(?:(?P<offset>[+-](?:0?\d|1[0-4])(?::?(?:00|30|45))?)(?: [a-z]{3,4})?)?"
)
_INTERVAL = re.compile(
    r"(?P<start>.*?(?P<since>\d?\d:\d\d(?::\d\d)?)(?P<half> ?[ap]m)?) ?(?:[-–—~/]|to) ?"
    r"(?:[\d./-]+[ t])?(?P<until>\d?\d:\d\d(?::\d\d)?)(?(half) ?[ap]m)(?P<zone> [a-z]{3,4})?"
)


def is_clock(cell: str) -> bool:
    """Whether a time is written as something else than a number."""
    return bool(re.search(r"\d[:/]\d|\d-\w+-\d|\d\.\d+\.\d|\d days?", cell[:_LONGEST]) or _COMPACT.match(cell))


def with_date(day: str, time: str) -> str:
    """One stamp from the cells of a column of dates and one of times, either of which may hold both."""
    plain = re.sub(r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ t]", "", _plain(time))  # a program's date for none
    if len(time) > _LONGEST or ((match := _STAMP.fullmatch(plain)) and match["date"]) or ":" not in plain:
        return time
    match = _STAMP.fullmatch(_plain(day))
    return f"{match['date'] if match and match['date'] else day} {plain}"


def seconds_of(stamps: Sequence[str], hint: str, zone: tzinfo | None, where: Where) -> Array:
    """Seconds from the earliest stamp, in two rows: they differ in the hour that comes twice when summer time ends.

    Args:
        stamps: each once, in the order of their first appearance. An interval stands for its start.
        hint: what the headers have in brackets, such as dd/mm/yyyy or mm:ss.
        zone: that of dated times without an offset.
        where: names the row of a stamp, by its index.
    """
    parts = _parsed(stamps, where)
    in_minutes = _counts_minutes(parts, hint, where)
    seconds = np.array([_time_of_day(match, in_minutes) for match in parts])
    offsets = np.array([_offset(match) for match in parts])
    if len(set(offsets)) > (1 if offsets.min() < 0 and not parts[0]["date"] else 2):
        index = int(np.argmax(offsets != offsets[0]))
        raise InputError(
            f"{where(index)}: {stamps[index]!r} and {stamps[0]!r} may be intervals, or times in different zones. "
            "Write the start of each interval, in one zone"
        )
    if not parts[0]["date"]:
        seconds -= offsets
        if not in_minutes and np.ptp(seconds) <= DAY and not any(match["days"] for match in parts):
            seconds = np.where(seconds < _start_of_record(seconds), seconds + DAY, seconds)
        return np.tile(seconds - seconds.min(), (2, 1))
    days = days_of([match["date"] for match in parts], hint, where)
    seconds += DAY * (days - days.min())
    if not all(match["offset"] or match["name"] in _UTC for match in parts):
        offsets = _local_offsets(parts, seconds, datetime.fromordinal(days.min()), zone, where)
    seconds = np.broadcast_to(seconds - offsets, (2, len(parts)))
    return seconds - seconds.min()


def _plain(stamp: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", stamp[: _LONGEST + 1]).casefold().split()).replace("\u2212", "-")
    return _COMPACT.sub(lambda match: f"{match[1]} {match[2]}:{match[3]}:{match[4] or '00'}", text)


def _parsed(stamps: Sequence[str], where: Where) -> list[re.Match[str]]:
    parts = []
    for index, text in enumerate(_starts([_plain(stamp) for stamp in stamps])):
        if ":" not in text and (text.endswith((" day", " days")) or any(_day(text, order) for order in _orders(""))):
            text += " 00:00:00"  # programs leave midnight out
        match = _STAMP.fullmatch(text) if len(stamps[index]) <= _LONGEST else None
        if not match or int(match["hour"]) > (12 if match["half"] else 24 if match["date"] else np.inf):
            raise InputError(
                f"{where(index)}: the time {stamps[index][:_LONGEST]!r} is no number, and no clock time such as "
                "07:50:00 or 2005-06-15 07:50:00"
            )
        parts.append(match)
    forms = [(bool(each["date"]), bool(each["offset"] or each["name"])) for each in parts]
    if odd := [index for index, form in enumerate(forms) if form != forms[0]]:
        raise InputError(
            f"{where(odd[0])}: only one of the times {stamps[odd[0]]!r} and {stamps[0]!r} has a date or a time zone. "
            "Write all alike"
        )
    return parts


def _starts(texts: list[str]) -> list[str]:
    """The starts, if the texts are intervals. What tells 07:00-07:05 from a zone offset is that its end moves on."""
    matches = [match for text in texts if (match := _INTERVAL.fullmatch(text))]
    since, until = ({match[key] for match in matches} for key in ("since", "until"))
    if len(matches) == len(texts) and len(since) == len(until) > 1 and (len(since) > 2 or since & until):
        return [match["start"] + (match["zone"] or "") for match in matches]
    return texts


def _counts_minutes(parts: list[re.Match[str]], hint: str, where: Where) -> bool:
    """Whether 1:30 is a minute and a half."""
    short = [index for index, match in enumerate(parts) if not (match["second"] or match["half"])]
    if not short:
        return False
    leading, is_dated = [int(parts[index]["hour"]) for index in short], bool(parts[0]["date"])
    if not is_dated and re.search(r"(?<!:)\b(mm?|min):(ss?|sec)\b", hint):
        return True
    if not is_dated and re.fullmatch(r"min(ute)?s?", hint.strip()):
        # A clock that is read every few minutes may stand under such a header too.
        if min(leading) == 0 or max(leading) > 24 or all(parts[index]["minute"] == "00" for index in short):
            return True
    elif not any(parts[index]["fraction"] for index in short) and (
        is_dated or re.search(r"\bh", hint) or (max(leading) <= 24 and not re.fullmatch(r"s(ec\w*)?", hint.strip()))
    ):
        return False
    raise Unsettled(
        f"{where(short[-1])}: the time {parts[short[-1]].string!r} may be hours and minutes, or minutes and seconds. "
        "Write the header 'time (hh:mm)' or 'time (mm:ss)'",
        "--unit t=hh:mm or --unit t=mm:ss",
    )


def _time_of_day(match: re.Match[str], in_minutes: bool) -> float:
    hour, minute, fraction = int(match["hour"]), int(match["minute"]), float(f"0.{(match['fraction'] or '')[1:]}")
    if in_minutes and not match["second"]:
        return 60 * hour + minute + fraction
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    return DAY * int(match["days"] or 0) + 3600 * hour + 60 * minute + int(match["second"] or 0) + fraction


def _offset(match: re.Match[str]) -> float:
    number = int((match["offset"] or "0").replace(":", ""))
    hours, minutes = divmod(abs(number), 100) if len(match["offset"] or "") > 3 else (abs(number), 0)
    return float(np.sign(number)) * (3600 * hours + 60 * minutes)


def _local_offsets(
    parts: list[re.Match[str]], seconds: Array, first_day: datetime, zone: tzinfo | None, where: Where
) -> Array:
    """The offsets from UTC of local times, [first or second time that the clock shows it, stamp]."""
    names, offsets = {match["name"] for match in parts}, np.zeros((2, len(parts)))
    if len(names) == 1 and None not in names:  # one name, such as PDT, is one offset
        return offsets
    if zone is None:
        _refuse_change_of_clocks(parts, seconds, first_day, where)
        return offsets
    for index, (match, second) in enumerate(zip(parts, seconds, strict=True)):
        both = [(first_day + timedelta(seconds=second)).replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
        found = [
            (each.utcoffset() or timedelta()).total_seconds()
            for each in both
            if match["name"] in (None, (each.tzname() or "").casefold())
        ]
        if not found or found[0] < found[-1]:
            raise InputError(f"{where(index)}: clocks in {zone} never show {match.string!r}. Check the time zone")
        offsets[:, index] = found[0], found[-1]
    return offsets


def _refuse_change_of_clocks(parts: list[re.Match[str]], seconds: Array, first_day: datetime, where: Where) -> None:
    """On the night of a weekend in spring local times skip an hour, and in autumn they go back by one."""
    fix, option = "Write the times with their offsets, as in 03:00+02:00", "--timezone NAME, such as Europe/Berlin"
    if other := next((index for index, match in enumerate(parts) if match["name"] != parts[0]["name"]), None):
        raise Unsettled(f"{where(other)}: the time zone's name changes at {parts[other].string!r}. {fix}", option)
    ordered = np.argsort(seconds)
    step = np.median(np.diff(seconds[ordered])) if len(parts) > 1 else 0
    skips = ordered[1:][np.abs(np.diff(seconds[ordered]) - step - 3600) < 1]
    returns = 1 + np.flatnonzero((np.abs(np.diff(seconds) - step + 3600) < 1) & (np.diff(seconds) < -step))
    for index in map(int, (*skips, *returns)):
        resumed = first_day + timedelta(seconds=seconds[index])
        is_on_the_hour = 60 * resumed.minute + resumed.second <= step
        if is_on_the_hour and 1 <= resumed.hour <= 4 and resumed.weekday() >= 4 and resumed.month in (3, 4, 9, 10, 11):
            raise Unsettled(
                f"{where(index)}: the clock jumps by an hour to {resumed}, as it does when daylight saving time begins "
                f"or ends. {fix}",
                f"{option} (UTC if the hour is missing)",
            )


def _start_of_record(seconds: Array) -> float:
    """Without dates, a record that runs through midnight starts after its hole, or where its ordered rows do."""
    ordered = np.unique(seconds)
    steps = np.diff(ordered)
    if not steps.size:
        return ordered[0]
    across_midnight = ordered[0] + DAY - ordered[-1]
    if across_midnight > max(3 * np.median(steps), 600):
        return ordered[0]
    if (np.diff(seconds) < 0).sum() == 1 and seconds[-1] < seconds[0] and np.diff(seconds).min() < -DAY / 2:
        return seconds[0]
    return ordered[steps.argmax() + 1] if steps.max() > DAY / 4 else ordered[0]


def days_of(dates: Sequence[str], hint: str, where: Where) -> NDArray[np.int64]:
    """The number of each date's day, in the one order of day and month that reads them all."""
    first_seen: dict[str, int] = {}
    for index, text in enumerate(dates):
        first_seen.setdefault(text, index)
    readings = [{text: _day(text, order) for text in first_seen} for order in _orders(hint)]
    whole = [reading for reading in readings if all(reading.values())]
    if not whole:
        text = next(
            text for text, day in max(readings, key=lambda own: sum(map(bool, own.values()))).items() if not day
        )
        raise InputError(
            f"{where(first_seen[text])}: cannot read the date {text[:_LONGEST]!r}. Write dates as 2005-06-15"
        )
    for text, index in first_seen.items():
        if whole[0][text] != whole[-1][text]:
            raise Unsettled(
                f"{where(index)}: the date {text!r} is ambiguous: the day or the month may come first. Write dates "
                "as 2005-06-15, or give the order in the header, as in 'time (dd/mm/yyyy)' or 'time (mm/dd/yyyy)'",
                "--unit t=dd/mm/yyyy or --unit t=mm/dd/yyyy",
            )
    return np.array([whole[0][text] for text in dates])


def _orders(hint: str) -> list[str]:
    """The order of year, month and day that the header states. Otherwise both usual ones, each marked as a guess."""
    stated = re.search(r"\b(y+|m+|d+)\W*(?!\1)(y+|m+|d+)(?:\W*(y+|m+|d+))?\b", hint)
    order = "".join(part[0] for part in stated.groups("y")) if stated else ""
    return [order] if sorted(order) == ["d", "m", "y"] else ["dmy?", "mdy?"]


def _day(text: str, order: str) -> int:
    """The date's ordinal, or 0 if it is none."""
    text = re.sub(r"[ t]00:00.*|^(\d+)\.0$", r"\1", text[:_LONGEST].casefold())
    if re.fullmatch(r"[3-6]\d{4}", text):
        return SERIAL_ZERO.toordinal() + int(text)
    numbers = re.findall(r"\d+", text)
    named = [_MONTHS.index(word[:3]) + 1 for word in re.findall(r"[a-z]+", text) if word[:3] in _MONTHS]
    if len(named) == 1 and len(numbers) == 2:
        (day, year), month = numbers[::-1] if len(numbers[0]) == 4 or order[0] == "y" else numbers, named[0]
    elif len(numbers) == 1 and len(numbers[0]) == 8:
        digits, order = iter(numbers[0]), "ymd" if "?" in order else order
        parts = {key: "".join(islice(digits, 4 if key == "y" else 2)) for key in order}
        year, month, day = parts["y"], parts["m"], parts["d"]
    elif len(numbers) != 3:
        return 0
    else:
        if len(numbers[0]) == 4 and order[0] != "y":
            order = "ymd"
        elif "?" in order and "." in text:  # hardly anybody puts the month first between full stops
            order = "dmy"
        year, month, day = (numbers[order.index(key)] for key in "ymd")
    try:
        return date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return 0
