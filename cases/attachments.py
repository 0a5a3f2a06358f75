"""The files that a case names. Their numbers go into the case, in its units, so each is needed only once."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .io.headers import Role, Vocabulary, plain_name
from .io.tables import Table, read_table
from .io.text import expanded
from .schema.units import KINDS, Units

# For each key that says what to read, the keys that hold what was read.
CARRIED = {"file": ("profile", "series"), "samples": ("draws",), "column": ("draws",)}
_PROFILE = Vocabulary(
    {key: Role([key], KINDS[key]) for key in ("x", "density", "velocity")}, ["x", "density"], ["velocity"]
)
_SPEED = Vocabulary({"velocity": Role(["speed|v"], "speed", r"(?:(?:mean|average|avg)[ _]+)?")}, [])


def with_files(data: Any, folder: Path, units: Units | None, key: str = "") -> Any:
    """A copy of a case's plain data with the contents of its files, and Python's numbers for NumPy's."""
    if isinstance(data, np.generic | np.ndarray):
        return data.tolist()
    if isinstance(data, list | tuple):
        return [item.item() if isinstance(item, np.generic) else item for item in data]
    if isinstance(data, Path):
        return str(data)
    if not isinstance(data, Mapping):
        return data
    table = {name: with_files(value, folder, units, name) for name, value in data.items()}
    file, samples = table.get("file"), table.get("samples")
    if isinstance(file, str) and table.get("shape") == "table" and "profile" not in table:
        table["profile"] = _profile(folder / expanded(file), units)
    if isinstance(file, str) and key in ("upstream", "downstream") and "series" not in table:
        from .detectors.series import read_series  # it imports pandas, which no built-in case needs

        table["series"] = read_series(folder / expanded(file), units)
    if isinstance(samples, str) and isinstance(table.get("column"), str) and "draws" not in table:
        table["draws"] = _draws(folder / expanded(samples), plain_name(table["column"]), key, units)
    return table


def _draws(path: Path, column: str, key: str, units: Units | None) -> list[float]:
    weights = Role(("weight", "weights", "sample_weight", "importance_weight", "log_weight", "probability", "prob"))
    table = read_table(path, Vocabulary({column: Role([column], KINDS.get(key)), "row weight": weights}, [column]))
    if _has_unequal_weights(table):
        raise ValueError(
            f"{path}: each row of samples is equally likely, so the column {table.headers['row weight'].text!r} "
            "cannot be used. Resample the rows by it, as DataFrame.sample(1000, replace=True, weights=...) does, "
            "and delete it"
        )
    return (table.numbers([column])[column] * table.factor(column, units)).tolist()


def _has_unequal_weights(table: Table) -> bool:
    if "row weight" not in table.headers:
        return False
    weights = table.numbers(["row weight"], may_lack=["row weight"])["row weight"]
    return not np.allclose(weights, weights[0], rtol=1e-9, atol=0, equal_nan=True)


def _profile(path: Path, units: Units | None) -> dict[str, Any]:
    table = read_table(path, _PROFILE)
    for header in table.ignored:
        # Skipping it would start the road at equilibrium speed without a word.
        if "velocity" not in table.headers and (_SPEED.match(header) or _SPEED.match(header.split()[0])):
            raise ValueError(f"{path}: call the column {header!r} 'velocity' to use it, or delete it")
    columns = {"rows": table.lines} | table.in_units(units)
    order = table.order({"x": columns["x"]})
    return {key: column[order].tolist() for key, column in columns.items()}
