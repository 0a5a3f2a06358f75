"""Right ARZ solvers that share no numerics with the kernels. They are written as a user would write them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cases.schema.initial_conditions import Riemann, Sine
from ...methods.arrays import Array
from ...methods.problem import Problem
from ...methods.schemes.realisations import Ensemble
from ...methods.statistics.points import even_points
from ..references import spectral

_COURANT = 0.9


@dataclass
class Quadrature:
    """Equally likely realisations at evenly spread points of ξ."""

    nodes: int = 32

    resolution = "nodes"
    ladder = (4, 8, 16, 32)
    order = 1

    def solve(self, problem: Problem) -> dict[str, Any]:
        return problem.statistics(self.simulate(problem, even_points(self.nodes, problem.dimension)))

    def simulate(self, problem: Problem, xi: Array) -> Ensemble:
        raise NotImplementedError


class PseudoSpectral(Quadrature):
    name = "pseudo-spectral"

    def simulate(self, problem: Problem, xi: Array) -> Ensemble:
        return spectral.simulate(problem, xi)


class FiniteVolumes(Quadrature):
    """First order, with Greenshields' speed, from values at the cell centres. A subclass gives the flux."""

    def decline(self, problem: Problem) -> str | None:
        case = problem.case
        is_plain = not (case.units or case.road.ends or case.is_random("gamma"))
        if is_plain and case.model.equilibrium == "greenshields" and isinstance(case.initial, Riemann | Sine):
            return None if problem.model == "arz" else "it solves arz"
        return "it takes scaled Riemann or sine data, greenshields and a fixed gamma"

    def simulate(self, problem: Problem, xi: Array) -> Ensemble:
        values = {name: value[:, None] for name, value in problem.case.values(xi).items()}
        gamma, time, outputs = float(values["gamma"][0, 0]), 0.0, []
        rho, v = _initial(problem, values)
        q = rho * (v + rho**gamma)
        with_ghosts = np.arange(-1, problem.cells + 1)
        with_ghosts = with_ghosts % problem.cells if problem.is_periodic else with_ghosts.clip(0, problem.cells - 1)
        for end in problem.t:
            while time < end:
                rho, q = rho.take(with_ghosts, axis=1), q.take(with_ghosts, axis=1)
                h = rho**gamma
                v = q / rho - h
                fastest = max(v.max(), (gamma * h - v).max(), 1 - rho.min() if problem.relaxes else 1e-3)
                dt = min(_COURANT * problem.dx / fastest, end - time)
                rho, q = self.step(rho, q, v, h, gamma, dt / problem.dx)
                if problem.relaxes:
                    settled = rho * (1 - rho + rho**gamma)
                    q = settled + (q - settled) * np.exp(-dt / values["epsilon"])
                time += dt
            outputs.append((rho, q / rho - rho**gamma))
        density, velocity = np.transpose(outputs, (1, 2, 0, 3))
        return Ensemble(density, velocity, values["gamma"][:, 0], 0)

    def step(self, rho: Array, q: Array, v: Array, h: Array, gamma: float, ratio: float) -> tuple[Array, Array]:
        """From cells with a ghost at each end to the inner cells, one step of `ratio` Δx later."""
        of_rho, of_q = self.flux(rho, q, v, h, gamma)
        return rho[:, 1:-1] - ratio * np.diff(of_rho), q[:, 1:-1] - ratio * np.diff(of_q)

    def flux(self, rho: Array, q: Array, v: Array, h: Array, gamma: float) -> tuple[Array, Array]:
        raise NotImplementedError


def _initial(problem: Problem, values: dict[str, Array]) -> tuple[Array, Array]:
    if isinstance(problem.case.initial, Sine):
        phase = values["waves"] * (problem.x - problem.edges[0]) / problem.case.road.length
        rho = values["mean"] + values["amplitude"] * np.sin(2 * np.pi * phase)
        return rho, np.broadcast_to(values["velocity"], rho.shape) if "velocity" in values else 1 - rho
    left, right = (values[f"{side}.density"] for side in ("left", "right"))
    is_left = problem.x < values["position"]
    speeds = values.get("left.velocity", 1 - left), values.get("right.velocity", 1 - right)
    return np.where(is_left, left, right), np.where(is_left, *speeds)


class LaxFriedrichs(FiniteVolumes):
    """With the fastest wave's viscosity everywhere, so it smears more than the kernels do."""

    name = "lax-friedrichs"

    def flux(self, rho: Array, q: Array, v: Array, h: Array, gamma: float) -> tuple[Array, Array]:
        fastest = max(v.max(), (gamma * h - v).max())

        def at_faces(u: Array) -> Array:
            return ((v + fastest) * u)[:, :-1] / 2 + ((v - fastest) * u)[:, 1:] / 2

        return at_faces(rho), at_faces(q)


class Godunov(FiniteVolumes):
    """The exact Riemann flux: the lesser of the left cell's demand and the middle state's supply."""

    name = "godunov"

    def flux(self, rho: Array, q: Array, v: Array, h: Array, gamma: float) -> tuple[Array, Array]:
        w = (v + h)[:, :-1]
        flow = self.flow(w, h[:, :-1], np.maximum(w - v[:, 1:], 0), gamma)
        return flow, w * flow

    def flow(self, w: Array, left: Array, middle: Array, gamma: float) -> Array:
        """`left` and `middle` are hesitations."""
        demand, supply = np.minimum(left, w / (gamma + 1)), np.maximum(middle, w / (gamma + 1))
        return np.minimum(demand ** (1 / gamma) * (w - demand), supply ** (1 / gamma) * (w - supply))
