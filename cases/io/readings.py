"""The columns of a file of measurements. Rows are converted in blocks, so only numbers stay in memory."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..schema.units import KINDS, UNITS, size_of, unknown_unit
from .headers import Header, headers_of, name_and_unit
from .rows import MAY_BE_THOUSANDS, NUMBER, Cell, Row, Sheet, number_text, open_sheet, refuse_ambiguous_marks
from .timestamps import seconds_of

Array = NDArray[np.float64]

MEASURED = ("density", "velocity", "flow")
_GAPS = {"", "na", "n/a", "#n/a", "#nv", "nan", "null", "none", "missing", "-", "--", "–", "—", "?", ".", "#div/0!"}
_BLOCK = 4096


@dataclass(frozen=True)
class Readings:
    """Columns by quantity, in the file's order and units, with NaN for a gap."""

    path: Path
    headers: dict[str, Header]
    values: dict[str, Array]
    lines: NDArray[np.int64]
    clock: NDArray[np.object_] | None  # each row's time as it is written, if that is no number; t is then in seconds

    def size(self, quantity: str) -> float:
        """The unit of a column in metres, seconds and vehicles."""
        if quantity == "t" and self.clock is not None:
            return 1.0
        header, kind = self.headers[quantity], KINDS[quantity]
        if not header.unit:
            raise InputError(
                f"{self.path}: the column {header.text!r} has no unit. Put one of {', '.join(UNITS[kind])} in its "
                f"header, as in '{header.text} ({list(UNITS[kind])[{'time': 0, 'flow': 2}.get(kind, 1)]})'"
            )
        size = size_of(header.unit, kind)
        if size is None:
            raise InputError(f"{self.path}, column {header.text!r}: {unknown_unit(header.unit, kind)}")
        return size


def read_readings(path: Path, keys: Sequence[str]) -> Readings:
    """Read the columns `keys`, which have no gaps, and those of density, speed and flow that the file has."""

    def is_header(row: list[str]) -> bool:
        found = {each[0].replace("date", "t") for cell in row if (each := name_and_unit(cell))}
        return len(row) > 1 and found >= set(keys)

    wanted = " and ".join({"t": "t (or time)", "x": "x (or position)"}[key] for key in keys)
    sheet = open_sheet(path, is_header, wanted)
    headers, body = _below_units(sheet, headers_of(path, sheet.line, sheet.header))
    first = next(body, None)
    if first is None:
        raise InputError(f"{path}: there are no rows below the header in row {sheet.line}")
    is_clock = bool(re.search(r"\d[:/]\d|\d-\d+-", first[1][headers["t"].index]))
    clock_columns = [headers[name] for name in ("date", "t") if name in headers] if is_clock else []
    numeric = [name for name in (*keys, *MEASURED) if name in headers and not (is_clock and name == "t")]

    blocks: dict[str, list[NDArray]] = {name: [] for name in (*numeric, "line", "stamp")}
    stamps: dict[str, int] = {}
    marks: list[Cell] = []
    body = (row for row in chain([first], body) if row[1] != sheet.header)  # files joined end to end repeat it
    while block := list(islice(body, _BLOCK)):
        lines = [line for line, _ in block]
        blocks["line"].append(np.array(lines))
        for name in numeric:
            cells = [row[headers[name].index] for _, row in block]
            blocks[name].append(_numbers(path, name, lines, cells))
            marks += _marks(name, lines, cells)
        if is_clock:
            written = (" ".join([row[each.index] for each in clock_columns]) for _, row in block)
            blocks["stamp"].append(np.array([stamps.setdefault(text, len(stamps)) for text in written]))
    refuse_ambiguous_marks(path, marks, sheet.delimiter)

    values, rows, clock = {name: np.concatenate(blocks[name]) for name in numeric}, np.concatenate(blocks["line"]), None
    if is_clock:
        codes, hint = np.concatenate(blocks["stamp"]), " ".join(each.unit for each in clock_columns)
        values["t"] = seconds_of(list(stamps), hint, lambda code: f"{path}, row {rows[np.argmax(codes == code)]}")[
            codes
        ]
        clock = np.array(list(stamps), dtype=object)[codes]
    return Readings(path, headers, values, rows, clock)


def _below_units(sheet: Sheet, headers: dict[str, Header]) -> tuple[dict[str, Header], Iterator[Row]]:
    """Units may have a row of their own under the names."""
    first = list(islice(sheet.body, 1))
    for _, row in first:
        units = {name: row[header.index].strip("()[]").casefold() for name, header in headers.items()}
        if any(size_of(units[name], KINDS[name]) for name in units if name in KINDS) and not any(
            NUMBER.fullmatch(unit) for unit in units.values()
        ):
            return {name: each._replace(unit=each.unit or units[name]) for name, each in headers.items()}, sheet.body
    return headers, chain(first, sheet.body)


def _numbers(path: Path, name: str, lines: list[int], cells: list[str]) -> Array:
    may_lack = name in MEASURED
    try:
        numbers = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        if not (np.isinf(numbers) if may_lack else ~np.isfinite(numbers)).any():
            return numbers
    except ValueError:
        pass
    texts = (
        "nan" if may_lack and cell.casefold() in _GAPS else number_text(path, line, name, cell)
        for line, cell in zip(lines, cells, strict=True)
    )
    return np.array([float(text.replace(",", ".")) for text in texts])


def _marks(name: str, lines: list[int], cells: list[str]) -> list[Cell]:
    """For each decimal mark in use, one cell that has it: if possible, one where it cannot separate thousands."""
    joined, found = "".join(cells), []
    for mark in (mark for mark in ".," if mark in joined):
        witness = None
        for line, cell in zip(lines, cells, strict=True):
            if mark in cell and cell != mark:
                witness = (line, name, cell)
                if not MAY_BE_THOUSANDS.fullmatch(cell):
                    break
        found += [witness] if witness else []
    return found
