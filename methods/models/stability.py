"""The diffusion coefficient μ(ρ), and the densities at which it is negative."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...cases.errors import InputError, unknown
from ..arrays import Array
from .equilibria.equilibrium import Equilibrium
from .equilibria.kinetic import maxwellian, speed_classes
from .equilibria.registry import EQUILIBRIA

CLOSURES = ("kinetic", "mixed", "arz")

# Neither a μ this close to zero nor a density this close to a window's end counts as unstable.
ROUND_OFF = 1e-12


def diffusion_coefficient(
    density: ArrayLike,
    *,
    closure: str = "kinetic",
    gamma: ArrayLike = 1.0,
    velocities: int = 5,
    equilibrium: str = "greenshields",
) -> Array:
    """μ = (second moment)′ − (Q′)² − h′ (ρQ′ − Q), at the nearest density in [0, 1].

    `equilibrium` chooses the V of the `arz` closure, and has no effect on the other two.
    """
    if closure not in CLOSURES:
        raise InputError(unknown("closure", closure, CLOSURES))
    if equilibrium not in EQUILIBRIA:
        raise InputError(unknown("equilibrium", equilibrium, EQUILIBRIA))
    rho = np.clip(np.asarray(density, dtype=float), 0.0, 1.0)
    mu = _scaled_coefficients(rho, EQUILIBRIA[equilibrium](velocities, np.asarray(gamma)))[CLOSURES.index(closure)]
    return mu * rho**2 if closure == "arz" else mu


def _scaled_coefficients(rho: Array, equilibrium: Equilibrium) -> Array:
    """μ for each closure, that of `arz` over ρ² so that its sign survives near vacuum."""
    speeds = speed_classes(equilibrium.velocities)
    masses, slopes = maxwellian(rho, equilibrium.velocities)
    flow, flow_slope, second_slope = masses @ speeds, slopes @ speeds, slopes @ speeds**2
    hesitation_slope, speed_slope = equilibrium.hesitation_slope(rho), equilibrium.speed_slope(rho)
    lag = rho * flow_slope - flow
    return np.stack(
        [
            second_slope - flow_slope**2 - hesitation_slope * lag,
            second_slope - (1 - 2 * rho) ** 2 + hesitation_slope * rho**2,
            -speed_slope * (speed_slope + hesitation_slope),
        ]
    )


def is_unstable(density: Array, equilibrium: Equilibrium) -> Array:
    """Whether μ < 0, with the closures on a new first axis."""
    rho = np.clip(density, 0.0, 1.0)
    rho = np.where(np.abs(rho - 0.5) <= ROUND_OFF, 0.5, rho)
    return (_scaled_coefficients(rho, equilibrium) < -ROUND_OFF) & (rho > ROUND_OFF)


@cache
def unstable_windows(equilibrium: Equilibrium) -> Array:
    """Rows (closure's index, low, high) of the open density intervals with μ < 0.

    A window in which ρ = 1 itself is unstable ends at infinity, since higher densities count as 1.
    """
    approach = np.logspace(-11, -3, 33)
    scan = np.unique([*np.linspace(0, 1, 2001), *approach, *(0.5 + approach), *(1 - approach)])
    unstable = is_unstable(scan, equilibrium)
    closure, index = np.nonzero(unstable[:, 1:] != unstable[:, :-1])
    low, high, enters = scan[index], scan[index + 1], unstable[closure, index + 1]
    for _ in range(42):
        middle = (low + high) / 2
        inside = is_unstable(middle, equilibrium)[closure, np.arange(len(middle))]
        low, high = np.where(inside == enters, low, middle), np.where(inside == enters, middle, high)
    windows = []
    for which in range(len(CLOSURES)):
        ends = [*np.where(enters, low, high)[closure == which], np.inf]
        windows += [(which, start, end) for start, end in zip(ends[::2], ends[1::2], strict=False)]
    return np.array(windows, dtype=float).reshape(-1, 3)
