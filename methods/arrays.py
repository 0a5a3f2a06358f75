"""The array types of the numerics."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


Fields = dict[str, Array]


def columns(values: Array) -> Array:
    return np.ascontiguousarray(values).reshape(len(values), -1)
