"""The one labelled result that every method returns, and its files."""

import errno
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
import pandas as pd
import xarray as xr

from ..cases import Case, InputError
from ..cases.io.text import expanded
from .arrays import Fields
from .method import Method, Outcome
from .models.stability import CLOSURES
from .problem import Problem
from .quantities import COLUMNS, QUANTITIES
from .statistics.measures import Sample

FORMAT_VERSION = 1

_ROAD = ("t", "x")
VARIABLES: dict[str, tuple[tuple[str, ...], str]] = {name: (_ROAD, row.description) for name, row in QUANTITIES.items()}
VARIABLES["p_unstable_by_closure"] = ("closure", *_ROAD), "P(μ < 0)"
VARIABLES |= {f"{name}_se": (dims, f"standard error of {text}") for name, (dims, text) in VARIABLES.items()}
VARIABLES |= {
    "p_overfull": (_ROAD, "P(ρ > 1)"),
    "density_modes": (("mode", *_ROAD), "gPC modes of density"),
    "velocity_modes": (("mode", *_ROAD), "gPC modes of velocity"),
    "g_modes": (("mode", "t", "w", "x"), "gPC modes of the mass at each node in w"),
    "sobol_first": (("input", *_ROAD), "first-order Sobol index of density"),
    "sobol_total": (("input", *_ROAD), "total Sobol index of density"),
    "sobol_first_se": (("input", *_ROAD), "standard error of the first-order Sobol index"),
    "sobol_total_se": (("input", *_ROAD), "standard error of the total Sobol index"),
    **{name: (("realisation", *_ROAD), f"{name} of each realisation") for name in ("density", "velocity", "flow")},
    "weight": (("realisation",), "probability of each realisation"),
    "inputs": (("realisation", "input"), "value of each scalar input"),
    "queue_length": (("realisation", "t"), "length of road with less than half of the free speed"),
    "travel_time": (("realisation", "t"), "travel time of the car that enters at t"),
}


@cache
def versions() -> dict[str, str]:
    packages = ("trafficuq", "numpy", "scipy", "numba", "chaospy")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def to_json(data: Any) -> str:
    """Attributes are JSON text, because netCDF cannot hold a bool, a huge integer or a table."""
    return json.dumps(data, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))


def with_own_risk(case: Case, fields: Fields) -> Fields:
    """With the risk under the case's closure as a column of its own."""
    closure = CLOSURES.index(case.model.closure)
    names = {f"p_unstable{suffix}": f"p_unstable_by_closure{suffix}" for suffix in ("", "_se")}
    return fields | {own: fields[every][closure] for own, every in names.items() if every in fields}


def build_result(
    problem: Problem, method: Method, outcome: Outcome, choices: dict[str, Any] | None = None, **measures: float
) -> xr.Dataset:
    """`choices` are settings that neither the problem nor the method holds."""
    fields, inputs = with_own_risk(problem.case, outcome.fields), problem.case.input_names
    if outcome.sample:
        fields, inputs = _with_inputs(problem.case, fields, outcome.sample)
    # To check a plain array, xarray imports dask.array, which takes longer than a small solve and its estimate.
    variables = {
        name: xr.Variable(dims, np.asarray(fields[name]), {"long_name": text}, fastpath=True)
        for name, (dims, text) in VARIABLES.items()
        if name in fields
    }
    coordinates: dict[str, Any] = {"t": problem.t, "x": problem.x}
    if "p_unstable_by_closure" in fields:
        coordinates["closure"] = list(CLOSURES)
    if "density_modes" in fields:
        coordinates["mode"] = np.arange(len(fields["density_modes"]))
    if "g_modes" in fields:
        coordinates["w"] = problem.w
    if "sobol_first" in fields or outcome.sample:
        coordinates["input"] = np.array(inputs, dtype=str)
    if outcome.sample:
        coordinates["realisation"] = np.arange(len(outcome.sample.weights))
    attributes = {
        "format_version": FORMAT_VERSION,
        "case": to_json(problem.case.to_dict()),
        "settings": to_json({"method": method.name, **method.settings(), **problem.settings(), **(choices or {})}),
        "details": to_json(outcome.details),
        "warnings": to_json(outcome.warnings),
        "versions": to_json(versions()),
        "cell_updates": float(outcome.cell_updates),
        **measures,
    }
    return xr.Dataset(variables, {name: pd.Index(np.array(each)) for name, each in coordinates.items()}, attributes)


def _with_inputs(case: Case, fields: Fields, sample: Sample) -> tuple[Fields, list[str]]:
    """The fields with each realisation's scalar inputs, and the names along `input`.

    Sobol indices share that dimension. They take a random field, or a row of samples, as one input, which is no scalar.
    """
    scalars = [path for path, _ in case.parameters() if case.is_random(path) and sample.inputs[path].ndim == 1]
    names = list(dict.fromkeys([*(case.input_names if "sobol_first" in fields else ()), *scalars]))
    inputs = np.full((len(sample.weights), len(names)), np.nan)
    for name in scalars:
        inputs[:, names.index(name)] = sample.inputs[name]
    indices = {
        name: np.pad(each, [(0, len(names) - len(each)), (0, 0), (0, 0)], constant_values=np.nan)
        for name, each in fields.items()
        if name.startswith("sobol_")
    }
    return fields | indices | {"inputs": inputs}, names


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once it is written whole. An OSError names `path`."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield temporary
        os.replace(temporary, path)
    except OSError as error:
        if error.errno is None or str(error.filename or temporary) != str(temporary):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """As `replacing`, and a failure such as a full disk is an error that names the file."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            yield temporary
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def check_destination(path: str | Path) -> Path:
    """The path with `~` expanded, if a result can be written there."""
    path = expanded(path)
    if path.suffix.lower() not in (".csv", ".nc"):
        raise InputError(f"out = {str(path)!r}: must end in .csv or .nc")
    require_writable(path, f"out = {str(path)!r}")
    return path


def require_writable(file: Path, argument: str) -> None:
    """`argument` names the file in the error."""
    existing = next(parent for parent in file.absolute().parents if parent.exists())
    if file.is_dir() or not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{argument}: cannot write a file there")


def save_result(result: xr.Dataset, path: str | Path) -> None:
    """Write the result's columns as CSV, or all of it as netCDF, as the suffix says.

    Args:
        result: What `solve` returned.
        path: A .csv or .nc file. Its folder is made if it is missing.

    Raises:
        OSError: With the file and the cause. An older file is left as it was.
    """
    path = check_destination(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        if path.suffix.lower() == ".nc":
            write_netcdf(result, temporary)
        else:
            result[[name for name in COLUMNS if name in result]].to_dataframe(_ROAD).to_csv(temporary)


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """netCDF reports a full disk as "HDF error", or as a lack of permission, so ask the system for the cause."""
    try:
        data.to_netcdf(path, engine="netcdf4")
    except (RuntimeError, OSError) as error:
        path.write_bytes(bytes(data.nbytes + 2**16))
        raise OSError(errno.EIO, str(error)) from error
