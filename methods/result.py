"""The one labelled result that every method returns, and its files."""

import json
import os
import platform
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..cases import InputError
from .method import Method, Outcome
from .models.stability import CLOSURES
from .problem import Problem

FORMAT_VERSION = 1

_ROAD = ("t", "x")
VARIABLES: dict[str, tuple[tuple[str, ...], str]] = {
    "density_mean": (_ROAD, "mean density"),
    "density_std": (_ROAD, "standard deviation of density"),
    "density_q025": (_ROAD, "2.5% quantile of density"),
    "density_q975": (_ROAD, "97.5% quantile of density"),
    "velocity_mean": (_ROAD, "mean velocity"),
    "velocity_std": (_ROAD, "standard deviation of velocity"),
    "p_unstable": (_ROAD, "P(μ < 0) under the case's closure"),
    "p_unstable_by_closure": (("closure", *_ROAD), "P(μ < 0)"),
}
COLUMNS = tuple(name for name, (dims, _) in VARIABLES.items() if dims == _ROAD)
VARIABLES |= {f"{name}_se": (dims, f"standard error of {text}") for name, (dims, text) in VARIABLES.items()}
VARIABLES |= {
    "p_overfull": (_ROAD, "P(ρ > 1)"),
    "density_modes": (("mode", *_ROAD), "gPC modes of density"),
    "velocity_modes": (("mode", *_ROAD), "gPC modes of velocity"),
    "g_modes": (("mode", "t", "w", "x"), "gPC modes of the mass at each node in w"),
    "sobol_first": (("input", *_ROAD), "first-order Sobol index of density"),
    "sobol_total": (("input", *_ROAD), "total Sobol index of density"),
}


@cache
def versions() -> dict[str, str]:
    packages = ("trafficuq", "numpy", "scipy", "numba", "chaospy")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def to_json(data: Any) -> str:
    """Attributes are JSON text, because netCDF cannot hold a bool, a huge integer or a table."""
    return json.dumps(data, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))


def build_result(problem: Problem, method: Method, outcome: Outcome, **measures: float) -> xr.Dataset:
    fields = dict(outcome.fields)
    for suffix in ("", "_se"):
        if (by_closure := fields.get(f"p_unstable_by_closure{suffix}")) is not None:
            fields[f"p_unstable{suffix}"] = by_closure[CLOSURES.index(problem.case.model.closure)]
    variables = {
        name: (dims, fields[name], {"long_name": text}) for name, (dims, text) in VARIABLES.items() if name in fields
    }
    coordinates: dict[str, Any] = {"t": problem.t, "x": problem.x}
    if "p_unstable_by_closure" in fields:
        coordinates["closure"] = list(CLOSURES)
    if "density_modes" in fields:
        coordinates["mode"] = np.arange(len(fields["density_modes"]))
    if "g_modes" in fields:
        coordinates["w"] = problem.w
    if "sobol_first" in fields:
        coordinates["input"] = list(problem.case.random_inputs)
    attributes = {
        "format_version": FORMAT_VERSION,
        "case": to_json(problem.case.to_dict()),
        "settings": to_json({"method": method.name, **method.settings(), **problem.settings()}),
        "details": to_json(outcome.details),
        "warnings": to_json(outcome.warnings),
        "versions": to_json(versions()),
        "cell_updates": float(outcome.cell_updates),
        **measures,
    }
    return xr.Dataset(variables, coordinates, attributes)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once it is written whole."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield temporary
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def check_destination(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".nc"):
        raise InputError(f"out = {str(path)!r}: must end in .csv or .nc")
    existing = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"out = {str(path)!r}: cannot write a file there")


def save_result(result: xr.Dataset, path: str | Path) -> None:
    """Write the result's columns as CSV, or all of it as netCDF, as the suffix says."""
    path = Path(path)
    check_destination(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        if path.suffix.lower() == ".nc":
            result.to_netcdf(temporary, engine="netcdf4")
        else:
            result[[name for name in COLUMNS if name in result]].to_dataframe(_ROAD).to_csv(temporary)
