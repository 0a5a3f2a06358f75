"""Boundary conditions on the fixed grid.

Beyond an `outflow` end the road goes on as it ends. Copied ghost cells give that only until a wave leaves, so the
grid is made longer, by so much that nothing returns from its far end in time. A prescribed boundary state is
imposed weakly, by a Riemann problem with the cell next to it.
"""

import math

import numpy as np

from ...cases.schema.boundary_conditions import BoundaryCondition
from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Constant, Riemann
from ..arrays import Array
from ..models.cells import DOWNSTREAM, GHOSTS, LEAST_SPEED, UPSTREAM
from ..models.compiling import Kernel, inline, inner
from ..models.equilibria.compiled import speed_at
from ..models.equilibria.registry import realised
from ..models.initial import Batch
from .discretisation import Discretisation

# More cells, since numerical diffusion spreads a wave ahead of its true front.
_SLACK = 8


def margins(problem: Discretisation) -> tuple[int, int]:
    """The cells to add before the start and beyond the end. There are none where no wave can arrive."""
    road, shape = problem.case.road, problem.case.initial
    if problem.is_periodic or len(road.ends) == 2:
        return 0, 0
    calm = [0.0, 0.0]  # the distance from each end to the first place where the road differs
    if isinstance(shape, Riemann):
        calm = [support(shape.position)[0] - road.start, road.end - support(shape.position)[1]]
    elif isinstance(shape, Constant):
        calm = [road.length if road.ends else math.inf] * 2
    speeds = [max(speed, 0.0) * problem.equations.pace for speed in problem.equations.reach]

    def margin(distance: float, outward: float, inward: float) -> int:
        beyond = outward * road.final_time - distance
        if distance > 0 and beyond <= 1e-9 * distance:
            return 0
        return _SLACK + math.ceil(min(max(beyond, 0) * inward / (inward + outward + 1e-300) / problem.dx, 1e100))

    before, after = margin(calm[0], *speeds), margin(calm[1], *reversed(speeds))
    return 0 if road.upstream else before, 0 if road.downstream else after


def lengthened(batch: Batch, before: int, after: int) -> tuple[Array, Array]:
    """ρ and q with the margins' cells."""
    if not before + after:
        return batch.density, batch.momentum
    density, momentum = (
        np.hstack([np.repeat(batch.ends[:, [a]], before, axis=1), inside, np.repeat(batch.ends[:, [a + 2]], after, 1)])
        for a, inside in enumerate(batch[:2])
    )
    return density, momentum


def series_of(end: BoundaryCondition | None) -> Array:
    """Rows of t, density and, unless it is at equilibrium, speed. An end that is not prescribed has no columns."""
    if end is None:
        return np.empty((2, 0))
    if end.series:
        return np.array([row for row in (end.series.t, end.series.density, end.series.velocity) if row], dtype=float)
    return np.ones((2 if end.velocity == "equilibrium" else 3, 1))


def add_ends(problem: Discretisation, batch: Batch, laws: Array) -> None:
    """Put the boundary states' factors into the laws, and let the step allow for their waves."""
    road, equilibrium = problem.case.road, realised(problem.case.model, batch.parameters)
    for end, index, factors in (
        (road.upstream, UPSTREAM, batch.ends[:, :2]),
        (road.downstream, DOWNSTREAM, batch.ends[:, 2:]),
    ):
        if end:
            laws[:, index : index + 2], highest = factors, series_of(end).max(axis=1)
            rho = np.clip(factors[:, 0] * highest[1], 0, 1)
            waves = problem.equations.boundary_wave_speed(equilibrium, rho[:, None], factors[:, 1:] * highest[2:].sum())
            laws[:, LEAST_SPEED] = np.maximum(laws[:, LEAST_SPEED], waves.max(axis=-1))


@inner
def state_at(series: Array, index: int, law: Array, t: float) -> tuple[float, float]:
    """The prescribed density and speed. `index` is that of the end's factors in `law`."""
    low, high = 0, series.shape[1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if series[0, middle] <= t else (low, middle)
    share = min(max((t - series[0, low]) / (series[0, high] - series[0, low]), 0.0), 1.0) if high > low else 0.0
    density = min(max(law[index] * (series[1, low] + share * (series[1, high] - series[1, low])), 0.0), 1.0)
    if len(series) == 2:
        return density, speed_at(density, law)
    return density, max(law[index + 1] * (series[2, low] + share * (series[2, high] - series[2, low])), 0.0)


def both_ends(end_excess: Kernel) -> Kernel:
    """(u, upstream, downstream, law, t): the model's `end_excess` at each end, or zeros where none is prescribed."""

    @inner
    def at_end(u: Array, series: Array, index: int, law: Array, t: float) -> tuple:
        density, speed = state_at(series, index, law, t)
        return end_excess(
            u, GHOSTS if index == UPSTREAM else u.shape[1] - GHOSTS - 1, index == UPSTREAM, density, speed, law
        )

    @inline
    def excess(u: Array, upstream: Array, downstream: Array, law: Array, t: float) -> tuple:
        return (
            at_end(u, upstream, UPSTREAM, law, t) if upstream.shape[1] else (0.0, 0.0),
            at_end(u, downstream, DOWNSTREAM, law, t) if downstream.shape[1] else (0.0, 0.0),
        )

    return excess


@inline
def exchange_at_ends(u: Array, excess: tuple, ratio: float) -> None:
    """With copied ghost cells, `transport` gave each end its cell's own flux. This adds the rest."""
    for a in range(min(len(u), 2)):
        u[a, GHOSTS] += ratio * excess[0][a]
        u[a, u.shape[1] - GHOSTS - 1] -= ratio * excess[1][a]
