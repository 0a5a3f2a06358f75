"""Which column holds what, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from shlex import quote
from typing import NamedTuple

from ..errors import Unsettled
from ..schema.units import Kind, size_of

# It does not reach from one column's brackets to another's, in a header that was split at the wrong delimiter.
_BRACKETS = re.compile(r" ?[(\[{]((?:(?![)\]}](?:[;|,]| \w)).)*)[)\]}]$")
_LONGEST = 200  # characters. A longer cell is no header, and is not searched.


class Role(NamedTuple):
    """What a column is for."""

    names: Sequence[str]  # the first that a file has is read; those joined by | rank alike
    kind: Kind | None = None  # of its unit
    prefix: str = ""  # a pattern for words that may stand before a name


class Header(NamedTuple):
    position: int
    text: str
    role: str
    unit: str


def name_and_unit(cell: str) -> tuple[str, str]:
    """A header in lower case, and what it has in brackets at its end."""
    text = " ".join(unicodedata.normalize("NFKC", cell[:_LONGEST]).lstrip("%").strip("#'\" ").casefold().split())
    match = _BRACKETS.search(text)
    return (text[: match.start()], match[1].strip()) if match else (text, "")


def plain_name(cell: str) -> str:
    """The same for `Free speed (km/h)` and `free_speed`."""
    return re.sub(r"[ _-]+", "_", name_and_unit(cell)[0])


def spoken(role: str) -> str:
    """A role as options and messages call it."""
    return "speed" if role == "velocity" else role


@dataclass(frozen=True)
class Vocabulary:
    """The columns that one kind of file may have.

    Args:
        roles: what may be read, by the key under which it is returned.
        required: the roles by which the header is told from a title.
        guarded: optional roles whose absence changes the answer, so that a near miss of their names is refused.
    """

    roles: Mapping[str, Role]
    required: Sequence[str]
    guarded: Sequence[str] = ()

    @property
    def wanted(self) -> str:
        """What a header has, for the error if there is none."""
        return " and ".join(self.required)

    def is_header(self, cells: list[str]) -> bool:
        found = {each[0] for cell in cells if (each := self.match(cell))}
        return (len(cells) > 1 or not self.guarded) and found >= set(self.required)

    def match(self, cell: str) -> tuple[str, str, float] | None:
        """The role, the unit and the rank of the name, from `Speed (km/h)`, `speed_kmh`, `x in m` or `t / s`."""
        name, unit = name_and_unit(cell)
        for role, rank, pattern in self._patterns:
            if found := pattern.fullmatch(name):
                suffix, kind = found["unit"], self.roles[role].kind
                if suffix is None:
                    return role, unit, rank
                if kind and not unit and size_of(suffix, kind):
                    return role, suffix, rank + 0.5
        return None

    def headers(self, cells: list[str], where: str) -> dict[str, Header]:
        """The columns to read, by role. `where` names the file and the row for an error."""
        known = sorted((each[2], index, *each[:2]) for index, cell in enumerate(cells) if (each := self.match(cell)))
        headers: dict[str, Header] = {}
        ranks: dict[str, float] = {}
        for rank, index, role, unit in known:
            if ranks.get(role) == rank:
                first, second = headers[role].text, cells[index]
                clash = f"the columns {first!r} and {second!r} hold the same quantity"
                if first.casefold() == second.casefold():
                    clash = f"two columns are called {plain_name(first)!r}"
                raise Unsettled(f"{where}: {clash}. Keep one", f"--column {spoken(role)}={quote(first)}")
            ranks.setdefault(role, rank)
            headers.setdefault(role, Header(index, cells[index], role, unit))
        absent = {name: role for role in self.guarded if role not in headers for _, name in self._names(role)}
        for cell in (cell for cell in cells if not self.match(cell) and not re.search(r"\d", plain_name(cell))):
            word = plain_name(cell)
            if close := get_close_matches(word, [name for name in absent if abs(len(name) - len(word)) <= 1], 1, 0.85):
                message = f"{where}: unknown column {cell!r}. Did you mean {close[0]!r}? Rename it"
                raise Unsettled(message, f"--column {spoken(absent[close[0]])}={quote(cell)}")
        return headers

    def _names(self, role: str) -> list[tuple[int, str]]:
        return [(rank, name) for rank, alike in enumerate(self.roles[role].names) for name in alike.split("|")]

    @cached_property
    def _patterns(self) -> list[tuple[str, int, re.Pattern[str]]]:
        suffix = r"(?:[ _/,]+(?:in[ _])?(?P<unit>.+))?"
        return [
            (role, rank, re.compile(self.roles[role].prefix + re.escape(name).replace("_", "[ _-]+") + suffix))
            for role in self.roles
            for rank, name in self._names(role)
        ]
