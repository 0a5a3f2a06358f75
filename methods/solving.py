"""`solve`: check, estimate, compile, run and label."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from ..cases import Case, InputError
from .accuracy import DEFAULT_BUDGET, estimate_errors, grid_doubts, solve_to_accuracy
from .accuracy.regridding import Regridded
from .accuracy.second_grid import damped_field
from .collocation import Collocation
from .errors import Declined, SolveError, SolveWarning, require_positive, require_whole
from .external.plugin import Plugin
from .galerkin import Galerkin
from .limits import as_float, refuse_if_too_large
from .method import Method, Outcome
from .models.equilibria.registry import equilibrium_of
from .models.stability import unstable_windows
from .parallel import is_side_by_side, resources, thread_count, threads_asked_for
from .problem import Problem
from .progress import Progress, journal, reporting
from .quantities import COLUMNS
from .result import build_result
from .sampling import QuasiMonteCarlo
from .schemes.realisations import Ensemble
from .statistics.measures import enough_times, measures
from .statistics.moments import ensemble_statistics
from .statistics.noise import noise_summary
from .statistics.quantiles import Brackets, StreamingBand
from .statistics.risk import shares_of
from .statistics.warning_signs import BAND, RISK, as_warnings, numerical_diffusion

# A result and its warnings.
Solved = tuple[xr.Dataset, list[str]]


def solve(
    case: Case,
    method: Any = None,
    *,
    model: str = "arz",
    cells: int = 100,
    scheme: str | None = None,
    dt: float | None = None,
    cfl: float | None = None,
    w_nodes: int | None = None,
    times: Sequence[float] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    accuracy: float | None = None,
    budget: float | None = None,
    estimate: bool = False,
    solver: Any = None,
    realisations: bool = False,
) -> xr.Dataset:
    """Solve a case, and return its statistics over (t, x). A SolveWarning names each column that cannot be trusted.

    Args:
        case: From `load_case`.
        method: How the random inputs are covered: a built-in method, or an object with `solve(problem)`. By default
            Haar Galerkin, or qmc for a case with noise; with an `accuracy`, whatever suits the case.
        model: "arz", "bgk" or "lwr".
        cells: Along the road. With an `accuracy`, only those of the output.
        scheme: "llf" (the default), "muscl" or "lagrangian".
        dt: A fixed time step.
        cfl: The CFL number, if there is no `dt`.
        w_nodes: The nodes of BGK's grid in w.
        times: The output times; by default 0, T/2 and T.
        threads: By default, one for each core. Your own `solver` has one run at a time, unless this is given.
        progress: Called with (done, total, label) as the work goes on, from any thread.
        accuracy: Choose whatever is left open, and refine until each column's error, averaged along the road, is
            below this. The errors are in the result's `details`.
        budget: The most work for an `accuracy`, in seconds of one core; 60 by default.
        estimate: Without an `accuracy`, put each column's error in `details` too, from a sharper solve.
        solver: Your own deterministic solver, in place of a scheme: a function, its "file.py:name", or a mapping with
            `solver` or `command`, and optionally `points`, `time_limit` and `name`. Collocation then takes
            Galerkin's place as the default.
        realisations: Add each realisation, with its weight, inputs, flow, queue length and travel time. There are then
            at least 41 output times by default.

    Raises:
        InputError: The request is wrong, or too large.
        SolveError: The solution broke down.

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
    if budget is not None and accuracy is None:
        raise InputError(f"budget = {budget!r} limits the work for an accuracy: give that too")
    if realisations and times is None and isinstance(case, Case):
        chosen_times = enough_times(case)
    settings = {"model": model, "cells": cells, "dt": dt, "cfl": cfl, "w_nodes": w_nodes, "times": chosen_times}
    with resources(threads):
        if solver is not None:
            from .external.scheme import ExternalScheme

            chosen = usual_method(case, has_solver=True) if method is None else as_method(method)
            _refuse_beside_solver(chosen, scheme=scheme, accuracy=accuracy)
            own = ExternalScheme.of(solver, cases=[case])
            problem = Problem(case, scheme=own.name, solver=own, **settings)
            result, caveats = _solve_as_given(problem, chosen, estimate, progress, realisations)
        elif accuracy is None:
            problem = Problem(case, scheme=Problem.scheme if scheme is None else scheme, **settings)
            chosen = usual_method(case) if method is None else as_method(method)
            result, caveats = _solve_as_given(problem, chosen, estimate, progress, realisations)
        else:
            chosen = None if method is None else as_method(method)
            result, caveats = _solve_to(
                accuracy, budget, case, chosen, settings | {"scheme": scheme}, progress, realisations
            )
    for caveat in caveats:
        warnings.warn(caveat, SolveWarning, stacklevel=2)
    return result


