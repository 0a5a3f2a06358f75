"""Initial conditions, one class for each `shape`."""

from collections.abc import Generator, Mapping
from typing import Any, Literal

from ..errors import Section, unknown
from .distributions import Real, Value, support
from .jamiton import Jamiton
from .noise import Noise
from .quantities import Density, Positive, Velocity
from .random_field import REACH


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


Shape = Riemann | Constant | Sine | Table | Jamiton
_SHAPES: dict[str, type[Shape]] = {
    "riemann": Riemann,
    "constant": Constant,
    "sine": Sine,
    "table": Table,
    "jamiton": Jamiton,
}


class Noisy(Section):
    """A shape with a random field on its density.

    It is no instance of that shape, so that no shortcut for one, such as an exact solution, can take it by mistake.
    """

    base: Shape
    noise: Noise

    @property
    def density_range(self) -> tuple[float, float]:
        return self.widened(self.base.density_range)

    @property
    def velocities(self) -> list[Velocity]:
        return self.base.velocities

    def widened(self, densities: tuple[float, float]) -> tuple[float, float]:
        """A range of the base's densities, with the noise and before the cut at the jam density."""
        reach = REACH * support(self.noise.std)[1]
        return max(densities[0] - reach, 0.0), densities[1] + reach

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        """The keys as a case file has them."""
        yield from self.base
        yield "noise", self.noise


def parse_shape(data: Any) -> Shape | Noisy:
    if isinstance(data, Shape | Noisy):
        return data
    if not isinstance(data, Mapping):
        raise ValueError(f"{data!r} should be a table of keys")
    if "shape" not in data:
        strays = [key for key in data if all(key not in ("noise", *shape.model_fields) for shape in _SHAPES.values())]
        raise ValueError(unknown("key", strays[0], ["shape"]) if strays else "shape is missing")
    if str(data["shape"]) not in _SHAPES:
        raise ValueError(unknown("shape", data["shape"], _SHAPES))
    shape = _SHAPES[data["shape"]]
    if strays := [key for key in data if key not in (*shape.model_fields, "noise")]:
        raise ValueError(unknown("key", strays[0], [*shape.model_fields, "noise"]))
    base = shape.model_validate({key: value for key, value in data.items() if key != "noise"})
    return base if data.get("noise") is None else Noisy(base=base, noise=data["noise"])
