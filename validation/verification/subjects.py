"""What is checked: a deterministic solver, or a class with its own treatment of ξ, whose inputs are then pinned."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...cases import Case, InputError
from ...methods import Declined, SolveError
from ...methods.arrays import Fields
from ...methods.errors import require_positive
from ...methods.external.function import Function, guarded
from ...methods.external.solver import DEFAULTS, Answer, Solver, Task, settings_of
from ...methods.method import Method
from ...methods.models.registry import MODELS
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS
from ...methods.result import with_own_risk
from ...methods.solving import accept, as_method
from .truth import Truth

# A class may decline a case without a random input, so a pinned one keeps this much of its range.
_PINNED = 1e-9


@dataclass(frozen=True)
class Deterministic:
    solver: Solver

    @property
    def name(self) -> str:
        return self.solver.name

    @property
    def points(self) -> bool:
        return self.solver.points

    def takes(self, setting: str) -> bool:
        return self.solver.takes(setting)

    def solve(self, truth: Truth) -> Answer:
        case = truth.trial.case
        settings = {name: value for name, value in case.road if name in DEFAULTS} | settings_of(case.model)
        return self.solver(Task.under(case.model, truth.problem.equilibrium, truth.initial, **settings))


@dataclass(frozen=True)
class Stochastic:
    method: Method
    model: str
    order: float
    points: bool
    time_limit: float

    @property
    def name(self) -> str:
        return self.method.label

    def takes(self, setting: str) -> bool:
        """A class need not say that it lacks another equilibrium, so it gets Greenshields'."""
        return setting != "equilibrium"

    def solve(self, truth: Truth) -> Answer:
        """Every realisation is the same, so the lowest resolution in ξ will do."""
        case, ladder = truth.trial.case, self.method.ladder(1)
        path = "mean" if truth.trial.is_smooth else "left.density"
        value = float(case.values(np.zeros((1, 1)))[path][0])
        pinned = case.changed({f"initial.{path}": {"uniform": [value - _PINNED, value + _PINNED]}})
        can_lower = ladder and self.method.settings().get(self.method.resolution) is not None
        columns = self.statistics(pinned, truth.cells, self.method.at(ladder[0]) if can_lower else self.method)
        return Answer(columns["density_mean"], columns.get("velocity_mean"))

    def statistics(self, case: Case, cells: int, method: Method) -> Fields:
        """Its columns at the final time. It is asked for the scheme of its order, or else for the other."""
        first, second = ("llf", "muscl") if self.order <= 1 else ("muscl", "llf")
        with guarded(self.name, f"{case.to_dict()}, cells = {cells}", self.time_limit):
            problem = Problem(case, self.model, cells, first, times=(0.0, case.road.final_time))
            try:
                accepted = accept(problem, method)
            except Declined:
                accepted = accept(problem := replace(problem, scheme=second), method)
            fields = with_own_risk(case, accepted.run(problem).fields)
            columns = {name: fields[name][-1] for name in COLUMNS if name in fields}
            if broken := [name for name, values in columns.items() if not np.isfinite(values).all()]:
                raise SolveError(f"its {broken[0]} is NaN or infinite")
        return columns


Subject = Deterministic | Stochastic


def subject_of(solver: Any, model: str, order: float | None, points: bool, time_limit: float) -> tuple[Subject, float]:
    """What is checked, and the order that it is held to."""
    if isinstance(solver, type):
        try:
            solver = solver()
        except Exception as error:
            raise InputError(f"cannot build {solver.__name__}(): {type(error).__name__}: {error}") from None
    held: Any = getattr(solver, "spatial_order", None) if order is None else order
    require_positive("order", held := 1 if held is None else held)
    if isinstance(solver, Method) or hasattr(solver, "solve"):
        return Stochastic(as_method(solver), model, held, points, time_limit), held
    if MODELS[model].is_kinetic:
        raise InputError(f"model = {model!r} needs a class: a function or a command is given no distribution of speeds")
    if not isinstance(solver, Solver):
        solver = Function(solver, points=points, time_limit=time_limit)
    return Deterministic(solver), held
