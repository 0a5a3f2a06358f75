"""Errors along the road."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...methods.arrays import Array, Fields, averaged
from ...methods.quantities import COLUMNS


class Norms(NamedTuple):
    """One error in three norms."""

    L1: float
    L2: float
    Linf: float


def norms(error: Array, widths: Array | float) -> Norms:
    """Integrals over the road, not averages."""
    size = np.abs(error)
    return Norms(float((size * widths).sum()), float(np.sqrt((size**2 * widths).sum())), float(size.max()))


def mean_size(values: Array) -> Array:
    """The average of the absolute value along the road."""
    return np.abs(values).mean(axis=-1)


def columns_of(result: Mapping[Any, Any]) -> Fields:
    """The result columns that `result` has, as arrays."""
    return {name: np.asarray(result[name]) for name in COLUMNS if name in result}


def final(result: xr.Dataset, name: str = "density_mean") -> Array:
    """A variable at the final time."""
    variable = result.variables[name]
    return variable.values.take(-1, axis=variable.dims.index("t"))


def difference(first: xr.Dataset, second: xr.Dataset, name: str = "density_mean") -> Array:
    """At the final time, on the coarser of the two grids."""
    values = final(first, name), final(second, name)
    cells = min(each.shape[-1] for each in values)
    return averaged(values[0], cells) - averaged(values[1], cells)


def l1(error: Array, length: float) -> float:
    """The L1 norm of values on the equal cells of a road of `length`."""
    return float(np.abs(error).mean() * length)


def root_mean_square(values: Any, axis: int = 0) -> Array:
    return np.sqrt(np.mean(np.square(values), axis=axis))
