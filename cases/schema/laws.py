"""What a user's own speed V(ρ) and hesitation h(ρ) must satisfy, and their parameters."""

import keyword
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, model_validator

from .distributions import Value, support
from .formula import FUNCTIONS, TINY, Formula, parse
from .quantities import FASTEST_SPEED

MOST_PARAMETERS = 8
# A law is examined at these densities. They crowd at both ends, where laws are often singular.
_NEAR_AN_END = np.geomspace(1e-9, 1e-3, 13)
DENSITIES = np.unique([0.0, *_NEAR_AN_END, *np.linspace(0, 1, 513), *(1 - _NEAR_AN_END)])
# A law that is level may wobble by this much through rounding.
_ROUNDING = 1e-12
# From the density √TINY to TINY, a bounded law changes by less than this. A logarithm changes by 35 times its factor.
_SETTLED = 0.05
_NEAR_ZERO = ". If it only overflows or cancels near rho = 0, write max(rho, 1e-3) there in place of rho"
# A parameter is known by its bare name: among the inputs, to a user's function and in a command.
_TAKEN = (
    *("rho", *FUNCTIONS, "speed", "hesitation", "epsilon", "free_speed", "jam_density", "wave_speed", "equilibrium"),
    *("density", "velocity", "position", "mean", "amplitude", "waves", "scale", "sonic_density", "noise"),
    *("cells", "start", "end", "final_time", "boundary", "initial", "out", "problem", "x", "q", "dx", "parameters"),
)


class Parameters(BaseModel):
    """The parameters of the formulas, under the user's own names."""

    model_config = ConfigDict(frozen=True, extra="allow")
    __pydantic_extra__: dict[str, Value]  # type: ignore[assignment]

    @model_validator(mode="before")
    @classmethod
    def _check_names(cls, data: Any) -> Any:
        names = list(data) if isinstance(data, Mapping) else []
        if len(names) > MOST_PARAMETERS:
            raise ValueError(f"there are {len(names)}, and a model may have {MOST_PARAMETERS}")
        for name in map(str, names):
            if not (name.isascii() and name.isidentifier()) or name.startswith("_"):
                raise ValueError(
                    f"{name!r} is no name: it must start with a letter, and have only letters, digits and _"
                )
            if name in _TAKEN or keyword.iskeyword(name):
                raise ValueError(f"the name {name!r} has another meaning here. Choose another")
        return data


def parameter_names(parameters: Parameters | None) -> tuple[str, ...]:
    return tuple(name for name, _ in parameters or ())


def spanning_values(ranges: list[tuple[float, float]]) -> NDArray[np.float64]:
    """Rows of values on a grid over all the `ranges`, corners included. It is coarser the more of them vary."""
    varying = sum(low < high for low, high in ranges)
    count = 9 if varying <= 2 else 3 if varying <= 5 else 2
    return np.array(list(product(*(np.unique(np.linspace(*each, count)) for each in ranges))))


def check_laws(speed: str | None, hesitation: str | None, parameters: Parameters | None) -> None:
    """Raise ValueError unless V is finite, not negative and never rises, and h is finite and never falls."""
    names, used = parameter_names(parameters), set[int]()
    values = spanning_values([support(value) for _, value in parameters or ()])
    for key, text in (("speed", speed), ("hesitation", hesitation)):
        if text is not None:
            try:
                used |= (formula := parse(text, names)).used_parameters
                _check_shape(formula, key == "speed", names, values)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
    if unused := [name for index, name in enumerate(names) if index not in used]:
        raise ValueError(f"parameters: {unused[0]!r} occurs in neither speed nor hesitation")


def _check_shape(formula: Formula, is_speed: bool, names: tuple[str, ...], parameters: NDArray[np.float64]) -> None:
    """`parameters` has a row for each set of values that is tried."""
    # A hesitation may grow without bound towards the jam density.
    densities, columns = DENSITIES if is_speed else DENSITIES[:-1], tuple(parameters.T[..., None])
    values, slopes = np.atleast_2d(*formula.evaluate(densities, columns, formula.value, formula.slope))

    def refuse(is_bad: NDArray[np.bool_], cause: str, advice: str = "") -> None:
        if is_bad.any():
            place, row = np.argwhere(is_bad.T)[0]
            own = "".join(f", {name} = {value:g}" for name, value in zip(names, parameters[row], strict=True))
            raise ValueError(f"{cause} at rho = {densities[place]:.4g}{own}{advice}")

    # A slope may be infinite at either end, as that of a square root is.
    is_inside = (densities > 0) & (densities < 1)
    refuse(~np.isfinite(values), "its value is not finite")
    refuse(~np.isfinite(slopes) & is_inside, "its derivative is not finite", _NEAR_ZERO)
    (nearer,) = formula.evaluate(np.array([TINY**0.5]), columns, formula.value)
    refuse(
        (np.abs(values[:, :1] - nearer) > _SETTLED) & (densities == 0),
        "it is unbounded or loses its digits",
        ". Bound it with min or max" + _NEAR_ZERO,
    )
    sign, rounding = -1 if is_speed else 1, _ROUNDING * (1 + np.abs(values))
    goes_back = (sign * np.diff(values, append=values[:, -1:]) < -rounding) | (
        (sign * slopes < -(_ROUNDING**0.5)) & is_inside
    )
    refuse(
        goes_back,
        "it rises" if is_speed else "it falls",
        f". It must not {'rise' if is_speed else 'fall'} with the density",
    )
    if is_speed:
        refuse(values < -rounding, "it is negative", ". Write max(0, …) if traffic stands there")
        refuse(values > FASTEST_SPEED, f"it is above {FASTEST_SPEED:g}", ". It must be a fraction of the free speed")
        refuse((values[:, :1] <= 0) & (densities == 0), "it is 0")
