"""What each physical quantity may be."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, PlainValidator

from .distributions import Distribution, Value, parse_value, show, support
from .errors import unknown

# Five times the free-flow speed is no traffic: such a number is in km/h or m/s.
FASTEST_SPEED = 5.0

DENSITY_UNITS = (
    "Density is a fraction of the jam density. If yours is in vehicles per kilometre, divide it by the "
    "jam density: at 150 vehicles/km, 45 becomes 0.3"
)
SPEED_UNITS = "Speed is a fraction of the free-flow speed: at 120 km/h, 90 km/h becomes 0.75"


def _density(value: float | Distribution) -> float | Distribution:
    low, high = support(value)
    if low < 0 or high > 1:
        raise ValueError(f"{show(value)} leaves [0, 1]" + (f". {DENSITY_UNITS}" if high > 1 else ""))
    return value


def _velocity(value: Any) -> float | Distribution | str:
    if isinstance(value, str):
        if value != "equilibrium":
            raise ValueError(unknown("velocity", value, ["equilibrium"]) + ", a number or a distribution")
        return value
    speed = parse_value(value)
    low, high = support(speed)
    if low < 0:
        raise ValueError(f"{show(speed)} allows a negative speed; speeds must be at least 0")
    if high > FASTEST_SPEED:
        raise ValueError(f"{show(speed)} leaves [0, {FASTEST_SPEED:g}]. {SPEED_UNITS}")
    return speed


def _positive(value: float | Distribution) -> float | Distribution:
    if support(value)[0] <= 0:
        raise ValueError(f"{show(value)} must be above 0")
    return value


def _relaxation_time(value: Any) -> float | Distribution:
    return math.inf if value in (math.inf, "inf") else _positive(parse_value(value))


Density = Annotated[Value, AfterValidator(_density)]
Positive = Annotated[Value, AfterValidator(_positive)]
Velocity = Annotated[float | Distribution | Literal["equilibrium"], PlainValidator(_velocity)]
RelaxationTime = Annotated[float | Distribution, PlainValidator(_relaxation_time)]
