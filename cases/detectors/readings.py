"""The columns of a detector file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..io.headers import Header, Role, Vocabulary
from ..io.numbers import Array
from ..io.tables import Table, read_table
from ..io.timestamps import seconds_of

MEASURED = ("density", "velocity", "flow")
_OVER_LANES = r"(?:(?:total|mean|average|avg\.?)[ _]+)?"
_ROLES = {
    "t": Role(("t|time", "timestamp", "time_stamp", "datetime", "date_time", "time_of_day", "clock"), "time"),
    "date": Role(("date",)),
    "x": Role(("x|position", "milepost", "mile_post", "postmile", "mile_marker", "distance", "location"), "length"),
    "density": Role(("density", "rho", "ρ", "k"), "density", _OVER_LANES),
    "velocity": Role(("speed|velocity", "v"), "speed", _OVER_LANES),
    "flow": Role(("flow", "flow_rate", "volume", "q"), "flow", _OVER_LANES),
}


class _DetectorColumns(Vocabulary):
    def is_header(self, cells: list[str]) -> bool:
        found = {each[0].replace("date", "t") for cell in cells if (each := self.match(cell))}
        return len(cells) > 1 and found >= set(self.required)

    def headers(self, cells: list[str], where: str) -> dict[str, Header]:
        headers = super().headers(cells, where)
        if "t" not in headers:
            headers["t"] = headers.pop("date")._replace(role="t")
        if "x" in headers and not headers["x"].unit and "mile" in headers["x"].text.casefold():
            headers["x"] = headers["x"]._replace(unit="mi")
        return headers


class Readings(NamedTuple):
    """Columns by role, in the file's order and units, with NaN for a gap."""

    table: Table
    values: dict[str, Array]
    clock: NDArray[np.object_] | None  # each row's time as it is written, if that is no number; t is then in seconds


def read_readings(path: Path, keys: Sequence[str]) -> Readings:
    """Read the columns `keys`, which have no gaps, and those of density, speed and flow that the file has."""
    table = read_table(path, _DetectorColumns(_ROLES, keys, ("density", "velocity")))
    is_clock = bool(re.search(r"\d[:/]\d|\d-\d+-", table.cells["t"][0]))
    numeric = [key for key in (*keys, *MEASURED) if key in table.cells and not (is_clock and key == "t")]
    values = table.numbers(numeric, may_lack=MEASURED)
    if not is_clock:
        return Readings(table, values, None)
    parts, stamps = [key for key in ("date", "t") if key in table.cells], dict[str, int]()
    written = zip(*(table.cells[key] for key in parts), strict=True)
    codes = np.array([stamps.setdefault(" ".join(texts), len(stamps)) for texts in written])
    hint = " ".join(table.headers[key].unit for key in parts)
    values["t"] = seconds_of(list(stamps), hint, lambda code: table.where(np.argmax(codes == code)))[codes]
    table.headers["t"] = table.headers["t"]._replace(unit="s")
    return Readings(table, values, np.array(list(stamps), dtype=object)[codes])
