"""The one protocol between a model and the finite-volume schemes: the compiled functions that a model supplies.

Each function works on one realisation, allocates nothing and is compiled with `compiling.inner` or `inline`.

    u        (variable, cell): the conserved variables, with `cells.GHOSTS` ghost cells at each end
    law      the realisation's parameters, at the indices that `cells` names; `equilibria.compiled` reads V and h
    bound    (cell): an upper bound of each cell's wave speeds, or `cells.BROKEN` for a bad state
    kept     (kept_rows, cell): what `speeds` leaves for `transport`
    scratch  (row, cell): ten rows; nothing in it survives a call
"""

from typing import NamedTuple

from ..arrays import Array
from .compiling import Kernel, inline


class Fluxes(NamedTuple):
    """Local Lax-Friedrichs fluxes on one reconstruction of the cells."""

    speeds: Kernel
    """(u, kept, bound, law, scratch): fill `bound` and `kept`. The ghost cells of `u` are filled."""
    transport: Kernel | None
    """(u, kept, bound, ratio, law, scratch): an Euler step of ratio = pace · dt/dx, with the viscosity `bound`."""
    kept_rows: int


@inline
def no_prescribed_ends(u: Array, cell: int, is_upstream: bool, density: float, speed: float, law: Array) -> tuple:
    return 0.0, 0.0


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
    end_excess: Kernel = no_prescribed_ends
    """(u, cell, is_upstream, density, speed, law): Godunov's flux between a boundary state and its `cell`, less that
    cell's own flux, for the first two variables. A model without it declines prescribed boundary conditions."""
    fused_step: Kernel | None = None
    """For speed: transport, relaxation and the new speeds in one, in place of `constant.transport`. See ARZ's."""
