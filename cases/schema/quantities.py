"""What each physical quantity may be in any case. `bounds` holds the limits that depend on the case."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, PlainValidator

from ..errors import unknown
from .distributions import Distribution, Value, parse_value, show, support

# Five times the free-flow speed is no traffic: such a number is in another unit.
FASTEST_SPEED = 5.0


def _density(value: float | Distribution) -> float | Distribution:
    if support(value)[0] < 0:
        raise ValueError(f"{show(value)} allows a negative density; densities must be at least 0")
    return value


def _velocity(value: Any) -> float | Distribution | str:
    if isinstance(value, str):
        if value != "equilibrium":
            raise ValueError(unknown("velocity", value, ["equilibrium"]) + ", a number or a distribution")
        return value
    speed = parse_value(value)
    if support(speed)[0] < 0:
        raise ValueError(f"{show(speed)} allows a negative speed; speeds must be at least 0")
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
