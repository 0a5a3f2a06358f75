"""The cost of a run, and the refusal of what this machine cannot do.

Every budget, refusal and choice of resolution goes by a `Cost`. Whatever takes steps gets it from `ensemble_cost`.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from decimal import Decimal
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import psutil

from ..cases import InputError
from .errors import Declined
from .parallel import control_groups, thread_count
from .problem import Problem
from .schemes.ensemble import batch_size
from .statistics.quantiles import PILOT

HOURS_VARIABLE = "TRAFFICUQ_MAX_HOURS"
_DEFAULT_HOURS = 12.0
# Two nodes in each of more coordinates are over 1e9 solves, and NumPy's grids have no more axes.
_MOST_TENSOR_DIMENSIONS = 30

_worker_memory = ContextVar("worker_memory", default=math.inf)


class Cost(NamedTuple):
    cell_updates: float
    memory: float  # bytes
    seconds: float  # on one core
    advice: str  # the remedy, if it is too large


def as_float(count: int) -> float:
    """Requests can be too large even for a float."""
    return float(min(count, 10**100))


def seconds_per_update(problem: Problem) -> float:
    return problem.stepper.rates.update * problem.equations.update_cost


def ensemble_cost(problem: Problem, members: int, stored: int, advice: str) -> Cost:
    """The cost of advancing `members` realisations with `stored` of them in memory at once."""
    outputs = len(problem.t) * as_float(problem.cells)
    updates = as_float(members) * problem.expected_steps * as_float(problem.work_per_step)
    workspaces = thread_count() * (3 * as_float(problem.variables) + 20) * as_float(problem.cells)
    memory = 8 * ((3 * as_float(stored) + 60) * outputs + workspaces)
    rates = problem.stepper.rates
    each = rates.realisation + rates.output * outputs + rates.windows * (not problem.equilibrium.is_fixed)
    noise_seconds, noise_memory = noise_cost(problem, as_float(problem.cells), min(members, stored))
    seconds = updates * seconds_per_update(problem) + as_float(members) * (each + noise_seconds)
    return Cost(updates, memory + noise_memory, seconds, advice)


def noise_cost(problem: Problem, places: float, stored: int) -> tuple[float, float]:
    """The seconds to draw a random field once and sum it at so many places; and the bytes, with `stored` draws."""
    terms = problem.case.terms
    return terms * (4e-8 + 1e-10 * places), 8 * terms * (3 * as_float(stored) + 4 * min(places, 4096))


def tensor_advice(problem: Problem, setting: str, count: int) -> str:
    """The way out for a method with `count` nodes or functions in each coordinate, which `setting` sets."""
    if not problem.case.field:
        return f"Lower {setting} or cells, or with several inputs use qmc or a sparse grid"
    return (
        f"Each of the noise's {problem.case.terms} terms is a coordinate, so the tensor grid has "
        f"{count}^{problem.dimension} members. Use qmc or sparse collocation, or lower {setting} or the noise's terms"
    )


def beyond_tensor_grid(problem: Problem) -> str | None:
    """Why no tensor grid fits, however coarse, if none does."""
    if problem.dimension <= _MOST_TENSOR_DIMENSIONS:
        return None
    return (
        f"the request is too large: with the noise's {problem.case.terms} terms, a tensor grid has at least "
        f"2^{problem.dimension} members. Use qmc or sparse collocation, or lower the noise's terms"
    )


def sampling_cost(problem: Problem, samples: int, solves: int, advice: str) -> Cost:
    in_flight = 2 * thread_count() * batch_size(problem, samples)
    return ensemble_cost(problem, solves, min(samples, 2 * PILOT + in_flight), advice)


@cache
def machine_memory(root: Path = Path("/")) -> float:
    """In bytes. A container or a batch job may have less than the machine."""
    limits = [float(psutil.virtual_memory().total)]
    for folder, name in product(control_groups("memory", root), ("memory.max", "memory.limit_in_bytes")):
        with suppress(OSError, ValueError):  # no such file, or "max"
            limits.append(float((folder / name).read_text()))
    return min(limits)


@contextmanager
def worker_memory(limit: float | None) -> Iterator[None]:
    """The solves inside the block run in a cluster's worker, which is ended if it takes more bytes than this."""
    token = _worker_memory.set(limit or math.inf)
    try:
        yield
    finally:
        _worker_memory.reset(token)


def refuse_if_too_large(cost: Cost) -> None:
    try:
        allowed_hours = float(os.environ.get(HOURS_VARIABLE, _DEFAULT_HOURS))
    except ValueError:
        raise InputError(f"{HOURS_VARIABLE} = {os.environ[HOURS_VARIABLE]!r}: must be a number") from None
    hours, allowed_memory = cost.seconds / 3600 / thread_count(), 0.8 * min(machine_memory(), _worker_memory.get())
    where = " for one worker" if _worker_memory.get() < machine_memory() else ""
    if cost.memory > allowed_memory or hours > allowed_hours:
        raise Declined(
            f"the request is too large: about {_round(cost.memory / 2**30)} GiB of memory and "
            f"{_round(hours)} hours ({cost.cell_updates:.1e} cell updates), where the limits are "
            f"{_round(allowed_memory / 2**30)} GiB{where} and {allowed_hours:g} hours. {cost.advice}"
            + ("" if cost.memory > allowed_memory else f", or raise {HOURS_VARIABLE}")
        )


def _round(value: float) -> str:
    return f"{Decimal(f'{value:.2g}'):f}" if 0.01 <= value < 1e5 else f"{value:.1e}"
