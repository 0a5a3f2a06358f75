"""What the models' kernels share: the layout of a row of cells, and pointwise formulas."""

from typing import Any

import numpy as np

from ..arrays import Array
from .compiling import inline

GHOSTS = 2

# The entries of `law`, one realisation's parameters. Kernels count in its own jam density and free speed.
POWER = 0  # γ if h = ρ^γ, and otherwise 0
IS_LINEAR = 1  # whether V = 1 − ρ. With a whole γ, a step then needs no call of the laws
CLASSES = 2  # the speeds of a discrete Maxwellian, or 0 where all cars at equilibrium drive at V
RATE = 3  # 1/ε
PACE = 4  # its free speed, in the case's length per time
LEAST_SPEED = 5  # that a step allows for, because relaxation or a boundary state may bring it within one step
W_START, W_STEP, STARTS_MAXWELLIAN = 6, 7, 8  # BGK's
UPSTREAM, DOWNSTREAM = 9, 11  # of a prescribed boundary state, the factors on its density and its speed
W_FIRST, W_END = 13, 14  # the span of BGK's nodes that have held mass, which its kernels keep up to date
CRITICAL = 15  # the density at which LWR's flow is largest
RELAXED_SLOPE = 16  # a bound on |V′|, where that may exceed h′
STEEPEST = 17  # the `steepest` of the density's limiter
EMPTY_SPEED = 18  # V(0), which is reported for an empty road
# The numbers of the hesitation and of the diagram. Each block starts with the index of its compiled functions.
BLOCK_SIZE = 18
HESITATION_BLOCK, DIAGRAM_BLOCK = 19, 19 + BLOCK_SIZE
LAW_SIZE = DIAGRAM_BLOCK + BLOCK_SIZE

# Added to a density before dividing by it: too small to change one that carries any mass.
EMPTY = 1e-100
NEGATIVE = -1e-13
# The speed that marks a cell as negative or not finite. `max` would drop a NaN.
BROKEN = 1e300


@inline
def larger(a: float, b: float) -> float:
    return a if a > b else b


@inline
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@inline
def checked(speed: float, lowest: float) -> float:
    return smaller(speed, BROKEN) if lowest >= NEGATIVE else BROKEN


@inline
def limited_slope(behind: float, ahead: float, steepest: float) -> float:
    """The central slope, held to `steepest` times either one-sided slope (1: minmod; 2: monotonised central)."""
    upper = larger(steepest * smaller(behind, ahead), 0.0)
    lower = smaller(steepest * larger(behind, ahead), 0.0)
    return larger(smaller(0.5 * (behind + ahead), upper), lower)


@inline
def steepest_for(tilt: float) -> float:
    """For a ratio to ρ, where ρ's faces are (1 ± tilt) ρ. At most 2/(1 + |tilt|) keeps its bounds."""
    return larger(2 - 2 * abs(tilt), 1.0)


@inline
def half_slope(row: Array, i: int, steepest: float) -> float:
    """The step from the centre of cell i + 1 to its right face."""
    return 0.5 * limited_slope(row[i + 1] - row[i], row[i + 2] - row[i + 1], steepest)


@inline
def subtract_fluxes(row: Array, twice_flux: Array, ratio: float) -> None:
    """The conservative update. `twice_flux[i]` belongs to the left face of inner cell i."""
    half = 0.5 * ratio
    for i in range(len(row) - 2 * GHOSTS):
        row[i + GHOSTS] -= half * (twice_flux[i + 1] - twice_flux[i])


@inline
def copy_row(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def fill_row(row: Array, value: float) -> None:
    for i in range(len(row)):
        row[i] = value


@inline
def fill_ghosts(row: Array, periodic: bool) -> None:
    last = len(row) - GHOSTS - 1
    if periodic:
        row[0], row[1], row[last + 1], row[last + 2] = row[last - 1], row[last], row[2], row[3]
    else:
        row[0], row[1], row[last + 1], row[last + 2] = row[2], row[2], row[last], row[last]


@inline
def as_bits(value: float) -> Any:
    """Positive floats order like their bits, and only the maximum of integers vectorises."""
    return np.float64(value).view(np.int64)


@inline
def from_bits(bits: int) -> Any:
    return np.int64(bits).view(np.float64)


@inline
def raise_to(bound: Array, i: int, speed: float) -> None:
    """Without `abs` this compiles to a masked store, which is very slow on AMD processors."""
    bound[i] = abs(larger(bound[i], speed))


@inline
def fastest(bound: Array) -> float:
    top = 0
    for i in range(len(bound) - 2 * GHOSTS):
        top = max(top, as_bits(bound[i + GHOSTS]))
    return from_bits(top)
