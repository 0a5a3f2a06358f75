"""Numeric columns from CSV files as people and spreadsheets save them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .rows import number_text, open_sheet, refuse_ambiguous_marks

# It does not reach from one column's brackets to another's, in a header that was split at the wrong delimiter.
_UNIT = re.compile(r"\s*[(\[]((?:(?![)\]](?:[;\t|,]|\s+\w)).)*)[)\]]$")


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

    def is_header(row: list[str]) -> bool:
        return (len(row) > 1 or not optional) and set(required) <= {plain_name(cell) for cell in row}

    header_line, header, delimiter, rows = open_sheet(path, is_header, " and ".join(required))
    names = [plain_name(cell) for cell in header]
    wanted = [name for name in (*required, *optional) if name in names]
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"{path}, row {header_line}: two columns are called {name!r}. Keep one.")
    ignored = tuple(cell for cell, name in zip(header, names, strict=True) if name and name not in wanted)
    _refuse_misspelt(path, header_line, ignored, [name for name in optional if name not in wanted])
    body = list(rows)
    if not body:
        raise InputError(f"{path}: there are no rows below the header in row {header_line}")

    cells = [
        (line, name, number_text(path, line, name, row[names.index(name)])) for line, row in body for name in wanted
    ]
    refuse_ambiguous_marks(path, cells, delimiter)
    table = np.array([float(text.replace(",", ".")) for _, _, text in cells]).reshape(len(body), -1)
    values = {name: table[:, index] for index, name in enumerate(wanted)}
    units = {name: "".join(_UNIT.findall(normalize("NFKC", header[names.index(name)]))).strip() for name in wanted}
    return Columns(path, values, np.array([line for line, _ in body]), ignored, units)


def plain_name(header: str) -> str:
    return re.sub(r"[\s_-]+", "_", _UNIT.sub("", normalize("NFKC", header).strip("#'\" ")).casefold())


def _refuse_misspelt(path: Path, line: int, ignored: Sequence[str], absent: Sequence[str]) -> None:
    """Skipping a misspelt optional column would give a wrong answer in silence."""
    for header in ignored:
        close = get_close_matches(plain_name(header), absent, n=1, cutoff=0.85)
        if close and abs(len(close[0]) - len(plain_name(header))) <= 1 and not re.search(r"\d", header):
            raise InputError(f"{path}, row {line}: unknown column {header!r}. Did you mean {close[0]!r}?")
