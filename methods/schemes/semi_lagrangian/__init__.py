"""The semi-Lagrangian scheme for BGK, which follows the cars of each w along their own paths.

`classes` chooses those values of w, and `stepping` moves the cars.
"""

import numpy as np

from ...arrays import Array
from ...errors import SolveError
from ...models.cells import EMPTY, EMPTY_SPEED, GHOSTS, NEGATIVE, PACE
from ...models.compiling import is_loaded
from ...models.equilibria.registry import realised
from ...models.initial import Batch
from ...models.model import Model
from ...progress import checkpoint
from ..boundary_conditions import margins
from ..discretisation import Discretisation
from ..failures import broken, step_too_long
from ..marching import BROKEN_STATE, DONE, PAUSED, STEP_TOO_LONG
from ..scheme import Outputs, Scheme
from .classes import classes_of, initial_classes
from .stepping import CURSOR_SIZE, END, FIRST, GUARD, SCRATCH_ROWS, UPDATES, Grid, advance

# Traffic this much thinner than any in the data is what numerical diffusion has leaked into a vacuum.
_LEAK = 1e-6


class SemiLagrangian(Scheme):
    """A flux-form semi-Lagrangian scheme with limited lines (van Leer, 1977), for each class of cars."""

    name = "semi-lagrangian"
    order = 2
    rough_order = 2 / 3  # that of a second-order scheme at a linear wave
    cfl_limit = 1.0
    default_cfl = 0.65  # above ⅔, the limiter lets a shock overshoot
    family = "semi-lagrangian"

    def decline(self, equations: Model) -> str | None:
        if equations.has_class_form:
            return None
        return (
            f"{self.name} cannot take model {equations.name}: it moves the classes of cars of bgk. Use another scheme"
        )

    def has_w_grid(self, problem: Discretisation) -> bool:
        return classes_of(problem.equations).has_grid

    def w_nodes(self, problem: Discretisation) -> int:
        classes = classes_of(problem.equations)
        return classes.nodes if classes.has_grid else max(classes.total, 2)

    def margins(self, problem: Discretisation) -> tuple[int, int]:
        return margins(problem)

    def work_per_step(self, problem: Discretisation) -> int:
        return self.grid_cells(problem) * classes_of(problem.equations).total

    def prepare(self, problem: Discretisation, coupled: bool) -> None:
        if not is_loaded(advance):
            rows = np.empty((0, 0))
            advance(np.empty((0, 0, 0)), rows, rows, rows, 0.0, self._grid(problem), (rows, rows))

    def march(self, problem: Discretisation, batch: Batch, out: Outputs, xi: Array, first: int, coupled: bool) -> int:
        before, laws, grid = self.margins(problem)[0], problem.equations.laws(batch), self._grid(problem)
        masses, w = initial_classes(problem, batch, xi, self.margins(problem))
        cursors, g = _cursors(masses, problem.is_periodic), np.pad(masses, [(0, 0), (0, 0), (GHOSTS, GHOSTS)])
        work = np.zeros(g.shape[1:]), np.zeros((SCRATCH_ROWS, g.shape[2]))
        inside, road = g[..., GHOSTS:-GHOSTS], slice(before, before + problem.cells)
        start, equilibrium = masses.sum(axis=1), realised(problem.case.model, batch.parameters)
        expected = self.expected_steps(problem) * self.work_per_step(problem) / max(out.times[-1], 1e-300)
        for index, (earlier, until) in enumerate(zip([0.0, *out.times], out.times, strict=False)):
            status, done = PAUSED, 0.0
            while status != DONE:
                status, member, time, speed = advance(g, w, laws, cursors, until, grid, work)
                last, done = done, member * (until - earlier) + max(time - earlier, 0)
                checkpoint((done - last) * expected)
                if status == STEP_TOO_LONG:
                    raise step_too_long(problem, time, speed, self.cfl_limit)
                if status == BROKEN_STATE or (status == DONE and not inside.min() >= NEGATIVE):
                    raise _breakdown(problem, inside, time or until, xi, first)
            density = inside.sum(axis=1)
            speeds = (w[:, None] @ inside)[:, 0] / (density + EMPTY) - equilibrium.hesitation(np.abs(density))
            _fill_vacuum(speeds, density, start, until * laws[:, PACE] / problem.dx, laws[:, EMPTY_SPEED])
            out.density[:, index], out.velocity[:, index] = density[:, road], speeds[:, road]
        return int(cursors[:, UPDATES].sum())

    def _grid(self, problem: Discretisation) -> Grid:
        steps = float(self.courant(problem)), self.cfl_limit, float(problem.dt or 0)
        own = classes_of(problem.equations).own
        return Grid(problem.dx, problem.is_periodic, *steps, own, float(self.values_per_call))


def _breakdown(problem: Discretisation, masses: Array, time: float, xi: Array, first: int) -> SolveError:
    member, _, cell = np.argwhere(~(np.isfinite(masses) & (masses >= NEGATIVE)))[0]
    what, cell = "negative or non-finite" + problem.equations.other_breakdown, cell - margins(problem)[0]
    return broken(
        problem, what, time, min(max(cell, 0), problem.cells - 1), xi[member], f"realisation {first + member}"
    )


def _cursors(masses: Array, is_periodic: bool) -> Array:
    """At t = 0, with the stretch of cells that differ from a neighbour."""
    members, _, cells = masses.shape
    cursors, differs = np.zeros((members, CURSOR_SIZE)), np.asarray(np.diff(masses).any(axis=1) | is_periodic)
    first = np.argmax(differs, axis=1) + 1 - GUARD
    end = np.where(differs.any(axis=-1), cells - np.argmax(differs[:, ::-1], axis=1) - 1, 0) + GUARD
    cursors[:, FIRST], cursors[:, END] = GHOSTS + np.maximum(first, 0), GHOSTS + np.minimum(end, cells)
    return cursors


def _fill_vacuum(speeds: Array, density: Array, start: Array, age: Array, free_speed: Array) -> None:
    """Give an empty road the free speed, and a vacuum that has opened the slope 1/t from the cars behind it.

    `start` is the density at t = 0, and `age` is t in cells at the free speed.
    """
    is_empty = density <= _LEAK * start.min(axis=1, keepdims=True, where=start > 0, initial=1.0) + 1e20 * EMPTY
    for k in np.flatnonzero(is_empty.any(axis=1)):
        empty, taken = np.flatnonzero(is_empty[k]), np.flatnonzero(~is_empty[k])
        if is_empty[k].all() or start[k].min() <= 1e20 * EMPTY:
            speeds[k, empty] = free_speed[k]
        else:
            behind = taken[np.searchsorted(taken, empty) - 1]
            speeds[k, empty] = speeds[k, behind] + (empty - behind) % len(is_empty[k]) / age[k]
