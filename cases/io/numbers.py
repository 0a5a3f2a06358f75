"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Array = NDArray[np.float64]
Texts = NDArray[Any]  # of NumPy's StringDType, which takes 16 bytes for a short cell

NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPING = re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}\b)")  # a no-break space between thousands
_PLAIN = {0x2212: ord("-")} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width characters
_GAPS = {"", "na", "n/a", "#n/a", "#nv", "nan", "null", "none", "missing", "-", "--", "–", "—", "?", ".", "#div/0!"}


def numbers_of(cells: Texts, name: str, may_lack: bool, where: Callable[[int], str]) -> Array:
    """The column `name`, with NaN for a gap if it may have any. `where(index)` names a cell's file and row."""
    try:
        numbers = np.where(cells == "", "nan", np.strings.replace(cells, ",", ".")).astype(float)
        if not (np.isinf(numbers) if may_lack else ~np.isfinite(numbers)).any():
            return numbers
    except ValueError:
        numbers = np.empty(len(cells))
    for index, cell in enumerate(cells):
        text = cell if cell.isascii() else _GROUPING.sub("", cell).translate(_PLAIN)
        text = re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", text)  # Fortran's 1.0D-3
        if may_lack and cell.casefold() in _GAPS:
            numbers[index] = np.nan
        elif NUMBER.fullmatch(text) and math.isfinite(number := float(text.replace(",", "."))):
            numbers[index] = number
        elif cell:
            raise InputError(f"{where(index)}: {name} = {cell[:80]!r} is not a finite number")
        else:
            raise InputError(f"{where(index)}: the {name} cell is empty. Fill it in or delete the row.")
    return numbers


def refuse_ambiguous_marks(columns: Mapping[str, Texts], delimiter: str, where: Callable[[int], str]) -> None:
    """A file has one decimal mark, and some cell must show that it does not separate thousands."""
    marked = {
        mark: [
            (name, np.flatnonzero((np.strings.find(own, mark) >= 0) & (own != mark))) for name, own in columns.items()
        ]
        for mark in ",."
    }
    counts = {mark: sum(len(rows) for _, rows in marked[mark]) for mark in marked}

    def first(mark: str) -> str:
        name, rows = next(each for each in marked[mark] if len(each[1]))
        return f"{where(rows[0])}: {name} = {columns[name][rows[0]]!r}"

    if all(counts.values()):
        rare, usual = sorted(counts, key=counts.__getitem__)
        raise InputError(
            f"{first(rare)} is ambiguous, because {counts[usual]} other cells have {usual!r}. "
            "Use one decimal mark, and no thousands separator."
        )
    mark = "," if counts[","] or delimiter != ";" else "."
    if counts[mark] and all(
        _MAY_BE_THOUSANDS.fullmatch(columns[name][row]) for name, rows in marked[mark] for row in rows
    ):
        raise InputError(
            f"{first(mark)} is ambiguous: the mark may be a decimal mark or a thousands separator. "
            "Save the file with commas between columns and decimal points."
        )
