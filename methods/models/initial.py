"""Initial cell averages of a batch of realisations."""

from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.shapes import Riemann, Sine, Table
from ..arrays import Array
from .equilibria.registry import equilibrium_of


class Batch(NamedTuple):
    """Deterministic problems, one in each row."""

    density: Array
    momentum: Array  # q = ρ (v + h)
    gamma: Array
    epsilon: Array


def speed_of(case: Case, values: dict[str, Array], prefix: str, density: Array) -> Array:
    """The speed of the state `prefix` as a column, or V of `density` where the case asks for equilibrium."""
    if prefix + "velocity" in values:
        return values[prefix + "velocity"][:, None]
    return equilibrium_of(case.model).speed(density)


def initial_batch(case: Case, xi: Array, edges: Array) -> Batch:
    values, shape = case.values(xi), case.initial
    column = {name: value[:, None] for name, value in values.items()}
    equilibrium = equilibrium_of(case.model, None if isinstance(case.model.gamma, float) else column["gamma"])

    def momentum_of(density: Array, speed: Array) -> Array:
        return density * (speed + equilibrium.hesitation(density))

    if isinstance(shape, Riemann):
        position = shape.position if isinstance(shape.position, float) else column["position"]
        left_share = np.atleast_2d(np.clip((position - edges[:-1]) / np.diff(edges), 0, 1))
        rho_l, rho_r = column["left.density"], column["right.density"]
        q_l = momentum_of(rho_l, speed_of(case, values, "left.", rho_l))
        q_r = momentum_of(rho_r, speed_of(case, values, "right.", rho_r))
        density, momentum = _blend(left_share, rho_l, rho_r), _blend(left_share, q_l, q_r)
    else:
        speed = None
        if isinstance(shape, Sine):
            waves = shape.waves if isinstance(shape.waves, float) else column["waves"]
            phase = waves * ((edges[1:] + edges[:-1]) / 2 - edges[0]) / case.road.length
            average = np.sin(2 * np.pi * phase) * np.sinc(waves / (len(edges) - 1))
            density = np.clip(column["mean"] + column["amplitude"] * average, 0, 1)
        elif isinstance(shape, Table):
            profile = shape.profile
            density = column["scale"] * linear_averages(np.array(profile.x), np.array(profile.density), edges)
            if profile.velocity:
                speed = linear_averages(np.array(profile.x), np.array(profile.velocity), edges)
        else:
            density = np.repeat(column["density"], len(edges) - 1, axis=1)
        momentum = momentum_of(density, speed_of(case, values, "", density) if speed is None else speed)
    return Batch(density, momentum, values["gamma"], values["epsilon"])


def _blend(left_share: Array, left: Array, right: Array) -> Array:
    if len(left_share) == 1:
        return np.hstack([left, right]) @ np.vstack([left_share, 1 - left_share])
    return left_share * left + (1 - left_share) * right


def linear_averages(x: Array, y: Array, edges: Array) -> Array:
    """The exact cell averages of the broken line through (x, y)."""
    knots = np.union1d(x[(x > edges[0]) & (x < edges[-1])], edges)
    heights = np.interp(knots, x, y)
    areas = np.diff(knots) * (heights[1:] + heights[:-1]) / 2
    return np.add.reduceat(areas, np.searchsorted(knots, edges[:-1])) / np.diff(edges)
