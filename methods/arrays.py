"""The array type of the numerics."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
