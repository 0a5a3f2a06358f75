"""The tables [road] and [model] of a case."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .distributions import Real
from .ends import End
from .errors import Section
from .quantities import Positive, RelaxationTime


class Road(Section):
    start: Real = 0.0
    end: Real = 2.0
    boundary: Literal["outflow", "periodic"] = "outflow"
    final_time: Annotated[Real, Field(gt=0)] = 1.0
    upstream: End | None = None
    downstream: End | None = None

    @property
    def ends(self) -> dict[str, End]:
        """The ends that are prescribed, by name."""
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
                raise ValueError(f"a periodic road has no ends: remove {name} or boundary")
            slack = 1e-9 * self.final_time
            if end.series and (end.series.t[0] > slack or end.series.t[-1] < self.final_time - slack):
                raise ValueError(
                    f"{end.file or name}: t runs from {end.series.t[0]:g} to {end.series.t[-1]:g} and does not cover "
                    f"[0, {self.final_time:g}]. Start the series at 0, and extend it or lower final_time"
                )
        return self


class Model(Section):
    gamma: Positive = 1.0
    epsilon: RelaxationTime = math.inf
    equilibrium: Literal["greenshields", "kinetic", "triangular"] = "greenshields"
    velocities: Annotated[int, Field(strict=True, ge=2, le=1000)] = 5
    closure: Literal["kinetic", "mixed", "arz"] = "kinetic"
    free_speed: Positive = 1.0
    jam_density: Positive = 1.0
    wave_speed: Positive | None = None

    @property
    def relaxes(self) -> bool:
        return self.epsilon != math.inf

    @model_validator(mode="after")
    def _check(self) -> Self:
        is_triangular = self.equilibrium == "triangular"
        if is_triangular and self.wave_speed is None:
            raise ValueError("equilibrium = 'triangular' needs wave_speed: how fast waves run back through a queue")
        if not is_triangular and self.wave_speed is not None:
            raise ValueError(f"wave_speed applies to equilibrium = 'triangular', not {self.equilibrium!r}")
        if is_triangular and self.gamma != 1:
            raise ValueError("gamma does not apply to equilibrium = 'triangular', whose hesitation is 1 − V(ρ)")
        return self
