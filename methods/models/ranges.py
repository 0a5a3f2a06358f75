"""Bounds over all realisations of a case, found without building a grid."""

from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.distributions import support
from ...cases.shapes import Riemann
from .equilibria.registry import equilibrium_of


class Ranges(NamedTuple):
    w_low: float  # of every v + h(ρ) that the kinetic model reaches
    w_high: float
    wave_speed: float  # the fastest ARZ wave at t = 0
    equilibrium_speed: float  # the highest V(ρ) at t = 0


def starts_maxwellian(case: Case) -> bool:
    """BGK starts from its Maxwellian if every speed is `equilibrium`, and otherwise from one speed a cell."""
    return equilibrium_of(case.model).classes > 0 and all(v == "equilibrium" for v in case.initial.velocities)


def case_ranges(case: Case) -> Ranges:
    shape, model = case.initial, case.model
    if isinstance(shape, Riemann):
        states = [(support(side.density), [side.velocity]) for side in (shape.left, shape.right)]
    else:
        states = [(shape.density_range, shape.velocities)]
    equilibrium = equilibrium_of(model, np.array(support(model.gamma))[:, None])
    reached, wave_speed, free_speed = [], 0.0, 0.0
    for density_range, velocities in states:
        rho = np.linspace(density_range[0], density_range[1], 65).clip(0, 1)
        h, at_equilibrium = equilibrium.hesitation(rho), equilibrium.speed(rho)
        free_speed = max(free_speed, at_equilibrium.max())
        for velocity in velocities:
            for v in [at_equilibrium] if isinstance(velocity, str) else support(velocity):
                reached.append(v + h)
                wave_speed = max(wave_speed, np.max(v), np.abs(v - rho * equilibrium.hesitation_slope(rho)).max())
        if starts_maxwellian(case):
            reached += equilibrium.attracting_w(rho)
    if model.relaxes:
        reached += equilibrium.attracting_w(np.linspace(0, 1, 65))
    return Ranges(float(np.min(reached)), float(np.max(reached)), float(wave_speed), float(free_speed))
