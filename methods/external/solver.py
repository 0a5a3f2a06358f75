"""What a deterministic solver is given, and what it must give back. docs/check.md is the contract."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...cases.detectors.layout import ROLES
from ...cases.io.headers import Role, Vocabulary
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

# The columns of an answer, under the names that detector files have.
COLUMNS = Vocabulary(
    {
        "density": ROLES["density"],
        "velocity": ROLES["velocity"]._replace(names=(*ROLES["velocity"].names, "u")),
        "x": Role(("x|position",), "length"),
        "time": Role(("t|time",), "time"),
    },
    ["density"],
)
# A solver that stops after a whole step misses the final time by less than this share of it, even on 20 cells.
_NEARLY_ON_TIME = 0.25


class SolverFailure(SolveError):
    """The solver crashed, or its answer is unusable."""


class NotFinite(SolverFailure):
    """Its answer is NaN or infinite in the cells `is_bad`."""

    is_bad: Array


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
    density: Array
    velocity: Array | None
    time: float | None = None  # that it really reached, if it says so
    unread: tuple[str, ...] = ()  # its other columns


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


def answer_of(columns: Mapping[str, Any], unread: Iterable[str], task: Task) -> Answer:
    """From the columns by their keys in COLUMNS. Raises SolverFailure with what is wrong."""
    arrays = {name: np.array(values, dtype=float) for name, values in columns.items()}
    times = np.unique(arrays.pop("time", task.final_time))
    for name, values in arrays.items():
        if values.shape != (task.cells,):
            found = f"{len(values)} rows" if values.ndim == 1 else f"the shape {values.shape}"
            raise SolverFailure(f"its {name} has {found}, for {task.cells} cells")
    if len(times) > 1 or not abs(times[0] - task.final_time) <= _NEARLY_ON_TIME * task.final_time:
        raise SolverFailure(f"its time is {', '.join(f'{t:g}' for t in times[:3])}, and should be {task.final_time:g}")
    order = _order_along_road(arrays.pop("x"), task) if "x" in arrays else slice(None)
    arrays = {name: values[order] for name, values in arrays.items()}
    for name, values in arrays.items():
        if (is_bad := ~np.isfinite(values)).any():
            error = NotFinite(
                f"its {name} is NaN or infinite in {is_bad.sum()} cells, first at x = {task.x[is_bad][0]:.4g}"
            )
            error.is_bad = is_bad
            raise error
    # A time that is printed with five digits is the final one.
    time = None if math.isclose(times[0], task.final_time, rel_tol=1e-5) else float(times[0])
    return Answer(arrays["density"], arrays.get("velocity"), time, tuple(each for each in unread if each != "q"))


def _order_along_road(x: Array, task: Task) -> Array:
    """What sorts the rows by `x`, which must hold the cell centres to a quarter of a cell or three decimals."""
    rows = np.arange(len(x))[:: 1 if x[0] < x[-1] else -1]
    order = rows[np.argsort(x[rows], kind="stable")]
    misses = ~(np.abs(x[order] - task.x) <= max(task.dx / 4, 5.1e-4 * np.allclose(x, x.round(3), rtol=0, atol=1e-12)))
    if misses.any():
        raise SolverFailure(
            f"its x is another grid, with {x[order][misses][0]:.6g} for the cell centre {task.x[misses][0]:.6g}. "
            "Write one row for each centre"
        )
    return order


def restated(error: SolverFailure, message: str) -> SolverFailure:
    """The same kind of failure, with the same data, in other words."""
    error.args = (message,)
    return error
