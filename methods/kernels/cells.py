"""What the models' kernels share: the layout of a row of cells, and pointwise formulas."""

from typing import Any

import numpy as np

from ..arrays import Array
from .compiling import inline, inner

GHOSTS = 2

# The entries of `law`. CLASSES is the number of kinetic speeds, or 0 for Greenshields.
GAMMA, RATE, CLASSES, W_START, W_STEP, STARTS_MAXWELLIAN = range(6)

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
    """The central slope, held to `steepest` times either one-sided slope (2: monotonised central)."""
    upper = larger(steepest * smaller(behind, ahead), 0.0)
    lower = smaller(steepest * larger(behind, ahead), 0.0)
    return larger(smaller(0.5 * (behind + ahead), upper), lower)


@inline
def steepest_for(tilt: float) -> float:
    """For a ratio to ρ, where ρ's faces are (1 ± tilt) ρ. At most 2/(1 + |tilt|) keeps its bounds."""
    return larger(2 - 2 * abs(tilt), 1.0)


@inline
def half_slope(row: Array, i: int) -> float:
    """The step from the centre of cell i + 1 to its right face."""
    return 0.5 * limited_slope(row[i + 1] - row[i], row[i + 2] - row[i + 1], 2.0)


@inner
def hesitation(density: Array, gamma: float, out: Array) -> Array:
    """h(ρ): the densities themselves for γ = 1, and otherwise `out`. `pow` is ten times slower."""
    if gamma == 1:
        return density
    if gamma == 2:
        for i in range(len(density)):
            out[i] = density[i] * density[i]
    elif gamma == 3:
        for i in range(len(density)):
            out[i] = density[i] * density[i] * density[i]
    else:
        for i in range(len(density)):
            out[i] = abs(density[i]) ** gamma
    return out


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


@inner
def kinetic_shares(density: Array, classes: int, shares: Array, slower: Array) -> None:
    """f_j / ρ of the discrete Maxwellian in the first `classes` rows of `shares`."""
    fill_row(slower, 0.0)
    previous = shares[classes - 1]
    fill_row(previous, 0.0)
    for j in range(classes - 1):
        for i in range(len(density)):
            rho = smaller(larger(density[i], 0.5), 1.0)
            linear, inflow = 2 * rho - 1 - 2 * rho * slower[i], (1 - rho) * rho * previous[i]
            total = np.sqrt(linear * linear + 4 * inflow) + abs(linear)
            share = (0.5 * total * total if linear >= 0 else 2 * inflow) / (total * rho + EMPTY)
            previous[i] = share
            slower[i] += share
        copy_row(previous, shares[j])
    for i in range(len(density)):
        shares[classes - 1, i] = larger(1 - slower[i], 0.0)
