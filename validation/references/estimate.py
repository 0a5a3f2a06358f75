"""Statistics together with their own error."""

from typing import NamedTuple

import numpy as np

from ...methods.arrays import Fields
from ...methods.models.stability import CLOSURES
from ...methods.problem import Problem
from ...methods.result import COLUMNS

# Core-seconds for one reference, by the methods' fixed estimates, so that every machine makes the same choice.
BUDGET = 1.5
# A change between two runs only estimates an error, and may fall short of it by chance.
SAFETY = 1.5


class Estimate(NamedTuple):
    fields: Fields
    errors: Fields  # the L1 error of each column, at each time


def distances(problem: Problem, first: Fields, second: Fields) -> Fields:
    """In L1, for each column and time."""
    closure = CLOSURES.index(problem.case.model.closure)
    one, other = (each | {"p_unstable": each["p_unstable_by_closure"][closure]} for each in (first, second))
    return {name: np.abs(one[name] - other[name]).mean(axis=-1) * problem.case.road.length for name in COLUMNS}


def against_rougher(problem: Problem, fields: Fields, rougher: Fields) -> Estimate:
    return Estimate(fields, {name: SAFETY * change for name, change in distances(problem, fields, rougher).items()})
