"""The key `noise` under [initial]: a Gaussian random field that is added to the initial density."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from ..errors import Section
from .distributions import Distribution, Real
from .quantities import Density
from .random_field import MOST_TERMS, RandomField, karhunen_loeve
from .road import Road


class Noise(Section):
    std: Density
    length: Annotated[Real, Field(gt=0)]
    covariance: Literal["gaussian", "exponential"] = "gaussian"
    terms: Annotated[int, Field(strict=True, ge=1)] | None = None

    @field_validator("length", mode="before")
    @classmethod
    def _refuse_distribution(cls, length: Any) -> Any:
        if isinstance(length, Mapping):
            raise ValueError("the correlation length fixes the expansion's terms, so it must be a number")
        return length

    @field_validator("terms")
    @classmethod
    def _refuse_too_many(cls, terms: int | None) -> int | None:
        if terms and terms > MOST_TERMS:
            raise ValueError(
                f"{terms} is above the most, {MOST_TERMS}. Lower terms: the result says how much variance they hold"
            )
        return terms

    def field_on(self, road: Road) -> RandomField:
        """Raises ValueError if it would need too many terms."""
        is_ring = road.boundary == "periodic"
        return karhunen_loeve(self.covariance, self.length, self.terms, road.start, road.end, is_ring)


class _StandardNormal(Distribution):
    def inverse_cdf(self, xi: NDArray[np.float64]) -> NDArray[np.float64]:
        from scipy.special import ndtri

        return np.clip(ndtri(xi), *self.support)


# Of each term. Beyond 8, double precision cannot tell its ξ from 1.
COEFFICIENT: Distribution = _StandardNormal.model_construct(normal=(0.0, 1.0), range=(-8.0, 8.0))
