"""What a deterministic solver is given, and what it must give back. docs/check.md is the contract."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...cases.schema.laws import parameter_names
from ...cases.schema.model import Model
from ..arrays import Array
from ..errors import Declined, SolveError, require_positive
from ..models.equilibria.equilibrium import Equilibrium

TIME_LIMIT = 60.0  # seconds for one run
# A solver that is not told one of these is only given problems with this value.
DEFAULTS = {
    "start": 0.0,
    "end": 2.0,
    "final_time": 1.0,
    "gamma": 1.0,
    "epsilon": math.inf,
    "boundary": "outflow",
    "equilibrium": "greenshields",
}
# The equilibrium of a case with a formula for its speed. A program must have that formula built in.
FORMULA = "formula"


class SolverFailure(SolveError):
    """The solver crashed, or its answer is unusable."""


class TimedOut(SolverFailure):
    """The solver passed its time limit."""


@dataclass(frozen=True, eq=False)
class Task:
    """One problem in scaled units. The arrays hold cell averages, or values at the centres for finite differences."""

    density: Array
    velocity: Array  # q/ρ − h(ρ) of the other two
    q: Array
    start: float = DEFAULTS["start"]
    end: float = DEFAULTS["end"]
    final_time: float = DEFAULTS["final_time"]
    gamma: float = DEFAULTS["gamma"]
    epsilon: float = DEFAULTS["epsilon"]
    boundary: str = DEFAULTS["boundary"]
    equilibrium: str = DEFAULTS["equilibrium"]
    laws: Equilibrium | None = None  # by default V = 1 − ρ and h = ρ^γ
    offset: float = 0.0  # h(0), which `laws` leave out
    parameters: Mapping[str, float] = field(default_factory=dict)  # of the formulas; each is an attribute too

    @staticmethod
    def under(model: Model, laws: Equilibrium, initial: Mapping[str, Array], **settings: Any) -> "Task":
        """With the `laws` of one realisation of `model`. The q of `initial` has h(0) = 0."""
        follows_speed = laws.hesitation_law == laws.diagram.own_hesitation
        offset = 0.0 if follows_speed else float(laws.hesitation_law.offset(laws.parameters))
        parameters = dict(zip(parameter_names(model.parameters), map(float, laws.parameters[1:]), strict=True))
        settings |= {name: value for name, value in parameters.items() if name in DEFAULTS}
        settings |= {"laws": laws, "offset": offset, "parameters": parameters}
        return Task(initial["density"], initial["velocity"], initial["q"] + offset * initial["density"], **settings)

    def speed(self, density: Any) -> Array:
        """V(ρ). Beyond the jam density it is V(1)."""
        rho = np.clip(np.asarray(density, dtype=float), 0, 1)
        return self.laws.speed(rho) if self.laws else 1 - rho

    def hesitation(self, density: Any) -> Array:
        """h(ρ). Under LWR it is V(0) − V(ρ)."""
        rho = np.maximum(np.asarray(density, dtype=float), 0)
        return self.laws.hesitation(rho) + self.offset if self.laws else rho**self.gamma

    def __getattr__(self, name: str) -> float:
        if name not in vars(self).get("parameters", ()):
            raise AttributeError(f"the problem has no attribute {name!r}")
        return self.parameters[name]

    @property
    def cells(self) -> int:
        return self.density.shape[-1]

    @property
    def dx(self) -> float:
        return (self.end - self.start) / self.cells

    @property
    def x(self) -> Array:
        return self.start + self.dx * (np.arange(self.cells) + 0.5)

    @property
    def initial(self) -> "Columns":
        return Columns(x=self.x, density=self.density, velocity=self.velocity, q=self.q)

    def __str__(self) -> str:
        return ", ".join(f"{name} = {getattr(self, name)}" for name in ("cells", *DEFAULTS, *self.parameters))


def settings_of(model: Model) -> dict[str, Any]:
    """What a solver is told of a [model] table. With a formula for h, γ has no part and keeps its default."""
    gamma = DEFAULTS["gamma"] if model.gamma is None else model.gamma
    return {"gamma": gamma, "epsilon": model.epsilon, "equilibrium": model.equilibrium or FORMULA}


class Columns(dict[str, Array]):
    """Arrays by key or by attribute."""

    def __getattr__(self, name: str) -> Array:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class Answer(NamedTuple):
    """At the final time."""

    density: Array
    velocity: Array | None


@dataclass(frozen=True, kw_only=True)
class Solver(ABC):
    points: bool = False  # it takes and gives values at the cell centres; whoever builds the task sees to that
    time_limit: float = TIME_LIMIT

    def __post_init__(self) -> None:
        require_positive("time_limit", self.time_limit)

    @property
    @abstractmethod
    def name(self) -> str: ...

    @cached_property
    @abstractmethod
    def digest(self) -> str:
        """Changes with any edit of the solver's own source or executable."""

    @abstractmethod
    def takes(self, setting: str) -> bool:
        """Whether it is told this one of `DEFAULTS`, or this parameter."""

    @property
    def needs(self) -> list[str]:
        """The parameters that a case must have."""
        return []

    @abstractmethod
    def _run(self, task: Task) -> Answer: ...

    def decline(self, settings: Mapping[str, Any]) -> str | None:
        """Why it cannot be given a problem with these values of `DEFAULTS`, or None if it can.

        Any other setting is a parameter that it cannot have built in.
        """
        for name, value in settings.items():
            if value not in (DEFAULTS.get(name), FORMULA) and not self.takes(name):
                return f"{name} = {value} needs a command with {{{name}}}"
        if settings.get("equilibrium") == "triangular":
            return "a solver is not told the wave speed of equilibrium = triangular"
        return None

    def __call__(self, task: Task) -> Answer:
        """Raises Declined, or SolverFailure with all that is needed to repeat the run. Threads may share a solver."""
        if reason := self.decline({name: getattr(task, name) for name in DEFAULTS if name not in task.parameters}):
            raise Declined(reason)
        return self._run(task)


def answer_of(columns: Any, task: Task) -> Answer:
    """Raises ValueError with what is wrong."""
    if not isinstance(columns, Mapping | pd.DataFrame) or "density" not in columns:
        raise ValueError(f"it gave {type(columns).__name__}, and not a mapping that holds density")
    given = (name for name in Answer._fields if columns.get(name) is not None)
    arrays = {name: np.array(columns[name], dtype=float) for name in given}
    for name, values in arrays.items():
        if values.shape != (task.cells,):
            found = f"{len(values)} rows" if values.ndim == 1 else f"the shape {values.shape}"
            raise ValueError(f"its {name} has {found}, for {task.cells} cells")
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise ValueError(f"its {name} is NaN or infinite in {bad.size} cells, first at x = {task.x[bad[0]]:.4g}")
    return Answer(arrays["density"], arrays.get("velocity"))