def _refuse_beside_solver(method: Method, **settings: Any) -> None:
    if given := [name for name, value in settings.items() if value is not None]:
        raise InputError(f"{given[0]} does not go with a solver of your own, which is the scheme, on the given cells")
    if not method.takes_steps:
        raise InputError(f"method {method.name} takes no steps, so it would not run your solver")


def _solve_as_given(problem: Problem, method: Method, estimate: bool, progress: Progress | None, keep: bool) -> Solved:
    method, outcome, wall_time = _run(problem, method, progress, keep)
    # A user's method need not use the scheme, and with no steps there is no numerical diffusion.
    if method.takes_steps and not isinstance(method, Plugin):
        if not problem.stepper.is_sharp:
            outcome.column_warnings = numerical_diffusion(problem, outcome.fields) | outcome.column_warnings
        if method.keeps_grid and not problem.solver and not {BAND, RISK} <= outcome.column_warnings.keys():
            outcome.column_warnings = grid_doubts(problem, outcome.fields) | outcome.column_warnings
        if problem.case.field and not problem.solver:
            finest = outcome.details.get("finest_cells", problem.cells)
            outcome.column_warnings = damped_field(problem, finest) | outcome.column_warnings
    if estimate:
        estimate_errors(problem, outcome, method.cost(problem).seconds)
    outcome.warnings += [*problem.case.warnings, *as_warnings(outcome.column_warnings)]
    return build_result(problem, method, outcome, wall_time=wall_time, threads=thread_count()), outcome.warnings


def _solve_to(
    accuracy: float,
    budget: float | None,
    case: Case,
    method: Method | None,
    settings: dict[str, Any],
    progress: Progress | None,
    keep: bool,
) -> Solved:
    require_positive("accuracy", accuracy)
    require_positive("budget", budget := DEFAULT_BUDGET if budget is None else budget)
    if not isinstance(case, Case):
        raise InputError(f"case = {case!r}: must be a Case; use load_case")
    if keep and method:
        _sample_size(Problem(case, settings["model"]), method)
    _prepare_statistics(case)
    problem, method, outcome, cells, *_, seconds = solve_to_accuracy(case, method, settings, accuracy, budget, progress)
    _check(problem, outcome)
    if keep:  # only now is it known which level's realisations are wanted
        arguments: dict[str, Any] = problem.arguments() | {"cells": cells}
        finest = Regridded(**arguments, output_cells=problem.cells)
        _, again, more = _run(finest if method.takes_steps else problem, method, progress, keep)
        outcome.fields, outcome.sample, seconds = outcome.fields | again.fields, again.sample, seconds + more
        outcome.details, outcome.cell_updates = (
            again.details | outcome.details,
            outcome.cell_updates + again.cell_updates,
        )
        outcome.warnings += [each for each in again.warnings if each not in outcome.warnings]
    outcome.warnings += [*case.warnings, *as_warnings({} if outcome.details["reached"] else outcome.column_warnings)]
    choices = {"accuracy": accuracy, "solver_cells": cells} | ({} if method.takes_steps else {"scheme": "exact"})
    return build_result(problem, method, outcome, choices, wall_time=seconds, threads=thread_count()), outcome.warnings


def usual_method(case: Case, has_solver: bool = False) -> Method:
    """Haar Galerkin, as in the paper. A random field has too many coordinates for its tensor basis."""
    return QuasiMonteCarlo() if case.field else Collocation() if has_solver else Galerkin()


def as_method(method: Any) -> Method:
    """A built-in method as it is, a user's object adapted, and Haar Galerkin for None."""
    if isinstance(method, Method):
        return method
    return Galerkin() if method is None else Plugin.wrapping(method)


def accept(problem: Problem, method: Method) -> Method:
    """The method with its defaults filled in, or Declined."""
    if problem.solver and method.is_intrusive:
        raise Declined(f"{method.name} is intrusive, so it cannot run {problem.scheme}. Use collocation or a sampler")
    method = method.resolved(problem)
    if reason := method.decline(problem):
        raise Declined(reason)
    refuse_if_too_large(method.cost(problem))
    return method


