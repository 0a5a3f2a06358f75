"""What every method for ξ declares and returns."""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .arrays import Array
from .ladder import Ladder
from .limits import Cost
from .problem import Problem
from .statistics.measures import Sample
from .statistics.warning_signs import ColumnWarnings


class Order(NamedTuple):
    """The range of convergence orders that theory allows, and why."""

    low: float
    high: float = math.inf
    reason: str = ""


@dataclass
class Outcome:
    """A method's answer. `result.VARIABLES` lists the fields and their dimensions."""

    fields: dict[str, Array]
    cell_updates: float
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    column_warnings: ColumnWarnings = field(default_factory=dict)  # for `solve`; studies measure the errors instead
    sample: Sample | None = None  # from `run_keeping`


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A built-in method: its fields are its settings."""

    name: ClassVar[str]
    resolution: ClassVar[str]  # the setting that refines the method in ξ
    shares_kernel: ClassVar[bool] = True  # it solves the same discrete problems as Monte Carlo
    states_errors: ClassVar[bool] = False  # its result holds standard errors
    is_plain_sampling: ClassVar[bool] = False  # independent samples, whose errors rest on no assumption
    takes_steps: ClassVar[bool] = True  # it solves with a scheme
    keeps_grid: ClassVar[bool] = True  # it solves on the problem's cells alone, so it has an order in Δx
    can_regrid: ClassVar[bool] = False  # its statistics are of `problem.on_output_grid`, so `accuracy` can steer it
    is_intrusive: ClassVar[bool] = False  # it solves a Galerkin system for the modes of an expansion
    is_external: ClassVar[bool] = False  # a user's class, of which only what it declares is known
    is_batched: ClassVar[bool] = False  # its samples can be solved batch by batch on a cluster
    spatial_order: ClassVar[float | None] = None  # in Δx on smooth data, where it is not the scheme's
    promises_error: ClassVar[bool] = False  # `resolution` is an error that it must meet, and not a size

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if isinstance(value, np.generic):  # NumPy's integers overflow, and have no bit_length
                object.__setattr__(self, name, value.item())

    @abstractmethod
    def run(self, problem: Problem) -> Outcome: ...

    @abstractmethod
    def cost(self, problem: Problem) -> Cost:
        """An estimate that allocates nothing."""

    @abstractmethod
    def ladder(self, dimension: int) -> list[Any]:
        """Values of `resolution` for a convergence study, coarsest first."""

    @abstractmethod
    def order(self, quantity: str, dimension: int) -> Order:
        """Of the error in `quantity` against `size`, on a fixed grid."""

    def sample_size(self, problem: Problem) -> int | None:
        """How many realisations `run_keeping` gives, or None if its own are no weighted sample of the solution."""
        return None

    def run_keeping(self, problem: Problem) -> Outcome:
        """As `run`, with the realisations."""
        raise NotImplementedError

    def for_realisations(self) -> Self:
        """With what the user left open set so low that its realisations fit in memory."""
        return self

    def size(self) -> float:
        """What orders are measured against."""
        return self.settings()[self.resolution]

    def at(self, value: Any) -> Self:
        """With `resolution` set to `value`."""
        return self.changed(**{self.resolution: value})

    def level(self, index: int, dimension: int) -> Self:
        """At a value of `ladder`, or of its continuation."""
        return self.at(Ladder(self.ladder(dimension)).rung(index))

    def scaled(self, factor: float, dimension: int = 1) -> Self | None:
        """At about `factor` times the size, or None if there is no such method."""
        size = int(self.size() * factor)
        return self.at(size) if size >= 2 else None

    def coarser(self, dimension: int) -> Self | None:
        """At about half the size. The change from it shows the stochastic error."""
        other = self.scaled(0.5, dimension)
        return other if other and other.size() < self.size() else None

    def finer(self, dimension: int) -> Self | None:
        """The next level that is at least twice as fine, or else one with about four times the points."""
        levels = (self.at(value) for value in self.ladder(dimension))
        found = next((each for each in levels if each.size() >= 2 * self.size()), None)
        return found or self.scaled(4 if self.is_random or dimension == 1 else 2, dimension)

    @property
    def may_break_down(self) -> bool:
        """Whether the method itself, rightly solved, can lose the solution."""
        return False

    def without_error_bars(self) -> "Method":
        """For a contest: without any work that serves only to estimate its own error."""
        return self

    def on_kernel(self) -> Self | None:
        """The variant that solves Monte Carlo's discrete problem, if there is one."""
        return self if self.shares_kernel else None

    def with_indices(self) -> Self | None:
        """The variant that gives the Sobol indices of that discrete problem, if there is one."""
        return None

    def with_risk_nodes(self, count: int) -> Self:
        """With `count` points for the band and the risk, if it takes them from a surrogate and they were left open."""
        return self

    def within(self, cell_updates: float) -> Self:
        """Told to stop there, if its work cannot be known beforehand."""
        return self

    def unseen_risk(self, dimension: int) -> float:
        """The probability that can hide between the points at which the risk is taken."""
        return 2 / self.size()

    @property
    def is_random(self) -> bool:
        return "seed" in self.settings()

    def sharpened(self, dimension: int) -> Self:
        """With what the user left open set so high that the discretisation error outweighs the stochastic one."""
        return self

    def decline(self, problem: Problem) -> str | None:
        """Why the method cannot solve `problem`, or None if it can."""
        return None

    def resolved(self, problem: Problem) -> Self:
        """The method with the defaults that depend on the problem filled in."""
        return self

    def prepare(self, problem: Problem) -> None:
        """Compile and import whatever `run` needs, so that its wall time is free of both."""
        problem.stepper.prepare(problem, coupled=False)

    @property
    def label(self) -> str:
        """The name in tables and legends."""
        return self.name

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def changed(self, **settings: Any) -> Self:
        return replace(self, **settings)
