"""The one protocol between a model and the finite-volume schemes: the compiled functions that a model supplies.

Each function works on one realisation, allocates nothing and is compiled with `compiling.inner` or `inline`.

    u        (variable, cell): the conserved variables, with `cells.GHOSTS` ghost cells at each end
    law      the realisation's parameters, at the indices that `cells` names
    bound    (cell): an upper bound of each cell's wave speeds, or `cells.BROKEN` for a bad state
    kept     (kept_rows, cell): what `speeds` leaves for `transport`
    scratch  (row, cell): ten rows, and one more for each class of the equilibrium; nothing in it survives a call
"""

from typing import NamedTuple

from ..arrays import Array
from .compiling import Kernel, inline


class Fluxes(NamedTuple):
    """Local Lax-Friedrichs fluxes on one reconstruction of the cells."""

    speeds: Kernel
    """(u, kept, bound, law, scratch): fill `bound` and `kept`. The ghost cells of `u` are filled."""
    transport: Kernel
    """(u, kept, bound, ratio, law, scratch): one Euler step of dt/dx = ratio, with the viscosity `bound`."""
    kept_rows: int


@inline
def no_fused_step(u: Array, kept: Array, bounds: tuple, step: tuple, law: Array, scratch: Array) -> float:
    return -1.0


class Kernels(NamedTuple):
    load: Kernel
    """(u, density, momentum, law, scratch): set the inner cells from the averages of ρ and q."""
    relax: Kernel
    """(u, dt, law, scratch): solve the source term exactly."""
    observe: Kernel
    """(u, density, velocity, law): write the inner cells' ρ and v."""
    constant: Fluxes
    """On constant cells, for first order."""
    linear: Fluxes
    """On limited lines, for second order."""
    fused_step: Kernel = no_fused_step
    """Optional, for speed: `constant.transport`, `relax` and `constant.speeds` in one. See ARZ's."""
