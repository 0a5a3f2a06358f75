"""Random inputs. Each is the inverse CDF of its own ξ ~ U(0, 1)."""

import logging
import math
from collections.abc import Mapping
from functools import cache
from types import ModuleType
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, model_validator

from ..errors import Section

Real = Annotated[float, Field(strict=True, allow_inf_nan=False)]


@cache
def import_chaospy() -> ModuleType:
    """chaospy takes a second to import and redirects the root logger, so import it late and undo that."""
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    import chaospy

    root.handlers[:] = handlers
    root.setLevel(level)
    return chaospy


class Distribution(Section):
    """The law of one random input. Exactly one of the first six arguments is given.

    Args:
        uniform: low and high.
        triangular: low, mode and high.
        beta: the two shape parameters, stretched over `range`.
        normal: the mean and the standard deviation, before truncation to `range`.
        lognormal: the same for the natural logarithm.
        samples: a file whose rows are equally likely.
        column: the header of the column of `samples` to draw from.
        draws: that column's values in the file's order, carried like a table's profile.
        range: the support of `beta`, `normal` and `lognormal`.
    """

    uniform: tuple[Real, Real] | None = None
    triangular: tuple[Real, Real, Real] | None = None
    beta: tuple[Real, Real] | None = None
    normal: tuple[Real, Real] | None = None
    lognormal: tuple[Real, Real] | None = None
    samples: str | None = None
    column: str | None = None
    draws: tuple[Real, ...] | None = None
    range: tuple[Real, Real] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        bounded = (self.beta, self.normal, self.lognormal)
        if sum(kind is not None for kind in (self.uniform, self.triangular, self.samples, *bounded)) != 1:
            raise ValueError("give exactly one of uniform, triangular, beta, normal, lognormal and samples")
        if (self.range is None) == any(bounded):
            raise ValueError("beta, normal and lognormal need range = [low, high]; the others take none")
        if not (self.samples is None) == (self.column is None) == (not self.draws):
            raise ValueError('samples and column go together, as in { samples = "fit.csv", column = "free_speed" }')
        if self.draws:
            return self
        low, high = self.support
        if not low < high:
            raise ValueError(f"the range [{low:g}, {high:g}] needs low < high; for a fixed value give a number")
        if self.triangular and not low <= self.triangular[1] <= high:
            raise ValueError(f"triangular = {list(self.triangular)} needs low <= mode <= high")
        if self.beta and min(self.beta) <= 0:
            raise ValueError(f"beta = {list(self.beta)} needs both parameters above 0")
        if self.normal:
            mean, std = self.normal
            if std <= 0:
                raise ValueError(f"normal = {list(self.normal)} needs a standard deviation above 0")
            # Further out, the inverse CDF loses its digits to cancellation.
            if max(low - mean, mean - high) > 5 * std:
                raise ValueError(f"range = [{low:g}, {high:g}] must come within 5 std of the mean {mean:g}")
        if self.lognormal:
            if self.lognormal[1] <= 0 or low < 0:
                raise ValueError(f"lognormal = {list(self.lognormal)} needs sigma above 0, and a range from 0 up")
            below, above = self._log_scores()
            if max(below, -above) > 5:
                raise ValueError(
                    f"range = [{low:g}, {high:g}] must come within 5 sigma of the median. In lognormal = [mu, sigma], "
                    "mu and sigma are the mean and the standard deviation of the natural logarithm"
                )
        return self

    @property
    def support(self) -> tuple[float, float]:
        if self.draws:
            return min(self.draws), max(self.draws)
        ends = self.uniform or self.triangular or self.range
        assert ends is not None
        return ends[0], ends[-1]

    def inverse_cdf(self, xi: NDArray[np.float64]) -> NDArray[np.float64]:
        low, high = self.support
        if self.uniform:
            return low + (high - low) * xi  # chaospy's own map, without its import
        if self.draws:
            return np.sort(self.draws)[row_at(xi, len(self.draws))]
        if self.lognormal:
            from scipy.special import ndtr, ndtri

            below, above = ndtr(self._log_scores())
            return np.clip(
                np.exp(self.lognormal[0] + self.lognormal[1] * ndtri(below + (above - below) * xi)), low, high
            )
        return np.clip(np.asarray(_in_chaospy(self).inv(xi), dtype=float), low, high)  # type: ignore[arg-type]

    def _log_scores(self) -> list[float]:
        assert self.lognormal is not None
        mu, sigma = self.lognormal
        return [(math.log(end) - mu) / sigma if end else -math.inf for end in self.support]


def row_at(xi: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    """Which of `count` equally likely rows each ξ draws."""
    return np.clip((np.asarray(xi) * count).astype(np.intp), 0, count - 1)


@cache
def _in_chaospy(distribution: Distribution) -> Any:
    chaospy = import_chaospy()
    if distribution.triangular:
        return chaospy.Triangle(*distribution.triangular)
    if distribution.beta:
        return chaospy.Beta(*distribution.beta, *distribution.support)
    assert distribution.normal is not None
    return chaospy.TruncNormal(*distribution.support, *distribution.normal)


def support(value: float | Distribution) -> tuple[float, float]:
    return value.support if isinstance(value, Distribution) else (value, value)


def show(value: float | Distribution) -> str:
    low, high = support(value)
    return f"{low:g}" if low == high else f"the range [{low:g}, {high:g}]"


def parse_value(value: Any) -> float | Distribution:
    if isinstance(value, Mapping | Distribution):
        return Distribution.model_validate(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!r} is not a finite number or a distribution such as {{ uniform = [0.2, 0.4] }}")
    return float(value)


Value = Annotated[float | Distribution, PlainValidator(parse_value)]
