"""What errors are measured against, and how far that can be trusted."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..methods import Collocation, Exact
from ..methods.limits import ensemble_cost, refuse_if_too_large
from ..methods.method import Method, Outcome
from ..methods.problem import Problem
from ..methods.result import build_result
from ..methods.schemes.realisations import Ensemble
from ..methods.statistics.points import even_points
from .jobs import Job, Results, solving
from .norms import ROUND_OFF, difference, final, l1, root_mean_square

_FINER_RUN_SECONDS = 2.5  # by the fixed estimate, so the choice is the same on every machine
_SEEDS_FOR_SPREAD = 8


class Reference(NamedTuple):
    result: xr.Dataset
    error: float  # the estimated L1 error of its mean density
    description: str


def has_exact(problem: Problem) -> bool:
    return Exact().decline(problem) is None


def at_final_time(problem: Problem) -> Problem:
    return replace(problem, times=(problem.case.road.final_time,))


def on_grid(problem: Problem, cells: int, scheme: str | None = None) -> Problem:
    """The problem on another grid. A fixed step shrinks with the cells."""
    if scheme in (None, problem.scheme):
        return replace(problem, cells=cells, dt=problem.dt and problem.dt * problem.cells / cells)
    return replace(problem, cells=cells, scheme=scheme, dt=None, cfl=None)


def labels_of(problem: Problem) -> dict[str, Any]:
    return {"case": problem.case.name, "model": problem.model}


@dataclass(frozen=True)
class _Averaged(Problem):
    """Solves on a finer grid, and averages each realisation back, as the exact solution is averaged."""

    factor: int = 1

    def simulate(self, xi: ArrayLike) -> Ensemble:
        fine = Problem(self.case, self.model, self.cells * self.factor, "muscl", w_nodes=self.w_nodes, times=self.times)
        return fine.simulate(xi).averaged(self.cells)


def finer_run(problem: Problem, factor: int, points: int) -> xr.Dataset:
    refuse_if_too_large(ensemble_cost(on_grid(problem, problem.cells * factor), points, points, "Lower cells"))
    averaged = _Averaged(
        problem.case,
        problem.model,
        problem.cells,
        w_nodes=problem.w_nodes,
        times=problem.times,
        factor=factor,
    )
    method = Collocation(nodes=points)
    if problem.dimension == 1:
        return build_result(problem, method, method.run(averaged))
    fields = averaged.statistics(averaged.simulate(even_points(points, problem.dimension)))
    return build_result(problem, method, Outcome(fields, fields.pop("cell_updates")))


def _finer_settings(problem: Problem) -> tuple[int, int]:
    points = (32 if problem.dimension == 1 else 512) if problem.case.random_inputs else 2
    for factor in (32, 16, 8):
        fine = on_grid(problem, problem.cells * factor, "muscl")
        if ensemble_cost(fine, points, points, "").seconds <= _FINER_RUN_SECONDS:
            return factor, points
    return 4, points


def reference_jobs(problem: Problem) -> dict[Any, Job]:
    """The exact solution, or else a finer run; and a rougher one, to estimate its error from."""
    if has_exact(problem):
        plain = Problem(problem.case, problem.model, problem.cells, w_nodes=problem.w_nodes, times=problem.times)
        samples = 2**16 if problem.cells <= 400 else 2**14
        return {
            "reference": solving(plain, Exact(samples=samples)),
            "rougher": solving(plain, Exact(samples=samples // 4)),
        }
    factor, points = _finer_settings(problem)
    label = f"{problem.case.name}/{problem.model}/reference"
    return {
        "reference": Job(finer_run, (problem, factor, points), label),
        "rougher": Job(finer_run, (problem, factor // 2, points // 2), label),
    }


def read_reference(problem: Problem, results: Results) -> Reference:
    """The change from the rougher run bounds the error wherever the order is at least 1."""
    change = l1(difference(results["reference"], results["rougher"]), problem.case.road.length)
    if has_exact(problem):
        return Reference(results["reference"], change, "the exact solution")
    factor, points = _finer_settings(problem)
    return Reference(results["reference"], change, f"MUSCL on {problem.cells * factor} cells at {points} points of ξ")


def companions(problem: Problem, method: Method) -> list[Method]:
    """Runs whose distance from `method` estimates its error in ξ: other seeds, or a lower resolution."""
    method = method.resolved(problem)
    if method.is_random:
        return [method.changed(seed=method.settings()["seed"] + 1 + index) for index in range(_SEEDS_FOR_SPREAD)]
    coarser = method.coarser(problem.dimension)
    return [coarser] if coarser else []


def jobs_with_error(problem: Problem, method: Method, name: str, timed: bool = False) -> dict[Any, Job]:
    """The solve under `name`, and what `stated_error` needs beside it."""
    others = [] if method.states_errors else companions(problem, method)
    return {(name, "companion", index): solving(problem, other) for index, other in enumerate(others)} | {
        (name,): solving(problem, method, "p_unstable_by_closure", timed=timed)
    }


def stated_error(results: Results, name: str, field: str, length: float) -> float:
    """A bound on the L1 error in ξ: 4.5 standard errors, or the change from a lower resolution.

    It is infinite for a method that offers neither.
    """
    result = results[name,]
    if f"{field}_se" in result:
        return 4.5 * l1(final(result, f"{field}_se"), length) + ROUND_OFF
    keys = [key for index in range(_SEEDS_FOR_SPREAD) if (key := (name, "companion", index)) in results]
    if not keys:
        return np.inf
    changes = [l1(difference(result, results[key], field), length) for key in keys]
    # Two independent runs lie √2 standard errors apart.
    return float(4.5 / np.sqrt(2) * root_mean_square(changes) if len(keys) > 1 else changes[0]) + ROUND_OFF
