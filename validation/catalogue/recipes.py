"""How a class of the catalogue gets its columns, rightly or with a subtle fault.

Each function takes the problem, the points of ξ, and the size of its fault.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Riemann, Sine
from ...methods import Declined
from ...methods.arrays import Array
from ...methods.external.solver import Task
from ...methods.models.stability import CLOSURES
from ...methods.problem import Problem
from ...methods.schemes.realisations import Ensemble
from ..references import spectral

Columns = dict[str, Any]
Fault = Callable[[Problem, Array, float], Columns]


def _right(problem: Problem, xi: Array, size: float = 0.0) -> Columns:
    return problem.statistics(problem.simulate(xi))


@dataclass(frozen=True)
class Recipe:
    """One of the functions below, and the size of its fault. By default it is the built-in kernel, as it is."""

    columns: Fault = _right
    size: float = 0.0

    def __str__(self) -> str:
        """A stored result is found by this text, so it holds no address."""
        return f"{self.columns.__name__}({self.size:g})"


def pseudo_spectral(problem: Problem, xi: Array, size: float) -> Columns:
    return problem.statistics(spectral.simulate(problem, xi))


def under(solver: Callable[[Task], dict[str, Array]]) -> Fault:
    """A textbook solver, which advances all realisations together from their values at the cell centres."""

    def textbook(problem: Problem, xi: Array, size: float) -> Columns:
        case, values = problem.case, {name: value[:, None] for name, value in problem.case.values(xi).items()}
        is_plain = (
            not (case.units or case.road.ends or case.is_random("gamma") or case.model.has_formula)
            and problem.model == "arz"
        )
        if not (is_plain and case.model.equilibrium == "greenshields" and isinstance(case.initial, Riemann | Sine)):
            raise Declined("it solves arz from scaled Riemann or sine data, with greenshields and a fixed gamma")
        gamma, states = float(values["gamma"][0, 0]), [_at_centres(problem, values)]
        for duration in np.diff(problem.t, prepend=0):
            rho, v = states[-1]
            road = case.road.start, case.road.end, duration
            task = Task(rho, v, rho * (v + rho**gamma), *road, gamma, values["epsilon"], case.road.boundary)  # type: ignore[arg-type]
            states.append(tuple(solver(task).values()))
        density, velocity = np.transpose(states[1:], (1, 2, 0, 3))
        return problem.statistics(Ensemble(density, velocity, values["gamma"][:, 0], 0))

    return textbook


def _at_centres(problem: Problem, values: dict[str, Array]) -> tuple[Array, ...]:
    if isinstance(problem.case.initial, Sine):
        phase = values["waves"] * (problem.x - problem.edges[0]) / problem.case.road.length
        rho = values["mean"] + values["amplitude"] * np.sin(2 * np.pi * phase)
        return rho, np.broadcast_to(values["velocity"], rho.shape) if "velocity" in values else 1 - rho
    left, right = (values[f"{side}.density"] for side in ("left", "right"))
    is_left = problem.x < values["position"]
    speeds = values.get("left.velocity", 1 - left), values.get("right.velocity", 1 - right)
    return np.where(is_left, left, right), np.where(is_left, *speeds)


def _with(problem: Problem, changes: dict[str, Any]) -> Problem:
    return replace(problem, case=problem.case.changed(changes))


def _later(problem: Problem) -> Array:
    """From 0 at the start to 1 at the end. A fault that grows like this is hidden from the initial statistics."""
    return problem.t[:, None] / problem.case.road.final_time


def wave_speed(problem: Problem, xi: Array, size: float) -> Columns:
    longer = problem.case.changed({"road.final_time": problem.case.road.final_time * max(1 + size, 1)})
    return _right(replace(problem, case=longer, times=tuple(problem.t * (1 + size))), xi)


def leak(problem: Problem, xi: Array, size: float) -> Columns:
    found = problem.simulate(xi)
    return problem.statistics(found._replace(density=found.density * (1 - size * _later(problem))))


def bias(problem: Problem, xi: Array, size: float) -> Columns:
    found = problem.simulate(xi)
    return problem.statistics(found._replace(density=found.density * (1 + size)))


def parameter(name: str) -> Fault:
    def fault(problem: Problem, xi: Array, size: float) -> Columns:
        value = support(getattr(problem.case.model, name))[0]
        return _right(_with(problem, {f"model.{name}": value * (1 + size)}), xi)

    return fault


def equilibrium_model(problem: Problem, xi: Array, size: float) -> Columns:
    columns, start = _right(replace(problem, model="lwr"), xi), _right(problem, xi)
    return {
        name: np.where(_later(problem) > 0, columns[name], start[name]) for name in columns.keys() - {"cell_updates"}
    }


def closed_road(problem: Problem, xi: Array, size: float) -> Columns:
    return _right(_with(problem, {"road.boundary": "periodic"}), xi)


def misplaced_jump(problem: Problem, xi: Array, size: float) -> Columns:
    return _right(_with(problem, {"initial.position": problem.case.values(xi)["position"][0] + size}), xi)


def fixed_viscosity(problem: Problem, xi: Array, size: float) -> Columns:
    from scipy.ndimage import gaussian_filter1d

    found = problem.simulate(xi)
    for when in np.flatnonzero(problem.t > 0):
        for values in (found.density, found.velocity):
            width = np.sqrt(2 * size * problem.t[when]) / problem.dx
            values[:, when] = gaussian_filter1d(
                values[:, when], width, mode="wrap" if problem.is_periodic else "nearest"
            )
    return problem.statistics(found)


def first_order(problem: Problem, xi: Array, size: float) -> Columns:
    return _right(replace(problem, scheme="llf"), xi)


def interpolated_times(problem: Problem, xi: Array, size: float) -> Columns:
    ends = replace(problem, times=(0.0, problem.case.road.final_time)).simulate(xi)
    density, velocity = (values[:, :1] + _later(problem) * np.diff(values, axis=1) for values in ends[:2])
    return problem.statistics(ends._replace(density=density, velocity=velocity))


def clipped_tails(problem: Problem, xi: Array, size: float) -> Columns:
    return _right(problem, size / 2 + (1 - size) * xi)


def correlated_inputs(problem: Problem, xi: Array, size: float) -> Columns:
    return _right(problem, xi[:, [0] * problem.dimension])


def unweighted_nodes(problem: Problem, xi: Array, size: float) -> Columns:
    return _right(problem, (1 - np.cos(np.pi * xi)) / 2)


def scaled(column: str) -> Fault:
    def fault(problem: Problem, xi: Array, size: float) -> Columns:
        columns = _right(problem, xi)
        return columns | {column: columns[column] * (1 - size * _later(problem))}

    return fault


def band_missing(problem: Problem, xi: Array, size: float) -> Columns:
    found = problem.simulate(xi)
    low, high = np.quantile(found.density, [size / 2, 1 - size / 2], axis=0, method="hazen")
    return problem.statistics(found) | {"density_q025": low, "density_q975": high}


def normal_band(problem: Problem, xi: Array, size: float) -> Columns:
    columns = _right(problem, xi)
    mean, reach = columns["density_mean"], 1.96 * columns["density_std"]
    return columns | {"density_q025": np.maximum(mean - reach, 0), "density_q975": mean + reach}


def swapped_band(problem: Problem, xi: Array, size: float) -> Columns:
    columns = _right(problem, xi)
    return columns | {"density_q025": columns["density_q975"], "density_q975": columns["density_q025"]}


def other_closure(problem: Problem, xi: Array, size: float) -> Columns:
    columns = _right(problem, xi)
    risks = columns.pop("p_unstable_by_closure")
    return columns | {"p_unstable": risks[CLOSURES.index(problem.case.model.closure) - 1]}


def risk_of_the_mean(problem: Problem, xi: Array, size: float) -> Columns:
    found = problem.simulate(xi)
    at_mean = problem.statistics(found._replace(density=found.density.mean(axis=0) + 0 * found.density))
    return problem.statistics(found) | {"p_unstable_by_closure": at_mean["p_unstable_by_closure"]}


def speed_of_vehicles(problem: Problem, xi: Array, size: float) -> Columns:
    found = problem.simulate(xi)
    return problem.statistics(found) | {"velocity_mean": np.average(found.velocity, axis=0, weights=found.density)}


def mean_input(problem: Problem, xi: Array, size: float) -> Columns:
    return {"density_mean": problem.simulate(np.full((1, problem.dimension), 0.5)).density[0]}


def nothing_moves(problem: Problem, xi: Array, size: float) -> Columns:
    start = _right(replace(problem, times=(0.0,)), xi)["density_mean"]
    return {"density_mean": np.repeat(start, len(problem.t), axis=0)}
