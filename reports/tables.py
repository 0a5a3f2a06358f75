"""Tables as CSV, and their cells as text. Users' names stay text."""

import csv
import math
import re
from typing import Any

import pandas as pd


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if value.is_integer() and abs(value) < 1e5:
            return str(int(value))
        return f"{value:.3g}" if 0.001 <= abs(value) < 1000 else f"{value:.2e}"
    return "" if value is None else str(value)


def rows_of(frame: pd.DataFrame) -> list[list[Any]]:
    return [list(row.values()) for row in frame.to_dict("records")]


def to_csv(frame: pd.DataFrame) -> str:
    """At full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.rename(columns=_inert)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_inert)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Python quotes a cell only for the line ending in use, but readers end a row at a carriage return too.
    return safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC) if "\r" in text else text


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value
