"""What a model answers for itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...cases import Case
from ...cases.schema.distributions import support
from ..arrays import Array
from . import cells
from .dense import DenseSystem, Products
from .equilibria.equilibrium import Equilibrium
from .equilibria.registry import equilibrium_of, steepness_range
from .initial import Batch
from .kernels import Kernels
from .ranges import Ranges, case_ranges


@dataclass(frozen=True)
class Model(ABC):
    """The equations of one case."""

    name: ClassVar[str]
    kernels: ClassVar[Kernels]
    is_kinetic: ClassVar[bool] = False  # cars at one place have several speeds, held on a grid in w
    is_scalar: ClassVar[bool] = False  # the density is the only variable, so every speed is at equilibrium

    case: Case
    w_nodes: int | None = None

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
        """Bounds on how fast news travels backward and forward, at any time."""
        return self._reach()

    def _reach(self) -> tuple[float, float]:
        """ARZ's."""
        ranges = self.ranges
        return float(self.extremes.largest_lag(ranges.hesitation_high).max()) - ranges.speed_low, ranges.speed_high

    @abstractmethod
    def dense_system(self, products: Products, gamma: Array) -> DenseSystem:
        """The literal Galerkin system. `gamma` holds the modes of γ."""

    def decline(self) -> str | None:
        """Why the model cannot take the case, or None if it can."""
        return None

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return equilibrium_of(self.case.model)

    @cached_property
    def extremes(self) -> Equilibrium:
        """The equilibrium with a column of the least and the greatest steepness."""
        return equilibrium_of(self.case.model, np.array(steepness_range(self.case.model))[:, None])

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

    @property
    def least_speed(self) -> float:
        """A step allows for at least this speed, because relaxation or a prescribed end may bring it within one."""
        if self.case.road.ends:
            return 1.0
        return max(self.ranges.equilibrium_speed if self.relaxes else 0.0, 1e-100)

    @property
    def masses(self) -> int:
        """The leading variables, which must not be negative. A step counts one update for each."""
        return 1

    @property
    def dearness(self) -> float:
        """The time of an update, over that of the cheapest law."""
        return 1.0

    @property
    def closure(self) -> str:
        """The closure whose μ decides whether this model's own small waves grow."""
        return "arz"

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
        laws = np.zeros((len(batch.gamma), cells.LAW_SIZE))
        laws[:, cells.STEEPNESS] = batch.gamma
        laws[:, cells.RATE] = 1 / batch.epsilon if self.relaxes else 0
        laws[:, cells.PACE], laws[:, cells.LEAST_SPEED] = self.case.scales.pace * batch.scales[:, 1], self.least_speed
        laws[:, cells.EQUILIBRIUM], laws[:, cells.CLASSES] = self.equilibrium.code, self.equilibrium.classes
        return laws
