"""The rows and the numbers of CSV files as people and spreadsheets save them, one row at a time."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .text import read_text

NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPING = re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}\b)")  # a no-break space between thousands
_PLAIN = {0x2212: ord("-")} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width characters
_DELIMITERS = (",", ";", "\t", "|", " ")
_BLANKS = " \t\n\x0b\x0c\u00a0\u2007\u2009\u200b\u202f\u3000\ufeff"
_MOST_ROWS_ABOVE = 1000  # that start with a digit; a header is not looked for below them

Row = tuple[int, list[str]]
Cell = tuple[int, str, str]  # the row, the column's name and the text


class Sheet(NamedTuple):
    line: int  # of the header
    header: list[str]
    delimiter: str
    body: Iterator[Row]


def open_sheet(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> Sheet:
    """Find the delimiter and the header. `wanted` says, for the error, what a header has."""
    text = read_text(path)
    for delimiter in _DELIMITERS:
        rows, passed = _split(path, text, delimiter), 0
        for line, row in rows:
            if is_header(row):
                first = [each for each in [next(rows, None)] if each]
                # A sentence in a title splits at spaces too, so there a number must follow the header.
                if delimiter != " " or any(re.match(r"[+-]?[.,]?\d", cells[0]) for _, cells in first):
                    return Sheet(line, row, delimiter, _body(path, row, delimiter, chain(first, rows)))
                if first and is_header(first[0][1]):
                    return Sheet(*first[0], delimiter, _body(path, first[0][1], delimiter, rows))
            passed += row[0][:1].isdigit()
            if passed > _MOST_ROWS_ABOVE:
                break
    start = text[:1000].strip().partition("\n")[0][:80]
    raise InputError(f"{path}: no row is a header with {wanted}. The file begins {start!r}")


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))  # a StringIO would hold four bytes a character
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for row in reader:
            cells = [cell.strip(_BLANKS) for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None


def _body(path: Path, header: list[str], delimiter: str, rows: Iterator[Row]) -> Iterator[Row]:
    """The rows of data, each at least as long as the header."""
    named = [bool(cell.strip("#'\" ")) for cell in header]
    # Under commas even an unnamed column is suspect: it may be the half of a decimal number.
    width = len(header) - named[::-1].index(True) if delimiter == "," and named[0] else len(header)
    for line, row in rows:
        # A row of numbers that starts with #N/A or #12 is data, and dropping it would go unseen.
        if row[0].startswith("#") and not any(NUMBER.fullmatch(cell) for cell in row):
            continue
        if any(row[width:]):
            raise InputError(
                f"{path}, row {line}: more cells than the header has names. "
                "If the numbers have decimal commas, separate the columns with semicolons."
            )
        yield line, row if len(row) >= len(header) else row + [""] * len(header)


def number_text(path: Path, line: int, name: str, cell: str) -> str:
    """The cell as a finite number that may still have a decimal comma."""
    if not cell:
        raise InputError(f"{path}, row {line}: the {name} cell is empty. Fill it in or delete the row.")
    text = cell if cell.isascii() else _GROUPING.sub("", cell).translate(_PLAIN)
    text = re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", text)  # Fortran's 1.0D-3
    if not NUMBER.fullmatch(text) or not math.isfinite(float(text.replace(",", "."))):
        raise InputError(f"{path}, row {line}: {name} = {cell!r} is not a finite number")
    return text


def refuse_ambiguous_marks(path: Path, cells: Sequence[Cell], delimiter: str) -> None:
    commas = [cell for cell in cells if "," in cell[2]]
    points = [cell for cell in cells if "." in cell[2]]
    if commas and points:
        (line, name, text), other = min(commas, points, key=len)[0], max(points, commas, key=len)[0]
        raise InputError(
            f"{path}, row {line}: {name} = {text!r} is ambiguous, because row {other[0]} has {other[2]!r}. "
            "Use one decimal mark, and no thousands separator."
        )
    marked = commas or (points if delimiter == ";" else [])
    if marked and all(MAY_BE_THOUSANDS.fullmatch(text) for _, _, text in marked):
        line, name, text = marked[0]
        raise InputError(
            f"{path}, row {line}: {name} = {text!r} is ambiguous: the mark may be a decimal mark or a "
            "thousands separator. Save the file with commas between columns and decimal points."
        )
