"""What a fitted case remembers of its fit."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..errors import Section
from .distributions import Real

_Sizes = Annotated[tuple[Annotated[Real, Field(ge=0)], ...], Field(min_length=1)]


class Scatter(Section):
    """The standard deviation of a normal error, where the predicted density is `at`. Linear between."""

    at: _Sizes
    density: _Sizes
    velocity: _Sizes

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.at) == len(self.density) == len(self.velocity) or any(a >= b for a, b in pairwise(self.at)):
            raise ValueError("at must increase, and density and velocity need one value for each of its values")
        return self


class Calibration(Section):
    """The table [calibration]. `error` is the model discrepancy, and `undetermined` lists what is not identifiable."""

    model: Literal["arz", "lwr"] = "arz"
    scheme: str | None = None
    cell_length: Annotated[Real, Field(gt=0)] | None = None  # if the user chose the cells
    fields: tuple[str, ...] = ()
    digests: tuple[str, ...] = ()  # of the fields' measurements, to tell when a model is judged on its own data
    undetermined: tuple[str, ...] = ()
    error: Scatter | None = None
    interpolation_error: Scatter | None = None
