"""A Python function as a solver."""

import copy
import inspect
import signal
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...cases import InputError
from ..errors import Declined, SolveError
from .loading import digest_of
from .solver import COLUMNS, Answer, Solver, SolverFailure, Task, TimedOut, answer_of, restated


@dataclass(frozen=True)
class Function(Solver):
    function: Callable[[Task], Any]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise InputError(f"solver = {self.function!r}: must be a function of one argument")
        try:
            with suppress(ValueError):  # a compiled function may have no signature
                inspect.signature(self.function).bind(None)
        except TypeError as error:
            raise InputError(f"{self.name} must take one argument, the problem: {error}") from None

    @property
    def name(self) -> str:
        return str(getattr(self.function, "__name__", type(self.function).__name__))

    @cached_property
    def digest(self) -> str:
        return digest_of(f"{self.name} {self.points}", [self.function])

    def takes(self, setting: str) -> bool:
        """Nothing tells whether a function reads the equilibrium, so it gets no built-in one but Greenshields'."""
        return setting != "equilibrium"

    def _run(self, task: Task) -> Answer:
        with guarded(self.name, str(task), self.time_limit):
            columns = self.function(copy.deepcopy(task))  # it may work in place
        try:
            return answer_of(*_by_role(columns, task), task)
        except (SolverFailure, ValueError, TypeError) as error:
            failure = error if isinstance(error, SolverFailure) else SolverFailure()
            raise restated(failure, f"{self.name} failed: {error}\n  problem: {task}") from None


def _by_role(given: Any, task: Task) -> tuple[dict[str, Any], list[str]]:
    """The entries of a function's mapping that are columns of an answer, and the keys of the others."""
    keys = [key for key in given if given[key] is not None] if isinstance(given, Mapping | pd.DataFrame) else []
    columns = {key: given[key] for key in keys if key in ("density", "velocity", "time")}
    # Under a short name such as u, a function may return something else.
    unread = [key for key in keys if key not in columns]
    for key in list(unread):
        role = (COLUMNS.match(str(key)) or ("",))[0]
        if role in ("", *columns):
            continue
        values = np.squeeze(given[key])
        if role == "x" and values.shape == (task.cells + 1,):  # the cells' edges
            values = (values[1:] + values[:-1]) / 2
        if role in ("x", "time") or values.shape == (task.cells,):
            columns[role] = values.flat[-1] if role == "time" and values.size != task.cells else values
            unread.remove(key)
    if "density" not in columns:
        raise SolverFailure(f"it gave {type(given).__name__}, and not a mapping that holds density")
    return columns, list(map(str, unread))


class _Alarm(BaseException):
    """No `except Exception` of the user's catches it."""


@contextmanager
def guarded(name: str, problem: str, time_limit: float) -> Iterator[None]:
    """Whatever a user's Python code raises in the block becomes Declined or SolverFailure."""
    try:
        with _alarm_after(time_limit):
            yield
    except Declined:
        raise
    except NotImplementedError as error:
        raise Declined(str(error) or f"{name} raised NotImplementedError") from None
    except _Alarm:
        raise TimedOut(f"{name} was stopped at the time limit of {time_limit:g} s\n  problem: {problem}") from None
    except SolveError as error:
        raise SolverFailure(f"{name} failed: {error}\n  problem: {problem}") from None
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        raise SolverFailure(
            f"{name} raised {type(error).__name__}: {error}\n"
            f"  at: {frame.filename}, line {frame.lineno}: {frame.line}\n  problem: {problem}"
        ) from error


@contextmanager
def _alarm_after(seconds: float) -> Iterator[None]:
    """Only the main thread can be interrupted, and only where the system has the timer and nobody else uses it."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "setitimer")) or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def ring(*_: Any) -> None:
        raise _Alarm

    before = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))  # the timer overflows beyond some years
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
