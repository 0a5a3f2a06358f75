"""A case: a model's parameters, and initial and boundary conditions, any of which may be random."""

import math
import os
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, PlainValidator, ValidationError, ValidationInfo, model_validator

from .attachments import CARRIED, with_files
from .errors import InputError, Section, validated
from .schema.bounds import check_bounds, excess_densities
from .schema.calibration import Calibration
from .schema.distributions import Distribution, row_at, show, support
from .schema.initial_conditions import Noisy, Riemann, Shape, Table, parse_shape
from .schema.jamiton import Jamiton
from .schema.joint_samples import ordered_rows
from .schema.laws import Parameters
from .schema.model import Model
from .schema.noise import COEFFICIENT
from .schema.random_field import RandomField
from .schema.road import Road
from .schema.units import Scales, Units

_SCALE_KEYS = ("free_speed", "jam_density")


class Case(Section):
    """The contents of a case file. Build one with `load_case`.

    Args:
        name: shown in results and reports.
        description: shown in reports.
        units: those of every number in the case and its results. Without them all is dimensionless.
        road: the domain, the final time and the boundary conditions.
        model: the parameters of the traffic model.
        initial: the initial condition.
        calibration: what a fitted case remembers of its fit.
    """

    name: str = "case"
    description: str = ""
    units: Units | None = None
    road: Road = Road()
    model: Model = Model()
    initial: Annotated[Shape | Noisy, PlainValidator(parse_shape)]
    calibration: Calibration | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_files(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping):
            return data
        try:
            units = Units.model_validate(data.get("units"))
        except ValidationError:
            units = None  # the field reports what is wrong with it
        return with_files(data, (info.context or {}).get("folder", Path()), units)

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        for key in _SCALE_KEYS:
            if self.units and key not in self.model.model_fields_set:
                raise ValueError(f"model.{key} is missing: a case with [units] needs free_speed and jam_density")
            if not self.units and getattr(self.model, key) != 1:
                raise ValueError(f"model.{key} needs a [units] table with length, time, speed and density")
        for inputs in self._coordinates:
            if len({len(each.draws or ()) for each in inputs.values()}) > 1:
                raise ValueError(f"{' and '.join(inputs)} name one file of samples, but differ in their number of rows")
        if isinstance(self.base_shape, Jamiton):
            gamma, is_greenshields = self.model.gamma, self.model.equilibrium == "greenshields"
            if self.road.boundary != "periodic" or not is_greenshields or gamma is None or self.units:
                raise ValueError(
                    "a jamiton needs boundary = 'periodic', equilibrium = 'greenshields', no formula and no [units]"
                )
            self.base_shape.fit(self.road.length, gamma, self.model.epsilon)
        check_bounds(self)
        return self

    @model_validator(mode="after")
    def _check_against_road(self) -> Self:
        road, initial = self.road, self.base_shape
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
        if isinstance(self.initial, Noisy):
            try:
                self.initial.noise.field_on(road)
            except ValueError as error:
                raise ValueError(f"initial.noise: {error}") from None
        return self

    @property
    def base_shape(self) -> Shape:
        """The initial shape without its noise."""
        return self.initial.base if isinstance(self.initial, Noisy) else self.initial

    @property
    def field(self) -> RandomField | None:
        """The random field of variance 1 behind the noise, if there is one."""
        return self.initial.noise.field_on(self.road) if isinstance(self.initial, Noisy) else None

    @property
    def terms(self) -> int:
        """Of the random field. Their coefficients are the last coordinates of ξ, the largest term first."""
        return field.terms if (field := self.field) else 0

    @property
    def scales(self) -> Scales:
        """The nominal jam density and free speed, which make the equations dimensionless."""
        density, speed = (sum(support(value)) / 2 for value in (self.model.jam_density, self.model.free_speed))
        return Scales(density, speed, speed * self.units.pace) if self.units else Scales()

    @property
    def warnings(self) -> list[str]:
        """What a user should know about the case's measured data."""
        ends = self.road.ends.values()
        notes = [f"{end.file}: {note}" for end in ends if end.series for note in end.series.notes or ()]
        return notes + excess_densities(self)

    @property
    def dimension(self) -> int:
        """The number of coordinates of ξ."""
        return len(self._coordinates) + self.terms

    @property
    def random_inputs(self) -> dict[str, Distribution]:
        """The distribution of each coordinate of ξ, in order, by path.

        Inputs that are drawn together from one file are one entry, such as `free_speed+jam_density`, whose value
        is the number of the draw. A random field has an entry for each term: `noise[0]`, `noise[1]` and so on.
        """
        return {"+".join(inputs): _of_coordinate(inputs) for inputs in self._coordinates} | _coefficients(self.terms)

    @property
    def input_names(self) -> list[str]:
        """What has a Sobol index: each coordinate of ξ, except that all terms of a random field are `noise`."""
        return ["+".join(inputs) for inputs in self._coordinates] + ["noise"] * isinstance(self.initial, Noisy)

    def is_random(self, path: str) -> bool:
        """Whether a parameter has a distribution.

        Args:
            path: its name, such as `gamma` or `left.density`.
        """
        return any(path in inputs for inputs in self._coordinates) or (path == "noise" and self.terms > 0)

    def values(self, xi: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """Every parameter by path, with one entry for each realisation. That of `noise` is a row of coefficients.

        Args:
            xi: points of the unit cube, indexed [realisation, coordinate].
        """
        drawn = {"noise": COEFFICIENT.inverse_cdf(xi[:, len(self._coordinates) : self.dimension])} if self.terms else {}
        for index, inputs in enumerate(self._coordinates):
            drawn["+".join(inputs)] = _of_coordinate(inputs).inverse_cdf(xi[:, index])
            if len(inputs) > 1:
                columns = ordered_rows(tuple(each.draws or () for each in inputs.values()))
                drawn |= zip(inputs, columns[:, row_at(xi[:, index], columns.shape[1])], strict=True)
        fixed = {path: drawn[path] if path in drawn else np.full(len(xi), value) for path, value in self.parameters()}
        return fixed | drawn

    def parameters(self) -> Iterator[tuple[str, float | Distribution]]:
        """Everything that may be random, by path."""
        return iter(self._parameters)

    def to_dict(self) -> dict[str, Any]:
        """The case as plain data that JSON can hold and `load_case` accepts."""
        data = _plain(self)
        if not self.units:
            data["model"] = {key: value for key, value in data["model"].items() if key not in _SCALE_KEYS}
        return data

    def changed(self, changes: Mapping[str, Any]) -> "Case":
        """A checked copy with new values.

        Args:
            changes: values by path, such as `{"model.epsilon": 0.1, "initial.left.density": 0.3}`.
        """
        data = self.to_dict()
        if not self.model.has_formula and {"model.speed", "model.hesitation"} & changes.keys():
            # A formula brings other defaults, so only what differs from the usual ones is kept.
            data["model"] = {key: value for key, value in data["model"].items() if value != getattr(Model(), key)} | {
                key: data["model"][key] for key in _SCALE_KEYS if self.units
            }
        for path, value in changes.items():
            *parents, key = path.split(".")
            table = data
            for parent in parents:
                table = table.setdefault(parent, {})
                if not isinstance(table, dict):
                    raise InputError(f"{self.name}: cannot set {path}, because {parent} is no table. Set it whole")
            if key in CARRIED and table.get(key) != value:
                for stale in CARRIED[key]:
                    table.pop(stale, None)
            table[key] = value
        return validated(Case, data, self.name)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """pydantic would copy what is cached, too."""
        copy = super().model_copy(update=update, deep=deep)
        for cached in ("_parameters", "_coordinates"):
            vars(copy).pop(cached, None)
        return copy

    @cached_property
    def _parameters(self) -> list[tuple[str, float | Distribution]]:
        parts = [("", self.initial), ("", self.model), *((f"{name}.", end) for name, end in self.road.ends.items())]
        return [each for prefix, part in parts for each in _walk(part, prefix)]

    @cached_property
    def _coordinates(self) -> list[dict[str, Distribution]]:
        """The inputs that each coordinate of ξ draws, before those of a random field."""
        groups: dict[tuple[str, str], dict[str, Distribution]] = {}
        for path, value in self.parameters():
            if isinstance(value, Distribution):
                source = ("file", os.path.normpath(value.samples)) if value.samples else ("input", path)
                groups.setdefault(source, {})[path] = value
        return list(groups.values())


@lru_cache(maxsize=4)
def _coefficients(terms: int) -> dict[str, Distribution]:
    return {f"noise[{term}]": COEFFICIENT for term in range(terms)}


def _of_coordinate(inputs: dict[str, Distribution]) -> Distribution:
    first, *others = inputs.values()
    if not others:
        return first
    return first.model_copy(update={"column": "draw", "draws": tuple(map(float, range(len(first.draws or ()))))})


def _walk(section: BaseModel, prefix: str) -> Iterator[tuple[str, float | Distribution]]:
    for key, value in section:
        if isinstance(value, float | Distribution):
            yield prefix + key, value
        elif isinstance(value, BaseModel):
            yield from _walk(value, prefix if isinstance(value, Parameters) else f"{prefix}{key}.")


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return {key: _plain(item) for key, item in value if item is not None}
    if isinstance(value, tuple):
        return list(value)
    return "inf" if value == math.inf else value
