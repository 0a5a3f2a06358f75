"""What a model answers for itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...cases import Case
from ..arrays import Array
from . import cells
from .dense import DenseSystem, Products
from .equilibria.equilibrium import Equilibrium
from .equilibria.registry import equilibrium_of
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
    def ranges(self) -> Ranges:
        return case_ranges(self.case)

    @property
    def relaxes(self) -> bool:
        return self.case.model.relaxes and not self.is_scalar

    @property
    def least_speed(self) -> float:
        """A step allows for at least this speed, because relaxation may reach it within one step."""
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

    def laws(self, gamma: Array, epsilon: Array) -> Array:
        """The kernels' `law` of each realisation."""
        laws = np.zeros((len(gamma), cells.LAW_SIZE))
        laws[:, cells.GAMMA] = gamma
        laws[:, cells.RATE] = 1 / epsilon if self.relaxes else 0
        laws[:, cells.EQUILIBRIUM], laws[:, cells.CLASSES] = self.equilibrium.code, self.equilibrium.classes
        return laws
