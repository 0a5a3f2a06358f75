"""Bridging the gaps in a detector's series."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# A gap is bridged for this long, or for this many intervals of the data if that is longer.
BRIDGED_SECONDS, BRIDGED_INTERVALS = 300.0, 3


def usual_limit(t: Array, seconds_per_unit: float | None) -> float:
    """The longest gap that is bridged unless the user says otherwise, in the unit of `t`."""
    by_rows = BRIDGED_INTERVALS * float(np.median(np.diff(t)))
    return max(by_rows, BRIDGED_SECONDS / seconds_per_unit) if seconds_per_unit else by_rows


def longest_gap(t: Array, is_known: NDArray[np.bool_]) -> tuple[float, float]:
    """The start and the length of the longest time for which readings are missing, whether or not rows are."""
    step = float(np.median(np.diff(t)))
    known = np.concatenate([[t[0] - step], t[is_known], [t[-1] + step]])
    index = int(np.diff(known).argmax())
    return float(known[index] + step), float(known[index + 1] - known[index] - step)


def bridged(at: Array, values: Array) -> Array:
    """Linear across each gap, and level before the first value and after the last."""
    known = np.isfinite(values)
    return np.interp(at, at[known], values[known])
