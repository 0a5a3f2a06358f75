"""A user's solver is not trusted to be isolated, or to be the one of an earlier day. So some runs are repeated."""

from collections.abc import Sequence
from threading import Lock
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from .solver import Answer, Solver, Task

# If half of the runs side by side are disturbed, so many repeats miss that once in 256 solves.
_REPEATS = 8
# Two answers count as the same within this. Sums on threads may round differently, also in single precision.
_SAME = 1e-6

# For each run that is going on in this process, whether another one has overlapped with it.
_has_overlapped: dict[int, bool] = {}
_lock = Lock()


class Run(NamedTuple):
    rank: tuple[bool, int]  # the lowest ones are repeated
    task: Task
    answer: Answer


def ranked_run(solver: Solver, task: Task, xi: Array) -> Run:
    """Run the realisation `xi`. Runs that overlap with another rank first, in a pseudo-random order.

    The order in which runs end gives no fair sample: of two threads in step, the same one may always be disturbed.
    """
    with _lock:
        _has_overlapped.update(dict.fromkeys(_has_overlapped, True) | {id(task): bool(_has_overlapped)})
    try:
        answer = solver(task)
    finally:
        with _lock:
            was_alone = not _has_overlapped.pop(id(task))
    return Run((was_alone, hash((task.cells, task.final_time, *xi))), task, answer)


def fingerprint(*columns: Array | None) -> list[float]:
    """A few weighted averages that tell two answers apart."""
    values = np.nan_to_num(np.concatenate([np.ravel(each) for each in columns if each is not None]))
    return (np.cos(np.outer([0, 1, 2.5, 7.25], np.arange(len(values)))) @ values / len(values) ** 0.5).tolist()


def is_same(first: Sequence[float], second: Sequence[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=_SAME)


def random_by_design(name: str) -> str:
    return (
        f"{name} gives different results for the same problem, so it is random by design. Its own noise counts as "
        "spread here, and its results are never reused. Give it a fixed seed"
    )


def review(name: str, solver: Solver, runs: Sequence[Run], were_side_by_side: bool) -> list[str]:
    """Warnings on a solve, from its `runs` of lowest rank. Raises SolveError if the runs have disturbed each other."""
    warnings = []
    if late := [(task, answer.time) for _, task, answer in runs if answer.time not in (None, task.final_time)]:
        worst = max(abs(time / task.final_time - 1) for task, time in late if time is not None)
        warnings.append(f"{name} misses the output times by up to {worst:.2%}. Its results are not corrected for that")
    if unread := next((answer.unread for *_, answer in runs if answer.velocity is None), ()):
        warnings.append(f"{name} gives no velocity. These of its columns were not read: {', '.join(unread)}")
    for _, task, answer in runs[: _REPEATS * were_side_by_side]:
        alone = solver(task)
        if is_same(fingerprint(*alone[:2]), fingerprint(*answer[:2])):
            continue
        if not is_same(fingerprint(*alone[:2]), fingerprint(*solver(task)[:2])):
            return [*warnings, random_by_design(name)]
        raise SolveError(
            f"the runs of {name} disturb each other: a run beside others differs by "
            f"{np.abs(alone.density - answer.density).max():.2g} in density from the same run alone. They may share a "
            "file with a fixed name, or state in a module. Run one at a time: leave out --jobs, threads and --workers"
        )
    return warnings
