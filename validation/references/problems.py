"""Variations of a problem."""

from dataclasses import replace
from typing import Any

from ...methods import Exact
from ...methods.problem import Problem


def has_exact(problem: Problem) -> bool:
    """Whether the exact solution is known."""
    return Exact().decline(problem) is None


def at_final_time(problem: Problem) -> Problem:
    """With no other output time."""
    return replace(problem, times=(problem.case.road.final_time,))


def on_grid(problem: Problem, cells: int, scheme: str | None = None) -> Problem:
    """The problem on another grid. A fixed step shrinks with the cells."""
    if scheme in (None, problem.scheme):
        return replace(problem, cells=cells, dt=problem.dt and problem.dt * problem.cells / cells)
    return replace(problem, cells=cells, scheme=scheme, dt=None, cfl=None)


def labels_of(problem: Problem) -> dict[str, Any]:
    """The columns that name the problem in a table. The length turns the table's errors into road averages."""
    return {"case": problem.case.name, "model": problem.model, "road_length": problem.case.road.length}
