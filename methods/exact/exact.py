"""The exact solution's statistics, for Riemann problems without relaxation and for constant states."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...cases.shapes import Constant, Riemann
from ..arrays import Array, Fields
from ..errors import require_whole
from ..limits import Cost, as_float
from ..method import Method, Order, Outcome
from ..models.initial import speed_of
from ..parallel import map_local
from ..problem import Problem
from ..schemes.realisations import Ensemble
from ..statistics.moments import ensemble_statistics
from ..statistics.points import Span, even_points, sobol_points
from ..statistics.sobol import sobol_indices
from .riemann import riemann_averages


@dataclass(frozen=True, kw_only=True)
class Exact(Method):
    """Closed-form cell averages at `samples` points of ξ: midpoints, or Sobol points for several inputs."""

    name = "exact"
    resolution = "samples"
    shares_kernel = False
    takes_steps = False
    keeps_grid = False

    samples: int = 2**16
    sobol: bool = False

    def __post_init__(self) -> None:
        require_whole("samples", self.samples, 1)

    def ladder(self, dimension: int) -> list[int]:
        return [16, 64, 256, 1024, 4096]

    def order(self, quantity: str, dimension: int) -> Order:
        return Order(1 if dimension == 1 else 0.5, reason="evenly spread points")

    def decline(self, problem: Problem) -> str | None:
        case, shape = problem.case, problem.case.initial
        if self.sobol and not case.random_inputs:
            return "Sobol indices need a random input"
        if isinstance(shape, Constant):
            return None
        if not isinstance(shape, Riemann):
            return f"there is no exact solution for shape {shape.shape!r}, only for 'riemann' and 'constant'"
        if case.road.boundary == "periodic":
            return "a periodic road has a second jump at its ends, and no exact solution once the waves meet"
        if problem.equations.is_kinetic:
            return "bgk has no exact Riemann solution: faster cars overtake at a contact, which arz forbids"
        if problem.relaxes:
            return "there is no exact Riemann solution with relaxation; it needs epsilon = inf, or model lwr"
        return None

    def cost(self, problem: Problem) -> Cost:
        outputs, samples = len(problem.t) * as_float(problem.cells), as_float(self.samples)
        return Cost(0, 8 * (60 * outputs + 200 * samples), 2e-8 * samples * outputs, "Lower samples or cells")

    def prepare(self, problem: Problem) -> None:
        even_points(2, problem.dimension)
        riemann_averages(np.empty((0, 6)), np.empty(0), 0.0, np.empty((0, 0)), np.empty((0, 0)))

    def run(self, problem: Problem) -> Outcome:
        count = self.samples if problem.case.random_inputs else 1
        values, edges = problem.case.values(even_points(count, problem.dimension)), problem.edges
        if isinstance(problem.case.initial, Constant):
            cell = ensemble_statistics(problem.case, _constant(problem, values, 1))
            fields = {name: np.repeat(value, problem.cells, axis=-1) for name, value in cell.items()}
        else:
            states, width = _riemann_states(problem, values), max(2**19 // count, 1)

            def summarise(first: int) -> Fields:
                block = _riemann(problem, states, values["gamma"], edges[first : first + width + 1])
                return ensemble_statistics(problem.case, block)

            parts = list(map_local(summarise, range(0, problem.cells, width)))
            fields = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
        if self.sobol:
            points, mean = partial(sobol_points, 0), fields["density_mean"]
            fields |= sobol_indices(problem, points, Span(0, 0, count), mean, exact_ensemble)[0]
        return Outcome(fields, 0)


def exact_ensemble(problem: Problem, xi: Array) -> Ensemble:
    values = problem.case.values(xi)
    if isinstance(problem.case.initial, Constant):
        return _constant(problem, values, problem.cells)
    return _riemann(problem, _riemann_states(problem, values), values["gamma"], problem.edges)


def _constant(problem: Problem, values: dict[str, Array], cells: int) -> Ensemble:
    """The density stays, and the speed relaxes to V(ρ)."""
    rho = values["density"][:, None]
    final = problem.equilibrium.speed(rho)
    start = final if problem.equations.is_scalar else speed_of(problem.case, values, "", rho)
    speed = np.where(rho > 0, final + (start - final) * np.exp(-problem.t / values["epsilon"][:, None]), 1.0)
    along = np.ones((1, len(problem.t), cells))
    return Ensemble(rho[..., None] * along, speed[..., None] * along, values["gamma"], 0)


def _riemann_states(problem: Problem, values: dict[str, Array]) -> Array:
    """LWR is ARZ with γ = 1 and w = 1."""
    is_lwr, parts = problem.equations.is_scalar, [values["position"]]
    for side in ("left.", "right."):
        rho = values[side + "density"]
        parts += [
            rho,
            problem.equilibrium.speed(rho) if is_lwr else speed_of(problem.case, values, side, rho[:, None])[:, 0],
        ]
    return np.stack([*parts, np.ones_like(values["gamma"]) if is_lwr else values["gamma"]], axis=1)


def _riemann(problem: Problem, states: Array, gamma: Array, edges: Array) -> Ensemble:
    density, velocity = np.empty((2, len(problem.t), len(states), len(edges) - 1))
    for index, time in enumerate(problem.t):
        riemann_averages(states, edges, float(time), density[index], velocity[index])
    return Ensemble(np.ascontiguousarray(density.swapaxes(0, 1)), velocity.swapaxes(0, 1), gamma, 0)
