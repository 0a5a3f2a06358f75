"""The one reader of tables: initial conditions, samples, detector files and other programs' results."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, Unsettled
from ..schema.units import UNITS, Units, size_of, unknown_unit
from .formats import BLOCK, Row
from .headers import Header, Role, Vocabulary, spoken
from .numbers import NUMBER, Array, Texts, numbers_of, refuse_ambiguous_marks, without_thousands
from .rows import Source, name_of, open_sheet


@dataclass(frozen=True)
class Table:
    """The columns that a vocabulary asked for, as text. Anything that could be read in two ways is an InputError."""

    name: str  # of the file
    roles: Mapping[str, Role]
    headers: dict[str, Header]
    cells: dict[str, Texts]
    lines: NDArray[np.int64]  # each row's number in the file
    ignored: tuple[str, ...]  # the other headers
    delimiter: str

    def where(self, index: int | np.integer) -> str:
        return f"{self.name}, row {self.lines[index]}"

    def numbers(self, keys: Iterable[str], may_lack: Collection[str] = ()) -> dict[str, Array]:
        """Columns in the file's units. Those in `may_lack` have NaN for a gap, and the others have no gap."""
        flows = [key for key, header in self.headers.items() if self.roles[header.role].kind == "flow"]
        columns = without_thousands({key: self.cells[key] for key in keys}, self.delimiter, flows)
        values = {key: numbers_of(cells, key, key in may_lack, self.where) for key, cells in columns.items()}
        refuse_ambiguous_marks(columns, self.delimiter, self.where)
        return values

    def in_units(self, units: Units | None) -> dict[str, Array]:
        """All columns, in a case's units."""
        return {key: values * self.factor(key, units) for key, values in self.numbers(self.headers).items()}

    def factor(self, key: str, units: Units | None) -> float:
        """What turns a column's numbers into `units`. Without those, or without a unit of its own, it is 1."""
        header = self.headers[key]
        kind = self.roles[header.role].kind
        if not (units and kind and header.unit):
            return 1.0
        self.size(key)  # refuses an unknown unit
        return units.factor(header.unit, kind)

    def size(self, key: str) -> float:
        """The unit of a column in metres, seconds and vehicles."""
        header = self.headers[key]
        kind = self.roles[header.role].kind
        assert kind is not None
        size = size_of(header.unit, kind)
        if size is None:
            example = list(UNITS[kind])[{"time": 0, "flow": 2}.get(kind, 1)]
            lacking = (
                f"has no unit. Put one of {', '.join(UNITS[kind])} in its header, as in '{header.text} ({example})'"
            )
            fault = f"has an unknown unit: {unknown_unit(header.unit, kind)}" if header.unit else lacking
            option = f"--unit {spoken(header.role)}=UNIT, such as {'veh/5min' if kind == 'flow' else example}"
            raise Unsettled(f"{self.name}: the column {header.text!r} {fault}", option)
        return size

    def order(self, keys: Mapping[str, NDArray]) -> NDArray[np.intp]:
        """What sorts the rows by `keys`. Two rows with the same keys are refused."""
        order = np.lexsort(list(keys.values())[::-1])
        repeats = np.flatnonzero(np.all([np.diff(column[order]) == 0 for column in keys.values()], axis=0))
        if repeats.size:
            first, second = order[repeats[0] : repeats[0] + 2]
            what = ", ".join(f"{key} = {column[first]:g}" for key, column in keys.items())
            raise InputError(f"{self.where(second)}: {what} is repeated from row {self.lines[first]}. Keep one.")
        return order


def read_table(source: Source, vocabulary: Vocabulary) -> Table:
    """Read the columns of a file that have a role.

    Args:
        source: a CSV, Excel or Parquet file, which may be compressed; or a DataFrame.
        vocabulary: the roles, their names, and which of them the file must have.
    """
    try:
        return _read(source, name_of(source), vocabulary)
    except MemoryError:
        raise InputError(f"{name_of(source)} is too large for the free memory. Cut it into shorter files") from None


def _read(source: Source, name: str, vocabulary: Vocabulary) -> Table:
    sheet = open_sheet(source, vocabulary)
    headers = vocabulary.headers(sheet.header, f"{name}, row {sheet.line}")
    rows = (row for row in sheet.body if row[1] != sheet.header)  # files joined end to end repeat it
    headers, rows = _below_units(rows, headers, vocabulary.roles)
    lines, blocks = [], {key: [] for key in headers}
    while block := list(islice(rows, BLOCK)):
        lines.append(np.array([line for line, _ in block]))
        for key, header in headers.items():
            blocks[key].append(np.array([row[header.position] for _, row in block], np.dtypes.StringDType()))
    if not lines:
        raise InputError(f"{name}: there are no rows below the header in row {sheet.line}")
    cells = {key: np.concatenate(blocks.pop(key)) for key in headers}
    read = {header.position for header in headers.values()}
    ignored = tuple(cell for index, cell in enumerate(sheet.header) if cell.strip("#'\" ") and index not in read)
    return Table(name, vocabulary.roles, headers, cells, np.concatenate(lines), ignored, sheet.delimiter)


def _below_units(
    rows: Iterator[Row], headers: dict[str, Header], roles: Mapping[str, Role]
) -> tuple[dict[str, Header], Iterator[Row]]:
    """Units may have a row of their own under the names."""
    first = list(islice(rows, 1))
    for _, row in first:
        units = {key: row[header.position][:80].strip("()[]").casefold() for key, header in headers.items()}
        has_unit = any((kind := roles[headers[key].role].kind) and size_of(units[key], kind) for key in units)
        if has_unit and not any(NUMBER.fullmatch(unit) for unit in units.values()):
            return {key: each._replace(unit=each.unit or units[key]) for key, each in headers.items()}, rows
    return headers, chain(first, rows)
