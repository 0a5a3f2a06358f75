"""The rows of CSV files as people and spreadsheets save them.

The csv module splits them, and not pandas: an error must name its row, and a built-in case must load quickly.
"""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .headers import Vocabulary
from .numbers import NUMBER
from .text import read_text

_DELIMITERS = (",", ";", "\t", "|", " ")
_BLANKS = " \t\n\x0b\x0c\u00a0\u2007\u2009\u200b\u202f\u3000\ufeff"
_MOST_ROWS_ABOVE = 1000  # a header is not looked for below them

Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    line: int  # of the header
    header: list[str]
    delimiter: str
    body: Iterator[Row]


def open_sheet(path: Path, vocabulary: Vocabulary) -> Sheet:
    """Find the delimiter and the header."""
    text = read_text(path)
    for delimiter in _DELIMITERS:
        rows = _split(path, text, delimiter)
        for line, row in islice(rows, _MOST_ROWS_ABOVE):
            if vocabulary.is_header(row):
                first = list(islice(rows, 1))
                # A sentence in a title splits at spaces too, so there a number must follow the header.
                if delimiter != " " or any(re.match(r"[+-]?[.,]?\d", cells[0]) for _, cells in first):
                    return Sheet(line, row, delimiter, _body(path, row, delimiter, chain(first, rows)))
                if first and vocabulary.is_header(first[0][1]):
                    return Sheet(*first[0], delimiter, _body(path, first[0][1], delimiter, rows))
    start = text[:1000].strip().partition("\n")[0][:80]
    raise InputError(f"{path}: no row is a header with {vocabulary.wanted}. The file begins {start!r}")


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
