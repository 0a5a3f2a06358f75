"""Which column holds what, and in which unit."""

import re
import unicodedata
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..schema.units import KINDS, size_of

# The first name of a quantity that a file has is the one that is read.
_NAMES = {
    "t": ("t", "time", "timestamp", "time stamp", "datetime", "date time", "time of day", "clock"),
    "date": ("date",),
    "x": ("x", "position", "milepost", "mile post", "postmile", "mile marker", "distance", "location"),
    "density": ("density", "rho", "ρ", "k"),
    "velocity": ("speed", "velocity", "v"),
    "flow": ("flow", "flow rate", "volume", "q"),
}
_SYNONYMS = {"t": 2, "x": 2, "velocity": 2}  # so many leading names rank alike, so two of them are one too many
_BRACKETS = re.compile(r"(.*?)\s*[(\[{](.*)[)\]}]")


class Header(NamedTuple):
    index: int  # type: ignore[assignment]
    text: str
    unit: str


def name_and_unit(cell: str) -> tuple[str, str, int] | None:
    """The quantity, the spelling of its unit and the rank of its name, from `Speed (km/h)`, `speed_kmh` or `t / s`."""
    text = unicodedata.normalize("NFKC", cell).strip("#'\" ").casefold()
    text = re.sub(r"^(total|mean|average|avg\.?)[\s_]+", "", " ".join(text.split()))
    name, unit = match.groups() if (match := _BRACKETS.fullmatch(text)) else (text, "")
    spaced = re.sub(r"[_-]", " ", name)
    for quantity, names in _NAMES.items():
        for rank, known in enumerate(names):
            rank = max(rank - _SYNONYMS.get(quantity, 1) + 1, 0)
            if spaced == known:
                return quantity, unit or ("mi" if "mile" in known else ""), rank
            rest = re.sub(r"^[\s_/,]+(in[\s_])?", "", name[len(known) :])
            is_suffixed = not unit and quantity in KINDS and re.match(rf"{known}[\s/,]", spaced)
            if is_suffixed and size_of(rest, KINDS[quantity]):
                return quantity, rest, rank
    return None


def headers_of(path: Path, line: int, cells: list[str]) -> dict[str, Header]:
    """By quantity: t, date, x, density, velocity and flow, as far as the file has them."""
    known = [(found, index) for index, cell in enumerate(cells) if (found := name_and_unit(cell))]
    headers: dict[str, Header] = {}
    ranks: dict[str, int] = {}
    for (quantity, unit, rank), index in sorted(known, key=lambda each: each[0][2]):
        if ranks.get(quantity) == rank:
            raise InputError(
                f"{path}, row {line}: the columns {headers[quantity].text!r} and {cells[index]!r} hold the same "
                "quantity. Keep one."
            )
        ranks.setdefault(quantity, rank)
        headers.setdefault(quantity, Header(index, cells[index], unit))
    if "t" not in headers and "date" in headers:
        headers["t"] = headers.pop("date")
    absent = [name for quantity in ("density", "velocity") if quantity not in headers for name in _NAMES[quantity]]
    for cell in cells:
        word = re.split(r"\s*[(\[]", cell.casefold())[0]
        if close := get_close_matches(word, [name for name in absent if abs(len(name) - len(word)) <= 1], 1, 0.85):
            raise InputError(f"{path}, row {line}: unknown column {cell!r}. Did you mean {close[0]!r}?")
    return headers
