"""The diffusion coefficient μ(ρ), and the densities at which it is negative."""

from dataclasses import replace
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

    It is the diffusion coefficient of the Chapman-Enskog expansion: where it is negative, traffic is unstable.

    Args:
        density: Fractions of the jam density.
        closure: "kinetic", "mixed" or "arz": where the flow Q and the second moment come from.
        gamma: The exponent of the hesitation h = ρ^γ. Under `triangular`, the wave speed over the free speed.
        velocities: The number of speeds of the discrete Maxwellian.
        equilibrium: The V of the `arz` closure. `triangular` also gives h.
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
        np.broadcast_arrays(
            second_slope - flow_slope**2 - hesitation_slope * lag,
            second_slope - (1 - 2 * rho) ** 2 + hesitation_slope * rho**2,
            -speed_slope * (speed_slope + hesitation_slope),
        )
    )


def is_unstable(density: Array, equilibrium: Equilibrium) -> Array:
    """Whether μ < 0, with the closures on a new first axis."""
    rho = np.clip(density, 0.0, 1.0)
    rho = np.where(np.abs(rho - 0.5) <= ROUND_OFF, 0.5, rho)
    return (_scaled_coefficients(rho, equilibrium) < -ROUND_OFF) & (rho > ROUND_OFF)


@cache
def unstable_windows(equilibrium: Equilibrium) -> Array:
    """Rows (closure's index, low, high) of the open density intervals with μ < 0, for one steepness.

    A window in which ρ = 1 itself is unstable ends at infinity, since higher densities count as 1.
    """
    return _find_windows(replace(equilibrium, steepness=np.array([equilibrium.steepness])))[0]


def windows_of(equilibrium: Equilibrium) -> Array:
    """What a risk counts, as (realisation, window, 3), or with one row for all where the steepness is a number.

    These are the unstable windows less their round-off, and ρ > 1 under the index after the closures'.
    """
    found = unstable_windows(equilibrium)[None] if equilibrium.is_fixed else _find_windows(equilibrium)
    overfull = np.broadcast_to([len(CLOSURES), 1, np.inf], (len(found), 1, 3))
    return np.concatenate([found, overfull], axis=1) + np.array([0, ROUND_OFF, -ROUND_OFF])


def _find_windows(equilibrium: Equilibrium) -> Array:
    """For each entry of the steepness. One with fewer windows than the others is filled up with empty ones."""
    approach, steepness = np.logspace(-11, -3, 33), np.ravel(equilibrium.steepness)
    scan = np.unique([*np.linspace(0, 1, 2001), *approach, *(0.5 + approach), *(1 - approach)])
    changes = []
    for first in range(0, len(steepness), 64):
        unstable = is_unstable(scan, replace(equilibrium, steepness=steepness[first : first + 64, None])).swapaxes(0, 1)
        member, closure, index = np.nonzero(unstable[..., 1:] != unstable[..., :-1])
        changes.append([member + first, closure, index, unstable[member, closure, index + 1]])
    member, closure, index, enters = np.hstack(changes)
    low, high, each = scan[index], scan[index + 1], replace(equilibrium, steepness=steepness[member])
    for _ in range(42):
        middle = (low + high) / 2
        inside = is_unstable(middle, each)[closure, np.arange(len(middle))]
        low, high = np.where(inside == enters, low, middle), np.where(inside == enters, middle, high)
    # A change that enters a window is followed by the one that leaves it, if there is one.
    starts = np.flatnonzero(enters)
    ends = np.append(np.where(enters, np.inf, high), np.inf)[starts + 1]
    place = np.arange(len(starts)) - np.searchsorted(member[starts], member[starts])
    windows = np.zeros((len(steepness), place.max(initial=-1) + 1, 3))
    windows[member[starts], place] = np.stack([closure[starts], low[starts], ends], axis=1)
    return windows
