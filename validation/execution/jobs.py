"""Units of work. A job is a function and its arguments, and its key names its outcome."""

import hashlib
import json
from collections.abc import Callable, Generator, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ... import cases, methods
from ...cases import InputError
from ...methods import SolveError
from ...methods.external.repeats import fingerprint, is_same, random_by_design
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS
from ...methods.result import to_json, versions
from ...methods.solving import accept, solve_problem
from ..findings import Findings

_STUDIES = Path(__file__).parents[1]
# Shorter solves are timed three times, since one interruption would be most of their time.
_BRIEF_SECONDS = 0.05
# Up to these estimates, a solve gains more from running beside others than from having every core.
_SMALL_SECONDS, _SMALL_BYTES = 0.5, 2**28


@cache
def source_digest(*folders: Path) -> str:
    files = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)).hexdigest()


def solver_version() -> str:
    """Changes with any edit of the solvers, so no stored result outlives the code that made it."""
    return source_digest(Path(cases.__file__).parent, Path(methods.__file__).parent)[:16]


def environment() -> dict[str, str]:
    """All that a job's key takes from the process that made it, and the libraries whose objects travel as pickles."""
    return versions() | {
        "pandas": pd.__version__,
        "xarray": xr.__version__,
        "solver version": solver_version(),
        "study version": source_digest(_STUDIES)[:16],
    }


@dataclass(frozen=True)
class Job:
    """A call whose result can be stored.

    Args:
        function: Returns a dataset.
        arguments: What it is called with, which also makes the job's key.
        label: For the progress bar and for messages.
        timed: Whether its wall time is reported, so that nothing may run beside it.
        may_break_down: Whether a breakdown is a finding about the method, and so a warning and not a failed check.
    """

    function: Callable[..., xr.Dataset]
    arguments: tuple[Any, ...]
    label: str
    timed: bool = False
    may_break_down: bool = False

    @cached_property
    def key(self) -> str:
        code = "" if self.function is _solve else source_digest(_STUDIES)
        inputs = [self.function.__name__, *map(_describe, self.arguments), solver_version(), code, versions()]
        return hashlib.sha256(json.dumps(json.loads(to_json(inputs)), sort_keys=True).encode()).hexdigest()[:32]

    @cached_property
    def is_small(self) -> bool:
        """An untimed solve by a built-in method, known to be brief."""
        if self.timed or self.function is not _solve or self.own_problem:
            return False
        problem, method = self.arguments[:2]
        if method.is_external:
            return False
        try:
            cost = method.cost(problem)
        except InputError:  # running it will say why
            return False
        return cost.seconds <= _SMALL_SECONDS and cost.memory <= _SMALL_BYTES

    @property
    def is_auxiliary(self) -> bool:
        """A reference, or other work of a study's own. Most such jobs keep only one core busy."""
        return not (self.timed or self.own_problem) and self.function is not _solve

    def vet(self) -> None:
        """Raise Declined now, if a solve would."""
        if self.function is _solve:
            accept(*self.arguments[:2])

    def run(self) -> xr.Dataset:
        result = self.function(*self.arguments)
        if problem := self.own_problem:
            if is_same(mark := _one_realisation(problem), _one_realisation(problem)):
                return result.assign_attrs(one_realisation=json.dumps(mark))
            warned = [*json.loads(result.attrs.get("warnings", "[]")), random_by_design(problem.scheme)]
            return result.assign_attrs(warnings=json.dumps(list(dict.fromkeys(warned))))
        return result

    @property
    def own_problem(self) -> Problem | None:
        """Its problem, if a user's solver runs that."""
        return next((each for each in self.arguments if isinstance(each, Problem) and each.solver), None)

    def still_gives(self, stored: xr.Dataset) -> bool:
        """No digest covers every file that a user's solver reads. So one realisation is run again."""
        if not (problem := self.own_problem):
            return True
        with suppress(InputError, SolveError):
            return is_same(_one_realisation(problem), json.loads(stored.attrs.get("one_realisation", "[]")))
        return False


def _one_realisation(problem: Problem) -> list[float]:
    """The fingerprint of one with typical inputs. They avoid the median, at which an input may have no effect."""
    last = replace(problem, times=(float(problem.t[-1]),))
    found = last.simulate(np.full((1, problem.dimension), 0.4), with_risk=False)
    return fingerprint(found.density / problem.case.scales.density, found.velocity / problem.case.scales.speed)


def _describe(argument: Any) -> Any:
    if isinstance(argument, Problem):
        case = argument.case.to_dict()
        initial = {key: value for key, value in case["initial"].items() if key != "file"}
        initial.get("profile", {}).pop("rows", None)
        physics = {"units": case.get("units"), "road": case["road"], "laws": case["model"], "initial": initial}
        return physics | argument.settings()
    if isinstance(argument, Method):
        return [argument.name, argument.settings(), getattr(argument, "source_digest", "")]
    return argument


def _solve(problem: Problem, method: Method, extras: tuple[str, ...], timed: bool) -> xr.Dataset:
    result, _ = solve_problem(problem, method)
    if timed and result.wall_time < _BRIEF_SECONDS:
        repeats = [solve_problem(problem, method)[0].wall_time for _ in range(2)]
        result.attrs["wall_time"] = min(result.wall_time, *repeats)
    wanted = [*COLUMNS, "density_mean_se", "density_std_se", *extras]
    return result[[name for name in wanted if name in result]]


def solving(problem: Problem, method: Method, *extras: str, timed: bool = False) -> Job:
    """A solve that stores the result's columns, the density's standard errors and the variables `extras`."""
    method = method.resolved(problem)
    size = f" {method.resolution}={method.settings().get(method.resolution)}" if method.resolution else ""
    label = f"{problem.case.name}/{problem.model}/{method.label}{size}, {problem.scheme} on {problem.cells} cells"
    return Job(_solve, (problem, method, extras, timed), label, timed)


class Unavailable(Exception):
    """A job that a study needs was declined, or failed."""


class Results:
    """The outcomes of a study's jobs, under the study's own names for them."""

    def __init__(self, done: Mapping[Hashable, xr.Dataset], missing: Mapping[Hashable, str]) -> None:
        self._done, self.missing = done, missing

    def __contains__(self, name: Hashable) -> bool:
        return name in self._done

    def __getitem__(self, name: Hashable) -> xr.Dataset:
        if name in self.missing:
            raise Unavailable(self.missing[name])
        return self._done[name]


# A study yields a round of jobs and is sent the results of all its rounds so far, until it returns its findings.
Study = Generator[dict[Any, Job], Results, Findings]
