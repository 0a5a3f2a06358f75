"""The header and the rows of a file, as people and spreadsheets save it.

The csv module splits text, and not pandas: an error must name its row, and a built-in case must load quickly.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from ..errors import InputError, Unsettled
from .formats import Row, rows_of, sheets_in
from .headers import Vocabulary
from .numbers import NUMBER
from .text import decoded, read_bytes

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = "Path | DataFrame"

_DELIMITERS = (",", ";", "\t", "|", " ")
_BLANKS = " \t\n\x0b\x0c\u00a0\u2007\u2009\u200b\u202f\u3000\ufeff"
_MOST_ROWS_ABOVE = 1000  # a header is not looked for below them


class Sheet(NamedTuple):
    line: int  # of the header
    header: list[str]
    delimiter: str  # empty where the cells come apart
    body: Iterator[Row]


def name_of(source: Source) -> str:
    return str(source) if isinstance(source, Path) else "DataFrame"


def open_sheet(source: Source, vocabulary: Vocabulary) -> Sheet:
    """Find the format, the delimiter and the header."""
    name, raw = name_of(source), read_bytes(source) if isinstance(source, Path) else b""
    sheets = sheets_in(raw, source) if isinstance(source, Path) else {"": rows_of(source)}
    if sheets is None:
        text = decoded(raw, name)
        start = text[:1000].strip().partition("\n")[0]
        for delimiter in _DELIMITERS:
            if sheet := _from_header(name, _split(name, text, delimiter), delimiter, vocabulary):
                return sheet
    else:
        heads = {title: list(islice(rows, 1)) for title, rows in sheets.items()}
        start = next((",".join(row) for head in heads.values() for _, row in head), "")
        found = {title: _from_header(name, chain(heads[title], sheets[title]), "", vocabulary) for title in sheets}
        found = {title: sheet for title, sheet in found.items() if sheet}
        if len(found) > 1:
            raise InputError(f"{name}: the sheets {', '.join(map(repr, found))} all hold such a table. Keep one.")
        if found:
            return found.popitem()[1]
    raise Unsettled(
        f"{name}: no row is a header with {vocabulary.wanted}. It begins {start[:160]!r}. Name the columns so",
        "--column ROLE=HEADER for each",
    )


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))  # a StringIO would hold four bytes a character
    lines = (line.replace("\t", " ") for line in lines) if delimiter == " " else lines
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}") from None


def _from_header(name: str, raw: Iterable[Row], delimiter: str, vocabulary: Vocabulary) -> Sheet | None:
    rows = ((line, cells) for line, row in raw if any(cells := [cell.strip(_BLANKS) for cell in row]))
    for line, row in islice(rows, _MOST_ROWS_ABOVE):
        if not vocabulary.is_header(row):
            continue
        # A header may itself be a comment, and may have further comments below it.
        below = (each for each in rows if not _is_comment(each[1]) or vocabulary.is_header(each[1]))
        first = list(islice(below, 1))
        if delimiter == " ":  # a sentence in a title splits at spaces too, so there a number must follow the header
            if first and vocabulary.is_header(first[0][1]):
                (line, row), first = first[0], list(islice(below, 1))
            if not any(re.match(r"[+-]?[.,]?\d", cells[0]) for _, cells in first):
                continue
            # A unit in brackets and a leading comment mark are no columns.
            row = re.sub(r"^[#%]\0", "", re.sub(r"\0(?=[(\[])", " ", "\0".join(row))).split("\0")
        body, cells = chain(first, rows), first[0][1] if first else []
        words = cells[0].split() if len(cells) == 1 else []
        if len(words) == len(row) > 1 and all(map(NUMBER.fullmatch, words)):  # only the header has the delimiter
            delimiter, body = " ", ((number, " ".join(cells).split()) for number, cells in body)
        elif delimiter != "," and len(cells) == len(row) + 1 and cells[0] == "1" and cells[-1]:
            body = _without_row_numbers(body)
        return Sheet(line, row, delimiter, _body(name, row, delimiter, body))
    return None


def _is_comment(row: list[str]) -> bool:
    """A row of numbers that starts with #N/A or #12 is data, and dropping it would go unseen."""
    return row[0].startswith(("#", "%")) and (row[0] in ("#", "%") or not any(NUMBER.fullmatch(cell) for cell in row))


def _without_row_numbers(rows: Iterator[Row]) -> Iterator[Row]:
    """R numbers its rows, and gives that column no name. A row that is out of turn stays too long, and is refused."""
    for number, (line, row) in enumerate((each for each in rows if not _is_comment(each[1])), start=1):
        yield line, row[1:] if row[0] == str(number) else row


def _body(name: str, header: list[str], delimiter: str, rows: Iterator[Row]) -> Iterator[Row]:
    """The rows of data, each at least as long as the header."""
    named = [bool(cell.strip("#'\" ")) for cell in header]
    last = len(header) - named[::-1].index(True)
    # Under commas even an unnamed column is suspect: it may be the half of a decimal number.
    width = last if delimiter == "," and named[0] else len(header)
    for line, row in rows:
        if _is_comment(row):
            continue
        if any(row[width:]):
            raise InputError(
                f"{name}, row {line}: more cells than the header has names. "
                "If the numbers have decimal commas, separate the columns with semicolons."
            )
        if delimiter == " " and not all([*row, ""][:last]):
            raise InputError(
                f"{name}, row {line}: fewer cells than the header has names, and spaces do not show which is missing. "
                "Write nan for a gap, or separate the columns with commas."
            )
        yield line, row if len(row) >= len(header) else row + [""] * len(header)
