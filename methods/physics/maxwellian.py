"""The discrete Maxwellian and the equilibrium speeds."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array


def speed_classes(velocities: int) -> Array:
    return np.linspace(0.0, 1.0, velocities)


def maxwellian(density: ArrayLike, velocities: int) -> tuple[Array, Array]:
    """The masses f_j(ρ) and their derivatives in ρ, with j on the last axis, for ρ in [0, 1].

    Above ρ = ½, f_j is the larger root of f² − (2ρ − 1 − 2 Σ_{k<j} f_k) f − (1 − ρ) f_{j−1} = 0.
    The derivatives are singular at ½, so they come from differentiating that equation.
    """
    density = np.asarray(density, dtype=float)
    masses, slopes = np.zeros((2, *density.shape, velocities))
    congested = density > 0.5
    rho = density[congested]
    mass = slope = slower = slower_slope = np.zeros_like(rho)
    for j in range(velocities - 1):
        linear, inflow = 2 * rho - 1 - 2 * slower, (1 - rho) * mass
        inflow_slope = (1 - rho) * slope - mass
        root = np.sqrt(linear**2 + 4 * inflow)
        # The second form is the same root without cancellation.
        mass = np.where(linear >= 0, (linear + root) / 2, 2 * inflow / (root + np.abs(linear)))
        slope = (2 * (1 - slower_slope) * mass + inflow_slope) / root
        masses[congested, j], slopes[congested, j] = mass, slope
        slower, slower_slope = slower + mass, slower_slope + slope
    masses[..., -1] = np.maximum(density - masses.sum(axis=-1), 0.0)
    slopes[..., -1] = 1 - slopes.sum(axis=-1)
    return masses, slopes


def equilibrium_shares(density: Array, equilibrium: str, velocities: int) -> tuple[Array, Array]:
    """The speeds at equilibrium and the share of cars at each, on a new last axis.

    Beyond the jam density, traffic behaves as at the nearest admissible one: it stands.
    """
    admissible = np.clip(density, 0.0, 1.0)
    if equilibrium == "greenshields":
        return 1 - admissible[..., None], np.ones((*admissible.shape, 1))
    congested = np.maximum(admissible, 0.5)  # the shares are the same throughout free flow
    shares = maxwellian(congested, velocities)[0] / congested[..., None]
    return np.broadcast_to(speed_classes(velocities), shares.shape), shares


def equilibrium_speed(density: Array, equilibrium: str, velocities: int) -> Array:
    """V(ρ)."""
    speeds, shares = equilibrium_shares(density, equilibrium, velocities)
    return (speeds * shares).sum(axis=-1)
