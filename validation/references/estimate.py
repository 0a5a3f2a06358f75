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


def l1_norms(problem: Problem, values: Array) -> Array:
    """The integral of the absolute value along the road, at each time."""
    return np.abs(values).mean(axis=-1) * problem.case.road.length


def distances(problem: Problem, first: Fields, second: Fields) -> Fields:
    """In L1, for each column and time."""
    one, other = (with_own_risk(problem.case, each) for each in (first, second))
    return {name: l1_norms(problem, one[name] - other[name]) for name in COLUMNS}


def against_rougher(problem: Problem, fields: Fields, rougher: Fields, points: int) -> Estimate:
    """The errors of `fields`, a `SummaryWithSteps` of `points` points of ξ, from their distance to a rougher run."""
    errors = {name: SAFETY * change for name, change in distances(problem, fields, rougher).items()}
    # A cell's unstable share may jump anywhere between two points of ξ, and the rougher run can agree by chance.
    errors["p_unstable"] = np.maximum(errors["p_unstable"], l1_norms(problem, fields["risk_step"]) / points)
    return Estimate(fields, errors)
