"""`solve`: check, estimate, compile, run and label."""

import time
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from ..cases import Case, InputError
from .errors import Declined, SolveError, SolveWarning, require_whole
from .galerkin import Galerkin
from .limits import refuse_if_too_large
from .method import Method, Outcome
from .models.equilibria.registry import equilibrium_of
from .models.stability import unstable_windows
from .parallel import resources, thread_count
from .plugin import Plugin
from .problem import Problem
from .progress import Progress, reporting
from .result import COLUMNS, build_result
from .schemes.realisations import Ensemble
from .statistics.moments import ensemble_statistics
from .statistics.quantiles import Brackets, StreamingBand


def solve(
    case: Case,
    method: Any = None,
    *,
    model: str = "arz",
    cells: int = 100,
    scheme: str = "llf",
    dt: float | None = None,
    cfl: float | None = None,
    w_nodes: int | None = None,
    times: Sequence[float] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve `case` with `method` (Haar Galerkin by default), and return its statistics over (t, x).

    The step is `dt`, or follows the CFL number `cfl` (0.45). `times` defaults to 0, T/2 and T.
    `progress(done, total, label)` is called as the work goes on, from any thread.
    Raises InputError for a request that is wrong or too large, and SolveError if the solution breaks down.

    >>> from trafficuq.cases import load_case
    >>> result = solve(load_case("steady"), Galerkin(K=7), cells=10)
    >>> round(float(result.density_mean.sel(t=1.0).mean()), 6)
    0.7
    """
    try:
        chosen_times = None if times is None else tuple(float(time) for time in times)
    except (TypeError, ValueError):
        raise InputError(f"times = {times!r}: must be a list of numbers") from None
    if threads is not None:
        require_whole("threads", threads, 1)
    method = as_method(method)
    with resources(threads):
        result, caveats = solve_problem(
            Problem(case, model, cells, scheme, dt, cfl, w_nodes, chosen_times), method, progress
        )
    for caveat in caveats:
        warnings.warn(caveat, SolveWarning, stacklevel=2)
    return result


def as_method(method: Any) -> Method:
    """A built-in method as it is, a user's object adapted, and Haar Galerkin for None."""
    if isinstance(method, Method):
        return method
    return Galerkin() if method is None else Plugin.wrapping(method)


def accept(problem: Problem, method: Method) -> Method:
    """The method with its defaults filled in, or Declined."""
    method = method.resolved(problem)
    if reason := method.decline(problem):
        raise Declined(reason)
    refuse_if_too_large(method.cost(problem))
    return method


def solve_problem(problem: Problem, method: Method, progress: Progress | None = None) -> tuple[xr.Dataset, list[str]]:
    method = accept(problem, method)
    method.prepare(problem)
    _prepare_statistics(problem.case)
    start = time.perf_counter()
    with reporting(progress, method.cost(problem).cell_updates, method.label):
        outcome = method.run(problem)
    wall_time = time.perf_counter() - start
    _refuse_broken(problem, outcome)
    _warn_if_overfull(problem, outcome)
    return build_result(problem, method, outcome, wall_time=wall_time, threads=thread_count()), outcome.warnings


def _prepare_statistics(case: Case) -> None:
    """Do once, outside the wall time, what only a process's first solve would pay for."""
    case.values(np.full((1, len(case.random_inputs)), 0.5))
    if isinstance(case.model.gamma, float):
        unstable_windows(equilibrium_of(case.model))
    _load_sums()


@cache
def _load_sums() -> None:
    case = Case.model_validate({"initial": {"shape": "constant", "density": 0.5}})
    ones = np.ones((2, 2, 2))
    ensemble_statistics(case, Ensemble(ones, ones, np.ones(2), 0))
    brackets = Brackets.around(ones)
    StreamingBand(brackets).add(brackets.bin(ones))


def _refuse_broken(problem: Problem, outcome: Outcome) -> None:
    """The kernels check each realisation. This catches sums with negative weights, and users' methods."""
    for name in COLUMNS:
        if (values := outcome.fields.get(name)) is None:
            continue
        bad = ~np.isfinite(values) | ((values < -1e-12) & (name == "density_mean"))
        if bad.any():
            when, cell = np.argwhere(bad)[0]
            raise SolveError(f"{name} is {values[when, cell]:.3g} at t = {problem.t[when]:g}, x = {problem.x[cell]:g}")


def _warn_if_overfull(problem: Problem, outcome: Outcome) -> None:
    overfull = outcome.fields.get("p_overfull")
    if overfull is not None and overfull.max() > 0:
        when, cell = np.unravel_index(np.argmax(overfull), overfull.shape)
        outcome.warnings.append(
            f"the density exceeds 1 with probability up to {overfull.max():.3g} (t = {problem.t[when]:g}, "
            f"x = {problem.x[cell]:g}); the Maxwellian and μ are taken at ρ = 1 there"
        )