def solve_problem(problem: Problem, method: Method, progress: Progress | None = None) -> Solved:
    """For studies, which measure errors themselves: the warnings leave out what `solve` only suspects."""
    method, outcome, wall_time = _run(problem, method, progress)
    result = build_result(_as_reported(problem), method, outcome, wall_time=wall_time, threads=thread_count())
    return result, outcome.warnings


def _as_reported(problem: Problem) -> Problem:
    cells = problem.reported_cells
    return problem if cells == problem.cells else replace(Problem(**problem.arguments()), cells=cells)


def _run(
    problem: Problem, method: Method, progress: Progress | None, keep: bool = False
) -> tuple[Method, Outcome, float]:
    method = accept(problem, method.for_realisations() if keep else method)
    if keep:
        _refuse_too_many_realisations(problem, method)
    method.prepare(problem)
    _prepare_statistics(problem.case)
    start = time.perf_counter()
    with reporting(progress, method.cost(problem).cell_updates, method.label):
        run = method.run_keeping if keep else method.run
        outcome = _run_with_own_solver(problem, run) if problem.solver else run(problem)
    if outcome.sample:
        if np.isnan(outcome.sample.velocity).any():
            raise InputError(f"realisations need the speed for the flow, and {problem.scheme} gives no velocity")
        fields, outcome.details["travel_time_error"], warned = measures(problem, outcome.sample)
        outcome.fields, outcome.warnings = outcome.fields | fields, outcome.warnings + warned
    wall_time = time.perf_counter() - start
    _check(_as_reported(problem), outcome)
    return method, outcome, wall_time


def _sample_size(problem: Problem, method: Method) -> int:
    if (size := method.sample_size(problem)) is None:
        raise Declined(
            f"{method.label} has no weighted sample of realisations to give. Use qmc, monte-carlo, tensor collocation, "
            "galerkin with haar or multiwavelet, or exact"
        )
    return size


def _refuse_too_many_realisations(problem: Problem, method: Method) -> None:
    """Density, speed and flow are held. Joining the batches and counting the vehicles take as much again."""
    values = as_float(_sample_size(problem, method)) * len(problem.t) * as_float(problem.reported_cells)
    advice = f"Every realisation is kept: lower {method.resolution}, the cells or the output times, or raise accuracy"
    cost = method.cost(problem)
    refuse_if_too_large(cost._replace(memory=cost.memory + 8 * 6 * values, advice=advice))


def _run_with_own_solver(problem: Problem, run: Callable[[Problem], Outcome]) -> Outcome:
    """A user's solver runs one at a time, unless they ask for more. It does not tell its work, or always its speed."""
    from .external.repeats import review

    with resources(threads_asked_for()), journal() as runs:
        outcome = run(problem)
        outcome.warnings += review(problem.scheme, problem.solver.solver, runs, is_side_by_side())  # type: ignore[union-attr]
    outcome.cell_updates = np.nan
    if np.isnan(outcome.fields.get("velocity_mean", 0.0)).any():
        outcome.fields = {name: each for name, each in outcome.fields.items() if not name.startswith("velocity")}
    return outcome


def _check(problem: Problem, outcome: Outcome) -> None:
    _refuse_broken(problem, outcome)
    _warn_if_overfull(problem, outcome)
    if problem.case.field:
        outcome.details["noise"] = (noise := noise_summary(problem.case))._asdict()
        outcome.warnings += noise.warnings


def _prepare_statistics(case: Case) -> None:
    """Do once, outside the wall time, what only a process's first solve would pay for."""
    case.values(np.full((1, len(case.random_inputs)), 0.5))
    if (equilibrium := equilibrium_of(case.model)).is_fixed:
        unstable_windows(equilibrium)
    _load_sums()


@cache
def _load_sums() -> None:
    case = Case.model_validate({"initial": {"shape": "constant", "density": 0.5}})
    ones = np.ones((2, 2, 2))
    plain = Ensemble(ones, ones, np.ones(2), 0)
    for ensemble in (plain, plain._replace(shares=shares_of(case, plain))):
        ensemble_statistics(case, ensemble)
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
        jam = "the jam density" if problem.case.units else "1"
        when, cell = np.unravel_index(np.argmax(overfull), overfull.shape)
        outcome.warnings.append(
            f"the density exceeds {jam} with probability up to {overfull.max():.3g} (t = {problem.t[when]:g}, "
            f"x = {problem.x[cell]:g}); the Maxwellian and μ are taken at the jam density there"
        )
