"""The equilibria as the kernels ask for them: a row of cells at a time, chosen by `law` outside the loops."""

from ...arrays import Array
from ..cells import CLASSES, EQUILIBRIUM, fill_row
from ..compiling import inner
from . import greenshields
from .kinetic import Kinetic, kinetic_shares

KINETIC = Kinetic.code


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


@inner
def equilibrium_speeds(density: Array, law: Array, out: Array, scratch: Array) -> None:
    """V(ρ) in `out`. The rows of `scratch` from 3 on are overwritten."""
    if law[EQUILIBRIUM] != KINETIC:
        for i in range(len(density)):
            out[i] = greenshields.speed(density[i])
        return
    classes, shares = int(law[CLASSES]), scratch[4:]
    kinetic_shares(density, classes, shares, scratch[3])
    fill_row(out, 0.0)
    for j in range(1, classes):
        speed = j / (classes - 1)
        for i in range(len(density)):
            out[i] += speed * shares[j, i]
