"""What a model answers for itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...cases import Case
from ...cases.schema.distributions import support
from ..arrays import Array, Fields
from . import cells
from .dense import DenseSystem, Products
from .equilibria.compiled import law_rows
from .equilibria.equilibrium import Equilibrium
from .equilibria.registry import equilibrium_of, extremes_of, realised
from .initial import Batch
from .kernels import Kernels, no_prescribed_ends
from .ranges import Ranges, case_ranges
from .stability import CLOSURES

# What holds for one model's equations need not hold for a subclass's, so these are never inherited.
_DECLARATIONS = (
    "exact_solutions",
    "exact_scope",
    "spectral_form",
    "has_lagrangian_form",
    "has_sparse_form",
    "has_class_form",
    "controls",
)


@dataclass(frozen=True)
class Model(ABC):
    """The equations of one case.

    Its `kernels` give it the finite-volume schemes. It has no other scheme, no reference solution but a fine run of
    its own, and no a priori bound, unless it declares them.
    """

    name: ClassVar[str]
    kernels: ClassVar[Kernels]
    is_kinetic: ClassVar[bool] = False  # cars at one place have several speeds, held on a grid in w
    is_scalar: ClassVar[bool] = False  # the density is the only variable, so every speed is at equilibrium

    exact_solutions: ClassVar[tuple[str, ...]] = ()  # names in `exact.solutions`; the first that applies is used
    exact_scope: ClassVar[str] = "no exact solution"  # what it has, for the message where none applies
    spectral_form: ClassVar[str] = ""  # its system among those of the pseudo-spectral reference
    has_lagrangian_form: ClassVar[bool] = False  # it is ARZ or, if scalar, ARZ with w = 1: what `lagrangian` solves
    has_sparse_form: ClassVar[bool] = False  # its flux is (ρv, qv), or ρv alone, which `galerkin` has compiled
    has_class_form: ClassVar[bool] = False  # it is BGK, with a class of cars for each w: what `semi-lagrangian` solves
    controls: ClassVar[tuple[str, ...]] = ()  # cheaper models that approximate it, as control variates for mfmc

    case: Case
    w_nodes: int | None = None

    def __init_subclass__(cls) -> None:
        for name in _DECLARATIONS:
            setattr(cls, name, vars(cls).get(name, getattr(Model, name)))

    @property
    @abstractmethod
    def variables(self) -> int:
        """The conserved variables of a cell."""

    @property
    @abstractmethod
    def typical_speed(self) -> float:
        """About the fastest wave speed of the run."""

    @cached_property
    def reach(self) -> tuple[float, float]:
        """Bounds on the characteristic speeds backward and forward, at any time."""
        return self._reach()

    def _reach(self) -> tuple[float, float]:
        return self.typical_speed, self.typical_speed

    @abstractmethod
    def dense_system(self, products: Products, parameters: Array) -> DenseSystem:
        """The literal Galerkin system. `parameters` holds the modes of the laws' parameters, one in each row."""

    def decline(self) -> str | None:
        """Why the model cannot take the case, or None if it can."""
        if self.case.road.ends and self.kernels.end_excess is no_prescribed_ends:
            return f"{self.name} cannot take a prescribed boundary condition: its kernels have no boundary flux"
        if self.case.road.ends and not self.has_one_capacity:
            return (
                f"{self.name} cannot take a prescribed boundary condition under this law: its flow has more than one "
                "maximum, so a demand and a supply do not give the flow at an end. Use outflow or periodic"
            )
        return None

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return equilibrium_of(self.case.model)

    @cached_property
    def extremes(self) -> Equilibrium:
        """The laws with columns of parameters that span those of all realisations."""
        return extremes_of(self.case.model)

    def as_solved(self, equilibrium: Equilibrium) -> Equilibrium:
        """The case's laws as the equations use them. The risk always has the case's own h."""
        return equilibrium

    @cached_property
    def is_concave(self) -> bool:
        """Whether the flow of cars with one w is concave, and with relaxation LWR's too.

        Otherwise the monotonised central limiter converges to a wrong weak solution, and minmod takes its place
        (Kurganov, Petrova and Popov, 2007).
        """
        laws = self.as_solved(self.extremes)
        return laws.is_concave and (not self.relaxes or laws.for_lwr.is_concave)

    @cached_property
    def largest_lag(self) -> float:
        """The largest ρh′ of the run."""
        return self.extremes.largest_lag(self.ranges.hesitation_high)

    @property
    def has_one_capacity(self) -> bool:
        """Whether the flow of cars with one w has a single maximum."""
        return self.extremes.has_one_capacity(self.ranges.w_low, self.ranges.w_high, min(self.highest_density, 4))

    @cached_property
    def pace(self) -> float:
        """The highest free speed, in the case's length per time. Speeds here are fractions of the free speed."""
        return self.case.scales.pace * support(self.case.model.free_speed)[1] / self.case.scales.speed

    @cached_property
    def ranges(self) -> Ranges:
        return case_ranges(self.case)

    @property
    def relaxes(self) -> bool:
        return self.case.model.relaxes and not self.is_scalar

    @cached_property
    def least_speed(self) -> float:
        """A step allows for at least this speed, because relaxation or a boundary state may bring it within one."""
        return self._least_speed()

    def _least_speed(self) -> float:
        if self.case.road.ends:
            return self.ranges.top_speed
        return max(self.ranges.equilibrium_speed if self.relaxes else 0.0, 1e-100)

    @property
    def masses(self) -> int:
        """The leading variables, which must not be negative. A step counts one update for each."""
        return 1

    @property
    def update_cost(self) -> float:
        """The time of an update, over that of the cheapest law."""
        return 1.0

    @property
    def closure(self) -> str | None:
        """The closure whose μ decides whether this model's own small waves grow, if one does."""
        return None

    def own_risk(self, fields: Fields) -> Array:
        """The risk under that closure, from a solve's statistics."""
        risks = fields["p_unstable_by_closure"]
        return risks[CLOSURES.index(self.closure)] if self.closure else np.zeros_like(risks[0])

    @property
    def highest_density(self) -> float:
        """That any solution reaches, as a fraction of the jam density."""
        return np.inf

    @property
    def has_maximum_principle(self) -> bool:
        """Whether the density stays within the range of its initial and boundary data."""
        return False

    @property
    def can_empty(self) -> bool:
        """Whether a vacuum may occur."""
        return True

    def boundary_wave_speed(self, equilibrium: Equilibrium, density: Array, speed: Array) -> Array:
        """Of the fastest wave from a prescribed boundary state with up to this density and speed, as columns."""
        return np.maximum(speed, self.typical_speed)

    @property
    def other_breakdown(self) -> str:
        """What else a non-finite state may mean, as a clause for the message."""
        return ""

    @property
    def w(self) -> Array:
        """The grid in w, which only a kinetic model has."""
        return np.empty(0)

    def laws(self, batch: Batch) -> Array:
        """The kernels' `law` of each realisation."""
        laws = law_rows(self.as_solved(realised(self.case.model, batch.parameters)), len(batch.parameters))
        laws[:, cells.RATE] = 1 / batch.epsilon if self.relaxes else 0
        laws[:, cells.PACE], laws[:, cells.LEAST_SPEED] = self.case.scales.pace * batch.scales[:, 1], self.least_speed
        laws[:, cells.STEEPEST] = 2 if self.is_concave else 1
        return laws
