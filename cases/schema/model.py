"""The table [model] of a case."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..errors import Section
from .quantities import Positive, RelaxationTime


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
