"""The Lagrangian scheme: cells that move with the cars, which is the follow-the-leader model with a platoon in each.

`layout` makes the cells, `stepping` moves them, `boundaries` lets cars in and out at prescribed ends, and `remap`
reads the cells off on the fixed grid.
"""

import math

import numpy as np

from ....cases.schema.distributions import support
from ....cases.schema.initial_conditions import Constant, Riemann
from ....cases.schema.jamiton import Jamiton
from ...arrays import Array
from ...models.compiling import is_loaded
from ...models.equilibria.registry import realised
from ...models.initial import Batch, initial_batch
from ...models.model import Model
from ...models.stability import windows_of
from ...progress import checkpoint
from ..boundary_conditions import add_ends, margins, series_of
from ..discretisation import Discretisation
from ..failures import broken, step_too_long
from ..marching import BROKEN_STATE, PAUSED, STEP_TOO_LONG
from ..scheme import Outputs, Scheme
from .cars import UPDATES, Road, Stretches, empty_cars, enlarged
from .layout import SPARE_CELLS
from .stepping import CROWDED, drive


class Lagrangian(Scheme):
    """Second-order upwinding in mass coordinates, where ARZ's first-order scheme is the follow-the-leader model
    (Aw, Klar, Materne and Rascle, 2002), with a conservative remap for the output."""

    name = "lagrangian"
    order = 2
    # Contacts stay sharp, and a fan converges like Δx log Δx. The least order is that of a jump in a triangular
    # queue, which is a linear wave.
    rough_order = 2 / 3
    cfl_limit = 1.0
    default_cfl = 0.9
    family = "lagrangian"
    is_sharp = True

    def decline(self, equations: Model) -> str | None:
        if not equations.has_lagrangian_form:
            reason = "its steps solve the equations of arz and lwr"
            if equations.is_kinetic:
                reason = "cars at one place have several speeds, so no cell can move with them all"
            return f"lagrangian cannot take model {equations.name}: {reason}. Use llf or muscl"
        return None

    def margins(self, problem: Discretisation) -> tuple[int, int]:
        """On an open road, every car that can reach it in time. No wave travels forward past a car.

        Where cars keep entering, they leave as far ahead as on the fixed grid.
        """
        if _is_ring(problem):
            return 0, 0
        equations, road = problem.equations, problem.case.road
        speed = equations.ranges.top_speed if equations.is_scalar else equations.ranges.speed_high
        before = math.ceil(min(speed * equations.pace * road.final_time / problem.dx, 1e100)) + 2
        return 0 if road.upstream else before, margins(problem)[1] if road.ends else 1

    def work_per_step(self, problem: Discretisation) -> int:
        """Of a Riemann problem on an open road, the uniform right side is one cell."""
        road, shape = problem.case.road, problem.case.initial
        is_half = isinstance(shape, Riemann) and not (problem.is_periodic or road.ends)
        idle = (road.end - support(shape.position)[1]) / road.length if is_half else 0  # type: ignore[union-attr]
        return self.grid_cells(problem) - int(idle * problem.cells)

    def expected_steps(self, problem: Discretisation) -> float:
        """Cells that are compressed get shorter, and waves cross them sooner."""
        equations, ranges = problem.equations, problem.equations.ranges
        squeeze = min(ranges.density_high / max(ranges.density_low, 1e-9), 4) ** 0.5
        speed = equations.largest_lag * squeeze
        speed = max(speed, 1.0 if problem.case.road.ends else 0.5)
        step = problem.dt or self.courant(problem) * problem.dx / (speed * equations.pace)
        return float(problem.t[-1] / step) + len(problem.t)

    def initial(self, problem: Discretisation, xi: Array) -> Batch:
        """Averages between the data's jumps, so that each jump starts on an edge."""
        case, edges = problem.case, problem.edges
        if isinstance(case.initial, Constant):
            edges = edges[[0, -1]]
        elif isinstance(case.initial, Riemann):  # the two states are those of a cell on either side of the road
            edges = case.road.start + case.road.length * np.array([-1.0, 0.0, 1.0, 2.0])
        elif isinstance(case.base_shape, Riemann):
            edges, _ = _with_edge_at_jump(problem, xi)
        elif isinstance(case.base_shape, Jamiton):
            cells = -(-problem.cells // case.base_shape.waves) * case.base_shape.waves
            edges = case.values(xi)["position"][:, None] + np.linspace(0, case.road.length, cells + 1)
        return initial_batch(case, xi, edges)

    def prepare(self, problem: Discretisation, coupled: bool) -> None:
        if not is_loaded(drive):
            rows, out = np.empty((0, 0)), np.empty((0, 0, 0))
            outputs = Outputs(problem.t, out, out, np.empty((0, 0, 0, 0)), np.empty((0, 0, 0, 0), np.float32))
            stretches = Stretches(np.empty(0), rows, rows, rows, False, np.empty(0, dtype=np.int64))
            drive(empty_cars(0), stretches, rows, out, self._road(problem), outputs)

    def march(self, problem: Discretisation, batch: Batch, out: Outputs, xi: Array, first: int, coupled: bool) -> int:
        equations, laws = problem.equations, problem.equations.laws(batch)
        stretches = self._stretches(problem, batch, xi)
        add_ends(problem, batch, laws)
        equilibrium = realised(problem.case.model, batch.parameters)
        if equations.is_scalar:  # LWR is the case w = V(0), h = V(0) − V
            stretches = stretches._replace(momentum=stretches.density * equilibrium.speed(np.zeros(1)))
        windows = windows_of(equilibrium) if out.shares.size else np.empty((1, 0, 3))
        cars = empty_cars(self.grid_cells(problem) + stretches.lengths.shape[1] + SPARE_CELLS)
        road = self._road(problem)
        status, done, expected = PAUSED, 0.0, self.expected_steps(problem) * self.work_per_step(problem)
        while status in (PAUSED, CROWDED):
            cars = enlarged(cars) if status == CROWDED else cars
            status, member, time, detail = drive(cars, stretches, laws, windows, road, out)
            before, done = done, member + time / max(out.times[-1], 1e-300)
            checkpoint((done - before) * expected)
            if status == STEP_TOO_LONG:
                raise step_too_long(problem, time, detail, self.cfl_limit)
            if status == BROKEN_STATE:
                cell = int(np.clip(np.nan_to_num((detail - road.start) / road.dx), 0, problem.cells - 1))
                raise broken(problem, "negative or non-finite", time, cell, xi[member], f"realisation {first + member}")
        return int(cars.cursor[UPDATES])

    def _road(self, problem: Discretisation) -> Road:
        road, steps = problem.case.road, (float(self.courant(problem)), float(problem.dt or 0))
        # A scalar law takes only the density of a series.
        series = (series_of(end)[: 2 if problem.equations.is_scalar else 3] for end in (road.upstream, road.downstream))
        leaving = road.end + self.margins(problem)[1] * problem.dx if road.ends else math.inf
        grid = road.start, road.length, problem.dx, _is_ring(problem)
        return Road(*grid, *steps, float(self.values_per_call), next(series), next(series), leaving)

    def _stretches(self, problem: Discretisation, batch: Batch, xi: Array) -> Stretches:
        case, shape, members = problem.case, problem.case.initial, len(xi)
        before, after = (cells * problem.dx for cells in self.margins(problem))
        start, fields = np.full(members, case.road.start - before), batch[:2]
        lengths = np.full(batch.density.shape, case.road.length / batch.density.shape[1])
        jumps = np.full(members, -1, dtype=np.int64)
        if case.field and isinstance(case.base_shape, Riemann):
            edges, nearest = _with_edge_at_jump(problem, xi)
            lengths, jumps = np.diff(edges), nearest - problem.is_periodic  # an open road gets a stretch before it
        if isinstance(shape, Riemann):
            position = case.values(xi)["position"]
            is_bounded = problem.is_periodic or case.road.ends
            right = case.road.end + after - position if is_bounded else np.full(members, after)
            lengths, fields = np.stack([position - start, right], axis=1), [each[:, ::2] for each in fields]
        elif isinstance(shape, Constant):
            lengths += before + after
        elif isinstance(case.base_shape, Jamiton):
            start = case.values(xi)["position"]
        elif not problem.is_periodic:  # beyond a prescribed end the stretch has no length, and so no cars
            lengths = np.hstack([np.full((members, 1), before), lengths, np.full((members, 1), after)])
            fields = [np.hstack([batch.ends[:, [a]], fields[a], batch.ends[:, [a + 2]]]) for a in range(2)]
        density, momentum = map(np.ascontiguousarray, fields)
        are_constant = isinstance(shape, Riemann | Constant)
        return Stretches(np.ascontiguousarray(start), lengths, density, momentum, are_constant, jumps)


def _with_edge_at_jump(problem: Discretisation, xi: Array) -> tuple[Array, Array]:
    """Each realisation's edges, with the nearest inner one moved onto the jump; and that edge's index."""
    road, sliver = problem.case.road, 1e-6 * problem.dx  # a jump at an end must leave a cell with an average
    position = np.clip(problem.case.values(xi)["position"], road.start + sliver, road.end - sliver)
    nearest = np.rint((position - road.start) / problem.dx).astype(np.int64).clip(1, problem.cells - 1)
    return np.where(np.arange(problem.cells + 1) == nearest[:, None], position[:, None], problem.edges), nearest


def _is_ring(problem: Discretisation) -> bool:
    """No car can tell a constant state on an open road from one on a ring."""
    return problem.is_periodic or (isinstance(problem.case.initial, Constant) and not problem.case.road.ends)
