"""The table [road] of a case."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..errors import Section
from .boundary_conditions import BoundaryCondition
from .distributions import Real


class Road(Section):
    """The domain and its boundary conditions.

    Args:
        start: the position of the upstream end.
        end: that of the downstream end.
        boundary: "outflow" (zero gradient) wherever no state is prescribed, or "periodic" for a ring.
        final_time: the solution runs from 0 to this time.
        upstream: the boundary condition at `start`.
        downstream: the boundary condition at `end`.
    """

    start: Real = 0.0
    end: Real = 2.0
    boundary: Literal["outflow", "periodic"] = "outflow"
    final_time: Annotated[Real, Field(gt=0)] = 1.0
    upstream: BoundaryCondition | None = None
    downstream: BoundaryCondition | None = None

    @property
    def ends(self) -> dict[str, BoundaryCondition]:
        """The prescribed boundary conditions, by the name of their end."""
        return {name: end for name, end in (("upstream", self.upstream), ("downstream", self.downstream)) if end}

    @property
    def length(self) -> float:
        return self.end - self.start

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < self.length < math.inf:
            raise ValueError(f"end = {self.end:g} must be above start = {self.start:g}")
        for name, end in self.ends.items():
            if self.boundary == "periodic":
                raise ValueError(
                    f"a periodic road has no ends, so it takes no boundary condition: remove {name} or boundary"
                )
            slack = 1e-9 * self.final_time
            if end.series and (end.series.t[0] > slack or end.series.t[-1] < self.final_time - slack):
                raise ValueError(
                    f"{end.file or name}: t runs from {end.series.t[0]:g} to {end.series.t[-1]:g} and does not cover "
                    f"[0, {self.final_time:g}]. Start the series at 0, and extend it or lower final_time"
                )
        return self
