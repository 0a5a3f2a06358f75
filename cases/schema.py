"""A case: a road, a model's parameters and initial data, any of which may be random."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, PlainValidator, model_validator

from .distributions import Distribution, Real, show, support
from .errors import Section, validated
from .quantities import Positive, RelaxationTime
from .shapes import Riemann, Shape, Table, parse_shape


class Road(Section):
    start: Real = 0.0
    end: Real = 2.0
    boundary: Literal["outflow", "periodic"] = "outflow"
    final_time: Annotated[Real, Field(gt=0)] = 1.0

    @property
    def length(self) -> float:
        return self.end - self.start

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < self.length < math.inf:
            raise ValueError(f"end = {self.end:g} must be above start = {self.start:g}")
        return self


class Model(Section):
    gamma: Positive = 1.0
    epsilon: RelaxationTime = math.inf
    equilibrium: Literal["greenshields", "kinetic"] = "greenshields"
    velocities: Annotated[int, Field(strict=True, ge=2, le=1000)] = 5
    closure: Literal["kinetic", "mixed", "arz"] = "kinetic"

    @property
    def relaxes(self) -> bool:
        return self.epsilon != math.inf


class Case(Section):
    """The contents of a case file. Build one with `load_case`."""

    name: str = "case"
    description: str = ""
    road: Road = Road()
    model: Model = Model()
    initial: Annotated[Shape, PlainValidator(parse_shape)]

    @model_validator(mode="after")
    def _check_against_road(self) -> Self:
        road, initial = self.road, self.initial
        span = f"the road [{road.start:g}, {road.end:g}]"
        if isinstance(initial, Riemann):
            low, high = support(initial.position)
            if low < road.start or high > road.end:
                raise ValueError(f"initial.position: {show(initial.position)} leaves {span}")
        if isinstance(initial, Table):
            x, rows, slack = initial.profile.x, initial.profile.rows, 1e-12 * road.length
            if x[0] > road.start + slack or x[-1] < road.end - slack:
                raise ValueError(
                    f"{initial.file}: x runs from {x[0]:g} (row {rows[0]}) to {x[-1]:g} (row {rows[-1]}) and "
                    f"does not cover {span}. Extend the table, or set start and end under [road]"
                )
        return self

    @property
    def random_inputs(self) -> dict[str, Distribution]:
        """The distributions by path, in the order of the coordinates of ξ."""
        return {path: value for path, value in self._parameters() if isinstance(value, Distribution)}

    def values(self, xi: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """Every parameter by path, with one entry for each row of `xi`, a point of the unit cube."""
        coordinates = iter(xi.T)
        return {
            path: value.inverse_cdf(next(coordinates)) if isinstance(value, Distribution) else np.full(len(xi), value)
            for path, value in self._parameters()
        }

    def to_dict(self) -> dict[str, Any]:
        """The case as plain data that JSON can hold and `load_case` accepts."""
        return _plain(self)

    def changed(self, changes: Mapping[str, Any]) -> "Case":
        """A checked copy with new values, such as `{"model.epsilon": 0.1, "initial.left.density": 0.3}`."""
        data = self.to_dict()
        for path, value in changes.items():
            *parents, key = path.split(".")
            table = data
            for parent in parents:
                table = table.setdefault(parent, {})
            table[key] = value
        return validated(Case, data, self.name)

    def _parameters(self) -> Iterator[tuple[str, float | Distribution]]:
        yield from _walk(self.initial, "")
        yield from _walk(self.model, "")


def _walk(section: BaseModel, prefix: str) -> Iterator[tuple[str, float | Distribution]]:
    for key, value in section:
        if isinstance(value, float | Distribution):
            yield prefix + key, value
        elif isinstance(value, BaseModel):
            yield from _walk(value, f"{prefix}{key}.")


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return {key: _plain(item) for key, item in value if item is not None}
    if isinstance(value, tuple):
        return list(value)
    return "inf" if value == math.inf else value
