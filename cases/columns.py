"""Numeric columns from CSV files as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .text import read_text

_DELIMITERS = (",", ";", "\t", "|", " ")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Columns:
    """Columns by name, the line of the file that each entry came from, and the headers left unread."""

    path: Path
    values: dict[str, NDArray[np.float64]]
    rows: NDArray[np.int64]
    ignored: tuple[str, ...]
    units: dict[str, str] = field(default_factory=dict)  # what each header has in brackets

    def sorted_by(self, *keys: str) -> "Columns":
        """Sort the rows, and refuse two with the same keys."""
        order = np.lexsort([self.values[key] for key in reversed(keys)])
        values, rows = {name: column[order] for name, column in self.values.items()}, self.rows[order]
        repeats = np.flatnonzero(np.all([np.diff(values[key]) == 0 for key in keys], axis=0))
        if repeats.size:
            first = repeats[0]
            where = ", ".join(f"{key} = {values[key][first]:g}" for key in keys)
            raise InputError(
                f"{self.path}, row {rows[first + 1]}: {where} is repeated from row {rows[first]}. Keep one."
            )
        return Columns(self.path, values, rows, self.ignored, self.units)


def read_columns(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Columns:
    """Read the named columns. Anything that could be read in two ways is an InputError."""
    (header_line, header), body, delimiter = _find_table(path, required)
    names = [plain_name(cell) for cell in header]
    wanted = [name for name in (*required, *optional) if name in names]
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"{path}, row {header_line}: two columns are called {name!r}. Keep one.")
    ignored = tuple(cell for cell, name in zip(header, names, strict=True) if name and name not in wanted)
    _refuse_misspelt(path, header_line, ignored, [name for name in optional if name not in wanted])
    if not body:
        raise InputError(f"{path}: there are no rows below the header in row {header_line}")

    cells: list[tuple[int, str, str]] = []
    width = max(index for index, name in enumerate(names) if name) + 1
    for line, row in body:
        # Under commas even an unnamed column is suspect: it may be the half of a decimal number.
        if any(row[width if delimiter == "," and names[0] else len(names) :]):
            raise InputError(
                f"{path}, row {line}: more cells than the header has names. "
                "If the numbers have decimal commas, separate the columns with semicolons."
            )
        padded = row + [""] * len(names)
        cells += [(line, name, _number_text(path, line, name, padded[names.index(name)])) for name in wanted]
    _refuse_ambiguous_marks(path, cells, delimiter)
    table = np.array([float(text.replace(",", ".")) for _, _, text in cells]).reshape(len(body), -1)
    values = {name: table[:, index] for index, name in enumerate(wanted)}
    units = {name: "".join(_UNIT.findall(header[names.index(name)])).strip() for name in wanted}
    return Columns(path, values, np.array([line for line, _ in body]), ignored, units)


def plain_name(header: str) -> str:
    return re.sub(r"[\s_-]+", "_", _UNIT.sub("", header.strip("#'\" ")).casefold())


def _find_table(path: Path, required: Sequence[str]) -> tuple[Row, list[Row], str]:
    text = read_text(path)
    for delimiter in _DELIMITERS:
        rows = _split(path, text, delimiter)
        for index, (_, row) in enumerate(rows):
            # A sentence in a title splits at spaces too, so there a number must follow the header.
            follows = delimiter != " " or any(_NUMBER.fullmatch(r[0]) for _, r in rows[index + 1 : index + 2])
            is_alone = index == 0 and len(required) == 1
            if (len(row) > 1 or is_alone) and follows and set(required) <= {plain_name(cell) for cell in row}:
                body = [(line, cells) for line, cells in rows[index + 1 :] if not _is_comment(cells)]
                return rows[index], body, delimiter
    start = text.strip().partition("\n")[0][:80]
    raise InputError(f"{path}: no row is a header with {' and '.join(required)}. The file begins {start!r}")


def _is_comment(cells: list[str]) -> bool:
    """A row of numbers that starts with #N/A or #12 is data, and dropping it would go unseen."""
    return cells[0].startswith("#") and not any(_NUMBER.fullmatch(cell) for cell in cells)


def _split(path: Path, text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = [(reader.line_num, [cell.strip().strip("\u200b\ufeff") for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None
    return [(line, row) for line, row in rows if any(row)]


def _refuse_misspelt(path: Path, line: int, ignored: Sequence[str], absent: Sequence[str]) -> None:
    """Skipping a misspelt optional column would give a wrong answer in silence."""
    for header in ignored:
        close = get_close_matches(plain_name(header), absent, n=1, cutoff=0.85)
        if close and abs(len(close[0]) - len(plain_name(header))) <= 1 and not re.search(r"\d", header):
            raise InputError(f"{path}, row {line}: unknown column {header!r}. Did you mean {close[0]!r}?")


def _number_text(path: Path, line: int, name: str, cell: str) -> str:
    if not cell:
        raise InputError(f"{path}, row {line}: the {name} cell is empty. Fill it in or delete the row.")
    text = re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", cell.replace("\u2212", "-"))  # Fortran's 1.0D-3
    if not _NUMBER.fullmatch(text) or not np.isfinite(float(text.replace(",", "."))):
        raise InputError(f"{path}, row {line}: {name} = {cell!r} is not a finite number")
    return text


def _refuse_ambiguous_marks(path: Path, cells: Sequence[tuple[int, str, str]], delimiter: str) -> None:
    commas = [cell for cell in cells if "," in cell[2]]
    points = [cell for cell in cells if "." in cell[2]]
    if commas and points:
        (line, name, text), other = min(commas, points, key=len)[0], max(points, commas, key=len)[0]
        raise InputError(
            f"{path}, row {line}: {name} = {text!r} is ambiguous, because row {other[0]} has {other[2]!r}. "
            "Use one decimal mark, and no thousands separator."
        )
    marked = commas or (points if delimiter == ";" else [])
    if marked and all(_MAY_BE_THOUSANDS.fullmatch(text) for _, _, text in marked):
        line, name, text = marked[0]
        raise InputError(
            f"{path}, row {line}: {name} = {text!r} is ambiguous: the mark may be a decimal mark or a "
            "thousands separator. Save the file with commas between columns and decimal points."
        )
