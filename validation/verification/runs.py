"""One solver's answers to one test, on grids that double, and their errors."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...methods.arrays import Array, Fields
from ..findings import Check
from .battery import Trial
from .truth import Truth

# Errors are averaged in Gaussian windows with this standard deviation, as a share of the road. Where in its cell a
# shock stands, and the wiggles of a limiter, then cancel, and what is left falls regularly enough to extrapolate.
_WINDOW = 0.05
_CENTRES = (np.arange(80) + 0.5) / 80
# Below this density the road counts as empty, and the speed is a convention.
_EMPTY = 0.05


@dataclass(frozen=True)
class Run:
    truth: Truth
    values: Fields  # density, and velocity if the solver gives it
    seconds: float

    @property
    def cells(self) -> int:
        return self.truth.cells

    @property
    def dx(self) -> float:
        return self.truth.trial.case.road.length / self.cells

    @cached_property
    def shares(self) -> Array:
        """The cells' centres, as shares of the road."""
        return (np.arange(self.cells) + 0.5) / self.cells

    def judged(self, quantity: str, values: Array) -> Array:
        """With 0 where the quantity is not judged."""
        low, high = self.truth.trial.judged
        is_defined = (self.truth.final["density"] > _EMPTY) | (quantity == "density")
        return np.where(is_defined & (low < self.shares) & (self.shares < high), values, 0.0)

    def error(self, quantity: str) -> Array:
        return self.judged(quantity, self.values[quantity] - self.truth.final[quantity])

    def smoothed(self, values: Array) -> Array:
        """At the same places on every grid."""
        return self._windows @ values

    @cached_property
    def _windows(self) -> Array:
        distance = _CENTRES[:, None] - self.shares
        weights = np.exp(-0.5 * ((distance - self.truth.trial.is_ring * distance.round()) / _WINDOW) ** 2)
        return weights / weights.sum(axis=1, keepdims=True)

    @property
    def surplus(self) -> float:
        """Of vehicles, for each unit of the road's length."""
        return float(self.error("density").mean())

    @cached_property
    def rounding(self) -> float:
        """What printing with few decimals, or single precision, may have cost."""
        density, initial = self.values["density"], self.truth.initial["density"]
        for decimals in range(2, 9):
            if np.abs(density - density.round(decimals)).max() < 1e-14:
                was_round = np.abs(initial - initial.round(decimals)).max() < 1e-9  # as constant states may be
                return 0.0 if was_round else 10.0**-decimals
        is_single = np.abs(density - density.astype(np.float32)).max() < 1e-8
        return float(np.finfo(np.float32).eps * np.sqrt(self.cells)) * is_single


@dataclass
class Refinement:
    """What became of one test. A check's name ends in what it judges, such as "order of density"."""

    trial: Trial
    runs: list[Run] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)

    @property
    def quantities(self) -> list[str]:
        return [name for name in self.runs[-1].values if all(name in run.values for run in self.runs)]

    def smoothed_errors(self, quantity: str) -> Array:
        return np.array([run.smoothed(run.error(quantity)) for run in self.runs])

    def failed(self, *starts: str) -> bool:
        """Whether a check failed: any, or one whose subject starts with one of `starts`."""
        subjects = (check.name.rpartition("/")[2] for check in self.checks if check.status == "fail")
        return any(subject.startswith(starts or "") for subject in subjects)

    @property
    def passed(self) -> bool:
        return {check.status for check in self.checks} == {"pass"}


def mean_size(values: Array) -> Array:
    return np.abs(values).mean(axis=-1)
