"""The diffusion coefficient μ(ρ), and the densities at which it is negative."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...cases.errors import InputError, unknown, validated
from ...cases.schema.model import DIAGRAMS, Model
from ..arrays import Array
from .equilibria.equilibrium import Equilibrium
from .equilibria.kinetic import maxwellian, speed_classes
from .equilibria.power_law import PowerLaw
from .equilibria.registry import built_in, equilibrium_of

CLOSURES = ("kinetic", "mixed", "arz")

# Neither a μ this close to zero nor a density this close to a window's end counts as unstable.
ROUND_OFF = 1e-12


def diffusion_coefficient(
    density: ArrayLike,
    *,
    closure: str | None = None,
    gamma: ArrayLike = 1.0,
    velocities: int = 5,
    equilibrium: str = "greenshields",
    speed: str | None = None,
    hesitation: str | None = None,
) -> Array:
    """μ = (second moment)′ − (Q′)² − h′ (ρQ′ − Q), at the nearest density in [0, 1].

    It is the diffusion coefficient of the Chapman-Enskog expansion: where it is negative, traffic is unstable.

    Args:
        density: Fractions of the jam density.
        closure: "kinetic", "mixed" or "arz": where the flow Q and the second moment come from. By default it is
            "kinetic", or "arz" with a formula.
        gamma: The exponent of the hesitation h = ρ^γ. Under `triangular`, the wave speed over the free speed.
        velocities: The number of speeds of the discrete Maxwellian.
        equilibrium: The V of the `arz` closure. `triangular` also gives h.
        speed: A formula for V(ρ) in place of `equilibrium`, as in a case file. Without `hesitation`, h = V(0) − V.
        hesitation: A formula for h(ρ) in place of `gamma`.
    """
    has_formula = speed is not None or hesitation is not None
    closure = ("arz" if has_formula else "kinetic") if closure is None else closure
    if closure not in CLOSURES:
        raise InputError(unknown("closure", closure, CLOSURES))
    if equilibrium not in DIAGRAMS:
        raise InputError(unknown("equilibrium", equilibrium, DIAGRAMS))
    if has_formula:
        given = {"gamma": None if np.all(np.equal(gamma, 1)) else gamma, "speed": speed, "hesitation": hesitation}
        given |= {"equilibrium": None if equilibrium == "greenshields" else equilibrium, "velocities": velocities}
        laws = equilibrium_of(validated(Model, given, "diffusion_coefficient"))
    else:
        diagram = built_in(equilibrium, velocities)
        laws = Equilibrium(diagram, diagram.hesitation_beside(PowerLaw()), velocities, (np.asarray(gamma),))
    rho = np.clip(np.asarray(density, dtype=float), 0.0, 1.0)
    mu = _scaled_coefficients(rho, laws)[CLOSURES.index(closure)]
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
            *equilibrium.parameters,
        )[:3]
    )


def is_unstable(density: Array, equilibrium: Equilibrium) -> Array:
    """Whether μ < 0, with the closures on a new first axis."""
    rho = np.clip(density, 0.0, 1.0)
    rho = np.where(np.abs(rho - 0.5) <= ROUND_OFF, 0.5, rho)
    return (_scaled_coefficients(rho, equilibrium) < -ROUND_OFF) & (rho > ROUND_OFF)


@cache
def unstable_windows(equilibrium: Equilibrium) -> Array:
    """Rows (closure's index, low, high) of the open density intervals with μ < 0, for fixed laws.

    A window in which ρ = 1 itself is unstable ends at infinity, since higher densities count as 1.
    """
    return _find_windows(equilibrium)[0]


def windows_of(equilibrium: Equilibrium) -> Array:
    """What a risk counts, as (realisation, window, 3), or with one row for all where the laws are fixed.

    These are the unstable windows less their round-off, and ρ > 1 under the index after the closures'.
    """
    found = unstable_windows(equilibrium)[None] if equilibrium.is_fixed else _find_windows(equilibrium)
    overfull = np.broadcast_to([len(CLOSURES), 1, np.inf], (len(found), 1, 3))
    return np.concatenate([found, overfull], axis=1) + np.array([0, ROUND_OFF, -ROUND_OFF])


def _find_windows(equilibrium: Equilibrium) -> Array:
    """For each realisation's parameters. One with fewer windows than the others is filled up with empty ones."""
    approach, rows = np.logspace(-11, -3, 33), np.stack([np.ravel(each) for each in equilibrium.parameters], axis=1)
    scan = np.unique([*np.linspace(0, 1, 2001), *approach, *(0.5 + approach), *(1 - approach)])
    changes = []
    for first in range(0, len(rows), 64):
        unstable = is_unstable(scan, equilibrium.at(rows[first : first + 64, None])).swapaxes(0, 1)
        member, closure, index = np.nonzero(unstable[..., 1:] != unstable[..., :-1])
        changes.append([member + first, closure, index, unstable[member, closure, index + 1]])
    member, closure, index, enters = np.hstack(changes)
    low, high, each = scan[index], scan[index + 1], equilibrium.at(rows[member])
    for _ in range(42):
        middle = (low + high) / 2
        inside = is_unstable(middle, each)[closure, np.arange(len(middle))]
        low, high = np.where(inside == enters, low, middle), np.where(inside == enters, middle, high)
    # A change that enters a window is followed by the one that leaves it, if there is one.
    starts = np.flatnonzero(enters)
    ends = np.append(np.where(enters, np.inf, high), np.inf)[starts + 1]
    place = np.arange(len(starts)) - np.searchsorted(member[starts], member[starts])
    windows = np.zeros((len(rows), place.max(initial=-1) + 1, 3))
    windows[member[starts], place] = np.stack([closure[starts], low[starts], ends], axis=1)
    return windows
