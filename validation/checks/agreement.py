"""A bound in L1 on a method's own error in ξ, for checks that two methods agree."""

from typing import Any

import numpy as np

from ...methods.arrays import ROUND_OFF
from ...methods.method import Method
from ...methods.problem import Problem
from ..execution.jobs import Job, Results, solving
from .norms import difference, final, l1, root_mean_square

_SEEDS_FOR_SPREAD = 8


def companions(problem: Problem, method: Method) -> list[Method]:
    """Runs whose distance from `method` estimates its error in ξ: other seeds, or a lower resolution."""
    method = method.resolved(problem)
    if method.is_random:
        return [method.changed(seed=method.settings()["seed"] + 1 + index) for index in range(_SEEDS_FOR_SPREAD)]
    coarser = method.coarser(problem.dimension)
    return [coarser] if coarser else []


def jobs_with_error(problem: Problem, method: Method, name: str, timed: bool = False) -> dict[Any, Job]:
    """The solve under `name`, and what `stated_error` needs beside it."""
    others = [] if method.states_errors else companions(problem, method)
    return {(name, "companion", index): solving(problem, other) for index, other in enumerate(others)} | {
        (name,): solving(problem, method, "p_unstable_by_closure", timed=timed)
    }


def stated_error(results: Results, name: str, field: str, length: float) -> float:
    """A bound on the L1 error in ξ: 4.5 standard errors, or the change from a lower resolution.

    It is infinite for a method that offers neither.
    """
    result = results[name,]
    if f"{field}_se" in result:
        return 4.5 * l1(final(result, f"{field}_se"), length) + ROUND_OFF
    keys = [key for index in range(_SEEDS_FOR_SPREAD) if (key := (name, "companion", index)) in results]
    if not keys:
        return np.inf
    changes = [l1(difference(result, results[key], field), length) for key in keys]
    # Two independent runs lie √2 standard errors apart.
    return float(4.5 / np.sqrt(2) * root_mean_square(changes) if len(keys) > 1 else changes[0]) + ROUND_OFF
