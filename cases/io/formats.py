"""Workbooks, Parquet files and DataFrames as rows of text, so that one set of rules reads them and CSV files."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

Row = tuple[int, list[str]]  # its number, and its cells

BLOCK = 4096  # rows that are held as Python's strings at once


def sheets_in(raw: bytes, path: Path) -> dict[str, Iterator[Row]] | None:
    """The rows of each sheet of an Excel or Parquet file, or None for any other file."""
    is_parquet = raw.startswith(b"PAR1") and raw.endswith(b"PAR1")
    if not is_parquet and not raw.startswith(b"PK\x03\x04"):  # any other archive is unpacked by now
        return None
    import pandas as pd

    kind, library = ("Parquet", "pyarrow") if is_parquet else ("Excel", "openpyxl")
    try:  # pandas gets the bytes, since it would fetch a path that looks like a URL
        if is_parquet:
            return {"": rows_of(pd.read_parquet(io.BytesIO(raw), engine="pyarrow"))}
        with warnings.catch_warnings(action="ignore"):  # about styles
            sheets = pd.read_excel(io.BytesIO(raw), None, header=None, dtype=object, na_filter=False, engine="openpyxl")
        return {str(name): _body(sheet) for name, sheet in sheets.items()}
    except ImportError:
        raise InputError(f"{path}: {kind} files need {library}: pip install 'trafficuq[formats]'") from None
    except MemoryError:
        raise
    except Exception as error:  # a damaged file raises whatever the library's parser meets
        raise InputError(f"{path} cannot be read as {kind}: {error}") from None


def rows_of(frame: "DataFrame") -> Iterator[Row]:
    """The header as row 0, and the rest from 1. An index with a name, or of times, is a column too."""
    if frame.index.dtype.kind in "mM" and frame.index.name is None and "time" not in frame.columns:
        frame = frame.rename_axis("time")
    frame = frame.reset_index([name for name in frame.index.names if name is not None and name not in frame.columns])
    yield 0, [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    yield from _body(frame)


def _body(frame: "DataFrame") -> Iterator[Row]:
    for start in range(0, len(frame), BLOCK):
        block = frame.iloc[start : start + BLOCK].astype(object)
        yield from enumerate(([*map(str, row)] for row in block.where(block.notna(), "").to_numpy()), start + 1)
