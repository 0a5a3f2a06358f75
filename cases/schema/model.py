"""The table [model] of a case."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..errors import Section, unknown
from .laws import Parameters, check_laws, parameter_names
from .quantities import Positive, RelaxationTime

# The built-in fundamental diagrams. Each has a file of its name in methods/models/equilibria/.
DIAGRAMS = ["greenshields", "kinetic", "triangular"]


def _built_in(name: str) -> str:
    if name not in DIAGRAMS:
        raise ValueError(unknown("equilibrium", name, DIAGRAMS))
    return name


class Model(Section):
    """`equilibrium` is None where `speed` takes its place. `gamma` is None where h is no power of ρ by default."""

    gamma: Positive | None = 1.0
    epsilon: RelaxationTime = math.inf
    equilibrium: Annotated[str, AfterValidator(_built_in)] | None = "greenshields"
    velocities: Annotated[int, Field(strict=True, ge=2, le=1000)] = 5
    closure: Literal["kinetic", "mixed", "arz"] = "kinetic"
    free_speed: Positive = 1.0
    jam_density: Positive = 1.0
    wave_speed: Positive | None = None
    speed: Annotated[str, Field(strict=True)] | None = None
    hesitation: Annotated[str, Field(strict=True)] | None = None
    parameters: Parameters | None = None

    @property
    def relaxes(self) -> bool:
        return self.epsilon != math.inf

    @property
    def has_formula(self) -> bool:
        return self.speed is not None or self.hesitation is not None

    @model_validator(mode="before")
    @classmethod
    def _defaults_beside_formulas(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = {key: value for key, value in data.items() if value is not None}
        for formula, replaced in (("speed", "equilibrium"), ("hesitation", "gamma")):
            if formula in data and replaced in data:
                raise ValueError(f"{formula} takes the place of {replaced}: give one of them")
        if "speed" in data or "hesitation" in data:
            return {"gamma": None, "closure": "arz"} | ({"equilibrium": None} if "speed" in data else {}) | data
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        is_triangular = self.equilibrium == "triangular"
        if is_triangular and self.wave_speed is None:
            raise ValueError("equilibrium = 'triangular' needs wave_speed: how fast waves run back through a queue")
        if not is_triangular and self.wave_speed is not None:
            raise ValueError(
                f"wave_speed applies to equilibrium = 'triangular', not {self.equilibrium or self.speed!r}"
            )
        if is_triangular and self.gamma not in (1, None):
            raise ValueError("gamma does not apply to equilibrium = 'triangular', whose hesitation is 1 − V(ρ)")
        if self.gamma is not None and "gamma" in parameter_names(self.parameters):
            raise ValueError("gamma stands both in [model] and among its parameters: give one of them")
        check_laws(self.speed, self.hesitation, self.parameters)
        return self
