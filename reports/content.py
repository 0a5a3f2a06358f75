"""The parts of a report."""

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


@dataclass
class Plot:
    name: str
    title: str
    takeaway: str
    draw: Callable[[], Figure]


@dataclass
class Table:
    title: str
    frame: pd.DataFrame
    note: str = ""
    folded: bool = False


@dataclass
class Section:
    title: str
    introduction: str
    items: list[Plot | Table] = field(default_factory=list)
    headline: str = ""  # computed, in plain words, for the opening screen
    summary: Table | None = None  # a small table that goes with it
    picture: Plot | None = None  # a low figure that goes with it
    is_answer: bool = False  # where a report has such sections, the opening screen holds only theirs
    shown: int | None = None  # how many items are in view: by default, those up to the first figure

    def split(self) -> tuple[list[Plot | Table], list[Plot | Table]]:
        """The items in view, and those that are folded away under them."""
        first = next((index for index, item in enumerate(self.items) if isinstance(item, Plot)), len(self.items))
        count = first + 1 if self.shown is None else self.shown
        return self.items[:count], self.items[count:]


def groups(frame: pd.DataFrame, *keys: str) -> list[tuple[Any, pd.DataFrame]]:
    """In the order of first appearance. The key is a tuple only for several keys."""
    return [] if frame.empty else list(frame.groupby(keys[0] if len(keys) == 1 else list(keys), sort=False))


def pick(frame: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    return frame.loc[(frame[list(wanted)] == pd.Series(wanted)).all(axis=1)]


def listed(words: Iterable[Any]) -> str:
    """As "a, b and c"."""
    *first, last = [*map(str, words)] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def some_of(words: Iterable[Any], most: int = 3) -> str:
    """As `listed`, without repeats, and as "a, b, c and 4 more" if there are many."""
    unique = list(dict.fromkeys(words))
    return listed(unique if len(unique) <= most + 1 else [*unique[:most], f"{len(unique) - most} more"])


def file_stem(name: str) -> str:
    """Safe on every file system. A name that had to change gets a hash, so that two cannot collide."""
    stem = re.sub(r"[^a-z0-9_-]+", "-", name.lower()).strip("-")[:80]
    return stem if stem == name else f"{stem}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
