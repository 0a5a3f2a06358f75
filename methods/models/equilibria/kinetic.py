"""The kinetic equilibrium: the discrete Maxwellian of the collision model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ..cells import CLASSES, larger, smaller
from ..compiling import inline, inner
from .laws import Diagram, DiagramKernels, Parameters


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


@inline
def up_to_next_class(density: float, so_far: float) -> float:
    """F_j = f_1 + … + f_j from F_{j−1}. Summed over j, the recursion is F_j² − (2ρ − 1) F_j − (1 − ρ) F_{j−1} = 0."""
    excess = smaller(larger(density - 0.5, 0.0), 0.5)
    return excess + np.sqrt(excess * excess + (0.5 - excess) * so_far)


@inner
def _flows(density: Array, law: Array, out: Array, so_far: Array) -> None:
    """ρV = ρ − (F_1 + … + F_{n−1})/(n − 1). Neither F_1 nor free flow needs a root."""
    classes = int(law[CLASSES])
    step = 1 / (classes - 1)
    for i in range(len(density)):
        rho = smaller(density[i], 1.0)
        so_far[i] = larger(2 * rho - 1, 0.0)
        out[i] = rho - step * so_far[i]
    first, last = 0, len(density)
    while first < last and so_far[first] == 0:
        first += 1
    while first < last and so_far[last - 1] == 0:
        last -= 1
    queue, masses, own = density[first:last], so_far[first:last], out[first:last]
    for _ in range(classes - 2):
        for i in range(len(queue)):
            mass = up_to_next_class(queue[i], masses[i])
            masses[i], own[i] = mass, larger(own[i] - step * mass, 0.0)


@inner
def _speed(density: float, law: Array) -> float:
    so_far, total = 0.0, 0.0
    for _ in range(int(law[CLASSES]) - 1):
        so_far = up_to_next_class(density, so_far)
        total += so_far
    return larger(1 - total / (law[CLASSES] - 1) / smaller(larger(density, 0.5), 1.0), 0.0)


@dataclass(frozen=True)
class Kinetic(Diagram):
    kernels = DiagramKernels(_speed, _flows, None)

    velocities: int = 5

    @property
    def classes(self) -> int:
        return self.velocities

    @property
    def update_cost(self) -> float:
        return self.velocities / 3

    @property
    def own_hesitation(self) -> None:
        return None

    def spread(self, density: Array, parameters: Parameters) -> tuple[Array, Array]:
        congested = np.maximum(density, 0.5)  # the shares are the same throughout free flow
        shares = maxwellian(congested, self.velocities)[0] / congested[..., None]
        return np.broadcast_to(speed_classes(self.velocities), shares.shape), shares

    def speed(self, density: Array, parameters: Parameters) -> Array:
        speeds, shares = self.spread(density, parameters)
        return (speeds * shares).sum(axis=-1)

    def slope(self, density: Array, parameters: Parameters) -> Array:
        flow, flow_slope = (each @ speed_classes(self.velocities) for each in maxwellian(density, self.velocities))
        return (density * flow_slope - flow) / np.maximum(density, 1e-100) ** 2

    def unbounded_waves(self, parameters: Parameters) -> str:
        return "as ρ falls to ½"

    def kinks(self, parameters: Parameters) -> Array:
        return np.full((*np.shape(parameters[0]), 1), 0.5)


def diagram(velocities: int) -> Diagram:
    return Kinetic(velocities)
