"""A method's stochastic error in L1, for checks that two methods agree."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ...methods.arrays import ROUND_OFF, Array
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.statistics.stochastic_error import truncation_error
from ..execution.jobs import Job, Results, solving
from .norms import final, l1
from .stochastic_error import neighbours

# Two methods agree within this many standard errors. A normal error exceeds that once in a million times.
_STANDARD_ERRORS = 5


def jobs_with_error(problem: Problem, method: Method, name: str, *extras: str, timed: bool = False) -> dict[Any, Job]:
    """The solve under `(name,)`, and those that show its error. Each keeps the variables `extras`."""
    others = [] if method.states_errors and not extras else neighbours(method.resolved(problem), problem)
    jobs = {(name, "neighbour", index): solving(problem, other, *extras) for index, other in enumerate(others)}
    return jobs | {(name,): solving(problem, method, "p_unstable_by_closure", *extras, timed=timed)}


def error_of(
    problem: Problem, method: Method, results: Results, name: str, statistic: Callable[[xr.Dataset], Array]
) -> float:
    """A bound on the L1 error in ξ of any `statistic` of a result. It is infinite where no other run shows it."""
    method = method.resolved(problem)
    keyed = ((each, (name, "neighbour", index)) for index, each in enumerate(neighbours(method, problem)))
    runs = [(method, (name,)), *((each, key) for each, key in keyed if key in results)][::-1]
    values = [statistic(results[key]) for _, key in runs]
    if len(runs) == 1:
        error = np.array(np.inf if problem.case.random_inputs else 0.0)
    elif method.is_random:
        error = _STANDARD_ERRORS * np.std(values, axis=0, ddof=1)
    else:
        error = truncation_error(values, [each.size() for each, _ in runs])
    return l1(error, problem.case.road.length) + ROUND_OFF


def stated_error(problem: Problem, method: Method, results: Results, name: str, column: str) -> float:
    """`error_of` a column at the final time, from the result's own standard error if it has one."""
    if f"{column}_se" in results[name,]:
        return _STANDARD_ERRORS * l1(final(results[name,], f"{column}_se"), problem.case.road.length) + ROUND_OFF
    return error_of(problem, method, results, name, lambda result: final(result, column))
