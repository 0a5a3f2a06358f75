"""Density and speed from any two of density, speed and flow."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def completed(values: dict[str, Array]) -> dict[str, Array]:
    """Flow must be in the unit of density times speed. It is used only for a column that the file lacks."""
    states = {name: values[name] for name in ("density", "velocity") if name in values}
    if len(states) == 1 and "flow" in values:
        (name, divisor), flow = next(iter(states.items())), values["flow"]
        quotient = np.divide(flow, divisor, out=np.full(len(flow), np.nan), where=divisor > 0)
        if name == "velocity":  # No flow at no speed is a standstill, or what a detector writes for an empty road.
            states[name] = np.where((flow == 0) & (divisor == 0), np.nan, divisor)
        states["velocity" if name == "density" else "density"] = quotient
    return states
