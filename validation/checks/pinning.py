"""A problem without uncertainty, on which no stochastic error can hide or mimic one of the scheme."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from ...cases import InputError
from ...cases.schema.distributions import Distribution
from ...methods.models.initial import initial_batch
from ...methods.problem import Problem
from .evidence import NEGLIGIBLE

# Of the jam density: far below `NEGLIGIBLE`, for a range that may not be empty.
_FAINT = 1e-9


def pinned(problem: Problem) -> Problem | None:
    """The problem with every input confined to its median, or None if some input cannot be.

    Each input keeps a tiny range, because a method may decline a case with nothing to sample.
    """
    medians = {path: float(each.inverse_cdf(np.array([0.5]))[0]) for path, each in _distributions(problem.case)}
    narrow = {path: {"uniform": [value - 1e-7 * (abs(value) or 1), value]} for path, value in medians.items()}
    try:
        found = without_noise(replace(problem, case=problem.case.changed(narrow)))
    except InputError:
        return None
    starts = initial_batch(found.case, np.outer([0.25, 0.75], np.ones(found.dimension)), found.edges).density
    return found if np.ptp(starts, axis=0).mean() < NEGLIGIBLE else None


def without_noise(problem: Problem) -> Problem:
    """With any random field at its median, 0. Its terms stay as coordinates, and so does a random `std`."""
    if not problem.case.field:
        return problem
    std = {"uniform": [0.0, _FAINT * problem.case.scales.density]} if problem.case.is_random("noise.std") else 0.0
    return replace(problem, case=problem.case.changed({"initial.noise.std": std}))


def _distributions(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Distribution]]:
    for key, value in section:
        if isinstance(value, Distribution):
            yield prefix + key, value
        elif isinstance(value, BaseModel):
            yield from _distributions(value, f"{prefix}{key}.")
