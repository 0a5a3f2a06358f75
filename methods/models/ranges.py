"""Bounds over all realisations of a case, found without building a grid. Each counts in its own scales."""

from typing import Any, NamedTuple

import numpy as np

from ...cases import Case
from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Noisy, Riemann
from .caching import for_each_case
from .equilibria.registry import equilibrium_of, extremes_of


class Ranges(NamedTuple):
    w_low: float  # of every v + h(ρ) that the kinetic model reaches
    w_high: float
    wave_speed: float  # the fastest ARZ wave of the data
    equilibrium_speed: float  # the highest V(ρ) of the data
    density_low: float  # of the data
    density_high: float
    speed_low: float  # of the mean speed under ARZ, at any time
    speed_high: float
    hesitation_high: float  # likewise
    top_speed: float  # V(0), and at least the free speed


def starts_maxwellian(case: Case) -> bool:
    """BGK starts from its Maxwellian if every speed is `equilibrium`, and otherwise from one speed a cell."""
    return equilibrium_of(case.model).classes > 0 and all(v == "equilibrium" for v in case.initial.velocities)


def _fractions(ends: tuple[float, float], scale: Any) -> tuple[float, float]:
    low, high = support(scale)
    return ends[0] / high, ends[1] / low


@for_each_case
def case_ranges(case: Case) -> Ranges:
    shape, model = case.base_shape, case.model
    if isinstance(shape, Riemann):
        states = [(support(side.density), [side.velocity]) for side in (shape.left, shape.right)]
    else:
        states = [(shape.density_range, shape.velocities)]
    if isinstance(case.initial, Noisy):
        states = [(case.initial.widened(densities), velocities) for densities, velocities in states]
    states += [(end.density_range, end.velocities) for end in case.road.ends.values()]
    equilibrium = extremes_of(model)
    densities, speeds, given, attracting, wave_speed = [], [], [], [], 0.0
    for density_range, velocities in states:
        rho = np.linspace(*_fractions(density_range, model.jam_density), 65).clip(0, 1) + 0 * equilibrium.parameters[0]
        densities.append(rho)
        for velocity in velocities:
            is_stated = not isinstance(velocity, str)
            for v in _fractions(support(velocity), model.free_speed) if is_stated else [equilibrium.speed(rho)]:
                speeds.append(v + 0 * rho)
                given.append(v + equilibrium.hesitation(rho))
                wave_speed = max(wave_speed, np.max(v), np.abs(v - rho * equilibrium.hesitation_slope(rho)).max())
        if starts_maxwellian(case):
            attracting += equilibrium.attracting_w(rho)
    # ARZ keeps w at most, and v at least, what the data have. Cars reach their w only behind an empty stretch.
    low, high, top = np.min(speeds), np.max(given if np.min(densities) == 0 else speeds), np.max(given)
    top_speed = max((free := equilibrium.speed(0 * equilibrium.parameters[0])).max(), 1.0)
    if model.relaxes:
        # Under a singular hesitation, traffic stands where h has grown to the highest w of the data.
        densest = equilibrium.density_at(top + 0 * free, 1.0) if equilibrium.is_singular else 1 + 0 * free
        rho = densest * np.linspace(0, 1, 65)
        attracting += equilibrium.attracting_w(rho)
        low, high, top = (
            0.0,
            max(high, top_speed),
            max(top, np.max(equilibrium.speed(rho) + equilibrium.hesitation(rho))),
        )
    reached, free_speed = given + attracting, max(equilibrium.speed(rho).max() for rho in densities)
    bounds = np.min(reached), np.max(reached), wave_speed, free_speed, np.min(densities), np.max(densities)
    return Ranges(*map(float, (*bounds, low, high, top - low, top_speed)))
