"""The shapes of initial data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from .columns import read_columns
from .distributions import Real, Value, show, support
from .errors import Section, unknown
from .quantities import DENSITY_UNITS, FASTEST_SPEED, SPEED_UNITS, Density, Positive, Velocity


class State(Section):
    density: Density
    velocity: Velocity = "equilibrium"


class Constant(State):
    shape: Literal["constant"]

    @property
    def density_range(self) -> tuple[float, float]:
        return support(self.density)

    @property
    def velocities(self) -> list[Velocity]:
        return [self.velocity]


class Riemann(Section):
    shape: Literal["riemann"]
    left: State
    right: State
    position: Value

    @property
    def density_range(self) -> tuple[float, float]:
        ends = (*support(self.left.density), *support(self.right.density))
        return min(ends), max(ends)

    @property
    def velocities(self) -> list[Velocity]:
        return [self.left.velocity, self.right.velocity]


class Sine(Section):
    shape: Literal["sine"]
    mean: Density
    amplitude: Value
    waves: Positive = 1.0
    velocity: Velocity = "equilibrium"

    @property
    def density_range(self) -> tuple[float, float]:
        swing = max(abs(end) for end in support(self.amplitude))
        low, high = support(self.mean)
        return low - swing, high + swing

    @property
    def velocities(self) -> list[Velocity]:
        return [self.velocity]

    @model_validator(mode="after")
    def _check(self) -> Self:
        low, high = self.density_range
        if low < -1e-15 or high > 1 + 1e-15:
            raise ValueError(f"the density, mean ± amplitude, spans [{low:g}, {high:g}] and leaves [0, 1]")
        return self


class Profile(Section):
    """A table's rows in order of x. A case carries them along, so it needs its file only once."""

    rows: tuple[int, ...]
    x: tuple[Real, ...]
    density: tuple[Real, ...]
    velocity: tuple[Real, ...] | None = None


class Table(Section):
    shape: Literal["table"]
    file: str
    scale: Positive = 1.0
    profile: Profile

    @property
    def density_range(self) -> tuple[float, float]:
        low, high = support(self.scale)
        return low * min(self.profile.density), high * max(self.profile.density)

    @property
    def velocities(self) -> list[Velocity]:
        speeds = self.profile.velocity
        return [min(speeds), max(speeds)] if speeds else ["equilibrium"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        scale = support(self.scale)[1]
        for index, (row, density) in enumerate(zip(self.profile.rows, self.profile.density, strict=True)):
            where = f"{self.file}, row {row}"
            if density < 0:
                raise ValueError(f"{where}: density = {density:g} is negative")
            if density * scale > 1 + 1e-15:
                raise ValueError(
                    f"{where}: density = {density:g} times scale = {show(self.scale)} leaves [0, 1]. "
                    f"{DENSITY_UNITS}. Setting scale = 0.00666 under [initial] does that for the whole table"
                )
            speed = self.profile.velocity[index] if self.profile.velocity else 0.0
            if not 0 <= speed <= FASTEST_SPEED:
                raise ValueError(f"{where}: velocity = {speed:g} leaves [0, {FASTEST_SPEED:g}]. {SPEED_UNITS}")
        return self


Shape = Riemann | Constant | Sine | Table
_SHAPES: dict[str, type[Shape]] = {"riemann": Riemann, "constant": Constant, "sine": Sine, "table": Table}


def parse_shape(data: Any, info: ValidationInfo) -> Shape:
    if isinstance(data, Shape):
        return data
    if not isinstance(data, Mapping):
        raise ValueError(f"{data!r} should be a table of keys")
    if "shape" not in data:
        strays = [key for key in data if all(key not in shape.model_fields for shape in _SHAPES.values())]
        raise ValueError(unknown("key", strays[0], ["shape"]) if strays else "shape is missing")
    if str(data["shape"]) not in _SHAPES:
        raise ValueError(unknown("shape", data["shape"], _SHAPES))
    if data["shape"] == "table" and "profile" not in data and isinstance(data.get("file"), str):
        folder = (info.context or {}).get("folder", Path())
        data = {**data, "profile": _read_profile(folder / data["file"])}
    return _SHAPES[data["shape"]].model_validate(data)


def _read_profile(path: Path) -> Profile:
    columns = read_columns(path, ["x", "density"], ["velocity"]).sorted_by("x")
    for header in columns.ignored:
        # Skipping it would start the road at equilibrium speed without a word.
        if "velocity" not in columns.values and header.casefold().split()[0] in ("speed", "v"):
            raise ValueError(f"{path}: call the column {header!r} 'velocity' to use it, or delete it")
    values = {name: tuple(np.asarray(column).tolist()) for name, column in columns.values.items()}
    return Profile(rows=tuple(columns.rows.tolist()), **values)
