"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Array = NDArray[np.float64]
Texts = NDArray[Any]  # of NumPy's StringDType, which takes 16 bytes for a short cell

NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u2009\u202f](?=\d{3}\b)")  # between thousands, and never decimal
_PLAIN = {0x2212: ord("-")} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width characters
_GAPS = {"", "na", "n/a", "#n/a", "#nv", "nan", "null", "none", "missing", "-", "--", "–", "—", "?", ".", "#div/0!"}
_GAPS |= {"inf", "-inf"}  # a division by zero too, as pandas writes it


def numbers_of(cells: Texts, name: str, may_lack: bool, where: Callable[[int], str]) -> Array:
    """The column `name`, with NaN for a gap if it may have any. `where(index)` names a cell's file and row."""
    try:
        numbers = np.where(cells == "", "nan", np.strings.replace(cells, ",", ".")).astype(float)
        if may_lack or np.isfinite(numbers).all():
            return np.where(np.isinf(numbers), np.nan, numbers)
    except ValueError:
        numbers = np.empty(len(cells))
    for index, cell in enumerate(cells):
        text = _GROUPING.sub("", cell).translate(_PLAIN)
        text = re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", text)  # Fortran's 1.0D-3
        text = re.sub(r"^([+-]?\d?\.\d+)(?=[+-]\d{3}$)", r"\1e", text)  # and its 1.0-120
        if may_lack and cell.casefold() in _GAPS:
            numbers[index] = np.nan
        elif NUMBER.fullmatch(text) and math.isfinite(number := float(text.replace(",", "."))):
            numbers[index] = number
        elif cell:
            raise InputError(f"{where(index)}: {name} = {cell[:80]!r} is not a finite number")
        else:
            raise InputError(f"{where(index)}: the {name} cell is empty. Fill it in or delete the row.")
    return numbers


def without_thousands(columns: dict[str, Texts], delimiter: str, flows: Collection[str]) -> dict[str, Texts]:
    """The columns without a mark that separates thousands: one that could wherever it stands, and must somewhere.

    `flows` are the columns in which thousands are more usual than three decimals.
    """
    for mark, other in (",.", ".,"):
        marked, others = (_rows_with(columns, each) for each in (mark, other))
        if not marked or (mark == "." and delimiter != ";" and not others):
            continue
        grouped = re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+(\{other}[0-9]*)?")
        if not all(grouped.fullmatch(cell) for cell in _cells(columns, marked)):
            continue
        has_decimals = not all(_MAY_BE_THOUSANDS.fullmatch(cell) for cell in _cells(columns, others))
        if (has_decimals and (delimiter == mark or marked.keys() & flows)) or any(
            _shows_thousands(columns[name], rows) for name, rows in marked.items()
        ):
            columns = columns | {name: np.strings.replace(columns[name], mark, "") for name in marked}
    return columns


def _shows_thousands(cells: Texts, marked: NDArray[np.intp]) -> bool:
    """As 1,234.5 and 1,234,567 do; or as 1,020 does beside 960, where no cell is 1020."""
    if not all(_MAY_BE_THOUSANDS.fullmatch(cell) for cell in cells[marked]):
        return True
    plain = max(
        (int(match[0]) for cell in np.delete(cells, marked) if (match := re.match(r"[0-9]{1,9}", cell))), default=0
    )
    return plain < 1000 and min(int(re.sub(r"\D", "", cell)) for cell in cells[marked]) <= 2 * plain


def _rows_with(columns: Mapping[str, Texts], mark: str) -> dict[str, NDArray[np.intp]]:
    found = {name: np.flatnonzero((np.strings.find(own, mark) >= 0) & (own != mark)) for name, own in columns.items()}
    return {name: rows for name, rows in found.items() if rows.size}


def _cells(columns: Mapping[str, Texts], chosen: Mapping[str, NDArray[np.intp]]) -> Iterator[str]:
    return (columns[name].item(row) for name, rows in chosen.items() for row in rows)


def refuse_ambiguous_marks(columns: Mapping[str, Texts], delimiter: str, where: Callable[[int], str]) -> None:
    """A file has one decimal mark, and some cell must show that it does not separate thousands."""
    marked = {mark: _rows_with(columns, mark) for mark in ",."}
    counts = {mark: sum(map(len, marked[mark].values())) for mark in marked}

    def first(mark: str) -> str:
        name, rows = next(iter(marked[mark].items()))
        return f"{where(rows[0])}: {name} = {columns[name][rows[0]]!r}"

    if all(counts.values()):
        rare, usual = sorted(counts, key=counts.__getitem__)
        raise InputError(
            f"{first(rare)} is ambiguous, because {counts[usual]} other cells have {usual!r}. "
            "Use one decimal mark, and no thousands separator."
        )
    mark = "," if counts[","] or delimiter != ";" else "."
    if counts[mark] and all(_MAY_BE_THOUSANDS.fullmatch(cell) for cell in _cells(columns, marked[mark])):
        raise InputError(
            f"{first(mark)} is ambiguous: the mark may be a decimal mark or a thousands separator. "
            "Save the file with commas between columns and decimal points."
        )
