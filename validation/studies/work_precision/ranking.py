"""From timed runs to the time that each method needs for an accuracy, and to ranks with ties."""

import math
from collections.abc import Iterator

from ...findings import Row
from .search import sure_error

# Two times differ only if one is above this multiple of the other, plus these seconds: less is noise or overhead.
TIE_FACTOR = 1.5
TIE_SECONDS = 0.005


def accuracies(scale: float) -> Iterator[float]:
    """1, 3, 10 in each decade, from about a hundredth of `scale` down to a hundred-millionth."""
    top = math.floor(math.log10(scale)) - 2
    for step in range(13):
        yield float(f"{3 if step % 2 else 1}e{top - (step + 1) // 2}")


def is_tied(time: float, best: float) -> bool:
    return time <= TIE_FACTOR * best + TIE_SECONDS


def time_to(rows: list[Row], quantity: str, accuracy: float) -> Row | None:
    """One method's time to an accuracy, with its cheapest run that is sure to reach it.

    Runs are a factor of about four apart, so the time is interpolated from the best cheaper one. Where no run gets
    there, it is extrapolated, in the method's favour.
    """
    runs = sorted((row for row in rows if sure_error(row, quantity) >= 0), key=lambda row: row["wall_time"])
    if not runs:
        return None
    first = next((index for index, row in enumerate(runs) if sure_error(row, quantity) <= accuracy), len(runs))
    short = min(runs[:first], key=lambda row: sure_error(row, quantity), default=None)
    if first == len(runs):
        assert short
        hoped = short["wall_time"] * (sure_error(short, quantity) / accuracy) ** (1 / _rate(runs, short, quantity))
        return {"run": short, "time": max(hoped, runs[-1]["wall_time"]), "reached": False}
    run, time = runs[first], runs[first]["wall_time"]
    if short and sure_error(run, quantity) > 0:
        errors = sure_error(short, quantity), sure_error(run, quantity)
        part = math.log(errors[0] / accuracy) / math.log(errors[0] / errors[1])
        time = short["wall_time"] ** (1 - part) * time**part
    return {"run": run, "time": time, "reached": True}


def _rate(runs: list[Row], best: Row, quantity: str) -> float:
    """The power of the time at which the error last fell, or 1 if that is more."""
    quicker = [row for row in runs if row["wall_time"] <= best["wall_time"] / 2]
    before = min(quicker, key=lambda row: sure_error(row, quantity), default=None)
    if not before:
        return 1.0
    gain = math.log(sure_error(before, quantity) / sure_error(best, quantity))
    return max(gain / math.log(best["wall_time"] / before["wall_time"]), 1.0)


def ranks(rows: list[Row], quantity: str, accuracy: float) -> list[Row]:
    """Quickest first; none if no method gets there. A method's rank counts those that clearly beat it."""
    names = dict.fromkeys(row["method"] for row in rows)
    found = [each for name in names if (each := time_to([r for r in rows if r["method"] == name], quantity, accuracy))]
    times = [each["time"] for each in found if each["reached"]]
    return [
        {
            "method": each["run"]["method"],
            "rank": 1 + sum(not is_tied(each["time"], time) for time in times),
            "reached": each["reached"],
            "time": each["time"],
            "error": each["run"][f"{quantity}_error"],
            **{name: each["run"][name] for name in ("scheme", "settings", "wall_time", "cell_updates")},
        }
        for each in sorted(found, key=lambda each: (not each["reached"], each["time"]))
        if times
    ]
