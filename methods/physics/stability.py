"""The diffusion coefficient μ(ρ), and the densities at which it is negative."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...cases.errors import InputError, unknown
from ..arrays import Array
from .maxwellian import maxwellian, speed_classes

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
    if equilibrium not in ("greenshields", "kinetic"):
        raise InputError(unknown("equilibrium", equilibrium, ("greenshields", "kinetic")))
    rho = np.clip(np.asarray(density, dtype=float), 0.0, 1.0)
    mu = _scaled_coefficients(rho, np.asarray(gamma), velocities, equilibrium)[CLOSURES.index(closure)]
    return mu * rho**2 if closure == "arz" else mu


def _scaled_coefficients(rho: Array, gamma: Array, velocities: int, equilibrium: str) -> Array:
    """μ for each closure, that of `arz` over ρ² so that its sign survives near vacuum."""
    speeds = speed_classes(velocities)
    masses, slopes = maxwellian(rho, velocities)
    flow, flow_slope, second_slope = masses @ speeds, slopes @ speeds, slopes @ speeds**2
    positive = np.maximum(rho, 1e-100)
    hesitation_slope = gamma * positive ** (gamma - 1)
    lag = rho * flow_slope - flow
    speed_slope = lag / positive**2 if equilibrium == "kinetic" else -1.0
    return np.stack(
        [
            second_slope - flow_slope**2 - hesitation_slope * lag,
            second_slope - (1 - 2 * rho) ** 2 + hesitation_slope * rho**2,
            -speed_slope * (speed_slope + hesitation_slope),
        ]
    )


def is_unstable(density: Array, gamma: ArrayLike, velocities: int, equilibrium: str) -> Array:
    """Whether μ < 0, with the closures on a new first axis."""
    rho = np.clip(density, 0.0, 1.0)
    rho = np.where(np.abs(rho - 0.5) <= ROUND_OFF, 0.5, rho)
    return (_scaled_coefficients(rho, np.asarray(gamma), velocities, equilibrium) < -ROUND_OFF) & (rho > ROUND_OFF)


@cache
def unstable_windows(gamma: float, velocities: int, equilibrium: str) -> Array:
    """Rows (closure's index, low, high) of the open density intervals with μ < 0.

    A window in which ρ = 1 itself is unstable ends at infinity, since higher densities count as 1.
    """
    approach = np.logspace(-11, -3, 33)
    scan = np.unique([*np.linspace(0, 1, 2001), *approach, *(0.5 + approach), *(1 - approach)])
    unstable = is_unstable(scan, gamma, velocities, equilibrium)
    closure, index = np.nonzero(unstable[:, 1:] != unstable[:, :-1])
    low, high, enters = scan[index], scan[index + 1], unstable[closure, index + 1]
    for _ in range(42):
        middle = (low + high) / 2
        inside = is_unstable(middle, gamma, velocities, equilibrium)[closure, np.arange(len(middle))]
        low, high = np.where(inside == enters, low, middle), np.where(inside == enters, middle, high)
    windows = []
    for which in range(len(CLOSURES)):
        ends = [*np.where(enters, low, high)[closure == which], np.inf]
        windows += [(which, start, end) for start, end in zip(ends[::2], ends[1::2], strict=False)]
    return np.array(windows, dtype=float).reshape(-1, 3)
