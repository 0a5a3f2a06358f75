"""Statistics together with their own error."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...methods.arrays import Array, Fields
from ...methods.exact.summary import Summary
from ...methods.models.stability import CLOSURES
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS
from ...methods.result import with_own_risk
from ...methods.schemes.realisations import Ensemble

# Core-seconds for one reference, by the methods' fixed estimates, so that every machine makes the same choice.
BUDGET = 1.5
# A change between two runs only estimates an error, and may fall short of it by chance.
SAFETY = 1.5


class Estimate(NamedTuple):
    fields: Fields
    errors: Fields  # the L1 error of each column, at each time


@dataclass
class SummaryWithSteps(Summary):
    """Its fields include `risk_step`: the most that a cell's unstable share changes from one point of ξ to the next."""

    _last: Array | None = None
    _step: Array | float = 0.0

    def add(self, block: Ensemble) -> None:
        super().add(block)
        assert block.shares is not None
        shares = block.shares[:, CLOSURES.index(self.case.model.closure)]
        steps = np.diff(shares, axis=0, prepend=shares[:1] if self._last is None else self._last)
        self._last, self._step = shares[-1:].copy(), np.maximum(self._step, np.abs(steps).max(axis=0))

    def fields(self) -> Fields:
        return super().fields() | {"risk_step": np.asarray(self._step)}


def along_road(problem: Problem, values: Array) -> Array:
    """The L1 norm at each time."""
    return np.abs(values).mean(axis=-1) * problem.case.road.length


def unseen_risk(problem: Problem, fields: Fields, points: int) -> Array:
    """A share may jump anywhere between two points of ξ, and a run with fewer points can agree by chance."""
    return along_road(problem, fields["risk_step"]) / points


def distances(problem: Problem, first: Fields, second: Fields) -> Fields:
    """In L1, for each column and time."""
    one, other = (with_own_risk(problem.case, each) for each in (first, second))
    return {name: along_road(problem, one[name] - other[name]) for name in COLUMNS}


def against_rougher(problem: Problem, fields: Fields, rougher: Fields, points: int) -> Estimate:
    """`fields` are a `SummaryWithSteps` of `points` points of ξ."""
    errors = {name: SAFETY * change for name, change in distances(problem, fields, rougher).items()}
    errors["p_unstable"] = np.maximum(errors["p_unstable"], unseen_risk(problem, fields, points))
    return Estimate(fields, errors)
