"""What a scheme is given: a case, a model, and a grid in t, x and w."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...cases import Case
from ..arrays import Array
from ..models.equilibria.equilibrium import Equilibrium
from ..models.model import Model
from ..models.registry import MODELS


@dataclass(frozen=True)
class Discretisation:
    """The fields after `case` are the keyword arguments of `solve`."""

    case: Case
    model: str = "arz"
    cells: int = 100
    scheme: str = "llf"
    dt: float | None = None
    cfl: float | None = None
    w_nodes: int | None = None
    times: tuple[float, ...] | None = None
    solver: Any = None  # a user's `Scheme`, which `scheme` may name

    @cached_property
    def equations(self) -> Model:
        return MODELS[self.model](self.case, self.w_nodes)

    @property
    def equilibrium(self) -> Equilibrium:
        return self.equations.equilibrium

    @property
    def dimension(self) -> int:
        """The coordinates of ξ. A case without random inputs has one, which nothing depends on."""
        return max(self.case.dimension, 1)

    @property
    def reported_cells(self) -> int:
        return self.cells

    @property
    def dx(self) -> float:
        return self.case.road.length / self.cells

    @property
    def edges(self) -> Array:
        return self.case.road.start + self.case.road.length * np.arange(self.cells + 1) / self.cells

    @property
    def x(self) -> Array:
        return self.case.road.start + self.case.road.length * (np.arange(self.cells) + 0.5) / self.cells

    @property
    def t(self) -> Array:
        end = self.case.road.final_time
        return np.array(self.times or (0.0, end / 2, end), dtype=float)

    @property
    def is_periodic(self) -> bool:
        return self.case.road.boundary == "periodic"
