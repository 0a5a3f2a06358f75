"""Initial cell averages of a batch of realisations, and their boundary states."""

from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.schema.boundary_conditions import BoundaryCondition
from ...cases.schema.initial_conditions import Riemann, Sine, Table
from ...cases.schema.jamiton import Jamiton
from ..arrays import Array
from .equilibria.equilibrium import Equilibrium
from .equilibria.registry import equilibrium_of, parameters_of, realised

Values = dict[str, Array]


class Batch(NamedTuple):
    """Deterministic problems, one in each row. Every field may be averaged over realisations.

    A density is a fraction of the case's nominal jam density, and a speed of the realisation's own free speed.
    """

    density: Array
    momentum: Array  # q = ρ (v + h)
    parameters: Array  # a row of those of V and h
    epsilon: Array
    scales: Array  # the jam density and the free speed, over the nominal ones
    # Two columns for each end: ρ and q of the road beyond it, or if it is prescribed, the factors of `_factors`.
    ends: Array


def speed_of(case: Case, values: Values, prefix: str, density: Array) -> Array:
    """The speed of the state `prefix` as a column, or V of `density` where the case asks for equilibrium.

    The density and the speed are fractions of each realisation's own jam density and free speed.
    """
    if prefix + "velocity" in values:
        return (values[prefix + "velocity"] / values["free_speed"])[:, None]
    return realised_equilibrium(case, values).speed(density)


def realised_equilibrium(case: Case, values: Values) -> Equilibrium:
    """The laws with each realisation's parameters as columns, where those are random."""
    equilibrium = equilibrium_of(case.model)
    return equilibrium if equilibrium.is_fixed else realised(case.model, parameters_of(case.model, values))


def initial_batch(case: Case, xi: Array, edges: Array) -> Batch:
    """`edges` span the road. With a jump they may be a row for each realisation, and a jamiton's may start anywhere."""
    values, nominal = case.values(xi), case.scales
    scales = np.stack([values["jam_density"] / nominal.density, values["free_speed"] / nominal.speed], axis=1)
    averages, ends = _states(case, values, edges)
    if case.is_random("jam_density"):
        averages, ends = [each * scales[:, :1] for each in averages], ends * scales[:, :1]
    for name, end in case.road.ends.items():
        ends[:, slice(0, 2) if name == "upstream" else slice(2, 4)] = _factors(values, name, end)
    return Batch(averages[0], averages[1], parameters_of(case.model, values), values["epsilon"], scales, ends)


def _factors(values: Values, name: str, end: BoundaryCondition) -> Array:
    """What turns the end's series, or 1 if it has none, into fractions of the realisation's own scales."""
    density, speed = (values.get(f"{name}.{key}", 1.0) for key in ("density", "velocity"))
    return np.stack([density * values[f"{name}.scale"] / values["jam_density"], speed / values["free_speed"]], axis=1)


def _states(case: Case, values: Values, edges: Array) -> tuple[list[Array], Array]:
    """The averages of ρ and q, and their values at the two ends, in each realisation's own scales."""
    shape, equilibrium = case.base_shape, realised_equilibrium(case, values)
    column = {name: value[:, None] for name, value in values.items()}
    # The ends count as two more cells, of no width.
    low, high = np.concatenate([edges[..., :1], edges], axis=-1), np.concatenate([edges, edges[..., -1:]], axis=-1)
    noise = column["noise.std"] * field.averages(values["noise"], low, high) if (field := case.field) else None

    def state(density: Array, prefix: str = "", speed: Array | None = None) -> list[Array]:
        rho = np.clip(density / column["jam_density"], 0, 1)
        if noise is not None:
            rho = np.clip(rho + noise / column["jam_density"], 0, 1)
        v = speed_of(case, values, prefix, rho) if speed is None else speed / column["free_speed"]
        return [rho, rho * (v + equilibrium.hesitation(rho))]

    if isinstance(shape, Jamiton):
        rho, q, _ = np.pad(shape.waves_of(values).averages(edges), [(0, 0), (0, 0), (1, 1)], "edge")
        fields = [rho, q] if noise is None else state(rho, speed=q / rho - equilibrium.hesitation(rho))
    elif isinstance(shape, Riemann):
        position = shape.position if isinstance(shape.position, float) else column["position"]
        inside = np.atleast_2d(np.clip((position - edges[..., :-1]) / np.diff(edges), 0, 1))
        left_share = np.hstack([np.ones((len(inside), 1)), inside, np.zeros((len(inside), 1))])
        left, right = (state(column[side + "density"], side) for side in ("left.", "right."))
        fields = [_blend(left_share, *pair) for pair in zip(left, right, strict=True)]
    elif isinstance(shape, Sine):
        waves = shape.waves if isinstance(shape.waves, float) else column["waves"]
        phase = waves * ((low + high) / 2 - edges[0]) / case.road.length
        average = np.sin(2 * np.pi * phase) * np.sinc(waves * (high - low) / case.road.length)
        fields = state(column["mean"] + column["amplitude"] * average)
    elif isinstance(shape, Table):
        x, speeds = np.array(shape.profile.x), shape.profile.velocity

        def along(y: tuple[float, ...]) -> Array:
            first, last = np.interp(edges[[0, -1]], x, y)
            return np.concatenate([[first], linear_averages(x, np.array(y), edges), [last]])

        fields = state(column["scale"] * along(shape.profile.density), speed=along(speeds) if speeds else None)
    else:
        fields = [each + np.zeros_like(low) for each in state(column["density"])]
    return [each[:, 1:-1] for each in fields], np.stack([each[:, end] for end in (0, -1) for each in fields], axis=1)


def _blend(left_share: Array, left: Array, right: Array) -> Array:
    if len(left_share) == 1 == left.shape[1]:
        return np.hstack([left, right]) @ np.vstack([left_share, 1 - left_share])
    return left_share * left + (1 - left_share) * right


def linear_averages(x: Array, y: Array, edges: Array) -> Array:
    """The exact cell averages of the broken line through (x, y)."""
    knots = np.union1d(x[(x > edges[0]) & (x < edges[-1])], edges)
    heights = np.interp(knots, x, y)
    areas = np.diff(knots) * (heights[1:] + heights[:-1]) / 2
    return np.add.reduceat(areas, np.searchsorted(knots, edges[:-1])) / np.diff(edges)
