"""What a scheme answers for itself."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from ..arrays import Array
from ..models.initial import Batch, initial_batch
from ..models.model import Model
from .discretisation import Discretisation


class Outputs(NamedTuple):
    times: Array
    density: Array  # member, time, cell
    velocity: Array
    states: Array  # member, time, variable, cell; or empty
    shares: Array  # as in `Ensemble`, from a sharp scheme; or empty


class Rates(NamedTuple):
    """Seconds of one core. They are round, and fixed, so that no choice depends on the machine."""

    update: float = 4e-9  # of one cell, under the cheapest law
    output: float = 1.7e-7  # reading one cell off at one time, with its risk
    realisation: float = 3e-5  # setting one up
    windows: float = 4e-4  # finding its unstable densities, where γ or a wave speed is random


class Scheme(ABC):
    name: ClassVar[str]
    order: ClassVar[int]  # in Δx, on smooth data
    rough_order: ClassVar[float] = 0.5  # the least order on data with jumps: that of a diffused contact
    cfl_limit: ClassVar[float]  # the largest CFL number that keeps densities positive
    default_cfl: ClassVar[float] = 0.45
    stages: ClassVar[int] = 1  # of a step
    family: ClassVar[str] = "eulerian"  # schemes of two families share no numerics
    has_dense_form: ClassVar[bool] = False  # the literal Galerkin system takes the same steps
    can_couple: ClassVar[bool] = False  # its members share their grid in x and w, so Galerkin can mix them
    is_sharp: ClassVar[bool] = False  # it keeps jumps inside cells and gives the risk of points
    values_per_call: ClassVar[float] = 1e7  # updated before the kernel returns to Python: hundredths of a second
    largest_batch: ClassVar[int] = 2**16  # realisations that one thread or task takes at a time
    rates: ClassVar[Rates] = Rates()

    @abstractmethod
    def prepare(self, problem: Discretisation, coupled: bool) -> None:
        """Compile the kernel, or read it from the cache."""

    @abstractmethod
    def march(self, problem: Discretisation, batch: Batch, out: Outputs, xi: Array, first: int, coupled: bool) -> int:
        """Fill `out` for each member of `batch`, and return the cell updates. Pass a `checkpoint` often.

        Both count in each member's own jam density and free speed. `xi` and `first` name the members in messages.
        `coupled` members share their viscosity and their step.
        """

    def decline(self, equations: Model) -> str | None:
        """Why the scheme cannot take this model or its case, or None if it can."""
        return None

    def initial(self, problem: Discretisation, xi: Array) -> Batch:
        return initial_batch(problem.case, xi, problem.edges)

    @abstractmethod
    def margins(self, problem: Discretisation) -> tuple[int, int]:
        """The cells that it solves before the road's start and beyond its end."""

    def has_w_grid(self, problem: Discretisation) -> bool:
        """Whether it has a discretisation error in w, which `w_nodes` lowers."""
        return problem.equations.is_kinetic

    def w_nodes(self, problem: Discretisation) -> int:
        """Those of its grid in w, or where it needs none, the values of w that it follows."""
        return problem.equations.variables

    def grid_cells(self, problem: Discretisation) -> int:
        return problem.cells + sum(self.margins(problem))

    def courant(self, problem: Discretisation) -> float:
        return problem.cfl or self.default_cfl

    def work_per_step(self, problem: Discretisation) -> int:
        """Cell updates in one step of one realisation: each stage counts, and each node in w."""
        return self.grid_cells(problem) * self.stages * problem.equations.masses

    def expected_steps(self, problem: Discretisation) -> float:
        speed = problem.equations.pace * max(problem.equations.typical_speed, 1e-100)
        step = problem.dt or self.courant(problem) * problem.dx / speed
        return float(problem.t[-1] / step) + len(problem.t)
