"""A user's deterministic solver, a function or a program, called on one problem without randomness."""

from .command import Command
from .function import Function, guarded
from .loading import imported
from .solver import DEFAULTS, TIME_LIMIT, Answer, Solver, SolverFailure, Task, TimedOut

__all__ = [
    "DEFAULTS",
    "TIME_LIMIT",
    "Answer",
    "Command",
    "Function",
    "Solver",
    "SolverFailure",
    "Task",
    "TimedOut",
    "guarded",
    "imported",
]
