"""Choosing what the user left open, and refining it until every column meets an accuracy."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...cases import Case, InputError
from ..arrays import Fields
from ..collocation import Collocation
from ..errors import Declined, SolveError, require_whole
from ..exact import Exact
from ..galerkin import Galerkin
from ..method import Method, Outcome
from ..problem import Problem
from ..progress import Progress, reporting
from ..quantities import COLUMNS, scale_of
from ..sampling import QuasiMonteCarlo
from ..schemes.registry import sharpest_first
from .exact_sequence import ExactSequence
from .refinement import PAST_STALL, Level, RefinementSequence
from .unresolved import errors_in_vacuum

DEFAULT_BUDGET = 60.0
# The fewest that have several beyond each end of the band.
_FIRST_SAMPLES = 256
# To fit a small budget, the first grid and a sampler's first samples may each be halved this often.
_HALVINGS = 2
# The factors by which a step may refine an axis. Those between the powers of two use up what a budget has left.
_STEPS = {"grid": (4, 3, 2, 1.5, 1.25), "w": (4, 3, 2, 1.5), "xi": (4, 2)}
# Refining an axis helps if it makes this share of the error in a column that misses the accuracy.
_HELPFUL = 0.25
_RAISE_BUDGET = "Raise budget, or ask for less"
_NEEDS = {"grid": "a finer grid", "w": "a finer grid in w", "xi": "more points in ξ"}
_UNSTABLE = f"They are unsure: the traffic is unstable, and its waves are not resolved. {_RAISE_BUDGET}"
_FILLS_VACUUM = "Every scheme but lagrangian fills an empty stretch with thin traffic, which has a false risk or speed"

# The error that each column may have, given the solution so far.
Wanted = Callable[[Fields], dict[str, float]]


class Refined(NamedTuple):
    problem: Problem  # on the output grid
    method: Method
    outcome: Outcome  # its cell updates are those of all solves
    solver_cells: int
    errors: Fields  # in each cell at each time
    obstacle: str | None  # why the wanted errors were not reached, and the remedy
    is_unbounded: bool  # waves grow that the grid does not resolve, so the errors may be far larger
    wall_time: float


def worst_road_average(error: Any) -> float:
    """The average along the road, at the worst output time."""
    return float(np.mean(error, axis=-1).max())


def solve_to_accuracy(
    case: Case,
    method: Method | None,
    settings: dict[str, Any],
    accuracy: float,
    budget: float,
    progress: Progress | None,
) -> Refined:
    """Refine in x, w and ξ until the estimated error of every column meets an accuracy.

    Args:
        case: What to solve.
        method: The method for ξ, or None to have it chosen.
        settings: The fields of a `Problem` after its case, with None for the scheme if it is open.
        accuracy: The error that each column may have, averaged along the road, as a fraction of its scale.
        budget: The most work, in seconds of one core by the cost model.
        progress: Called with the work done, its total and a label; or None.
    """
    if settings["dt"] is not None:
        raise InputError(f"dt = {settings['dt']!r} does not go with accuracy, which chooses the grid. Set cfl instead")
    allowed = {name: accuracy * scale_of(case, name) for name in COLUMNS}
    refined = refine(case, method, settings, lambda _: allowed, budget, progress)
    errors, outcome = {name: worst_road_average(error) for name, error in refined.errors.items()}, refined.outcome
    known = {name: error if math.isfinite(error) else None for name, error in errors.items()}
    outcome.details |= {"errors": known, "reached": refined.obstacle is None}
    if refined.obstacle:
        missed = [
            f"{name} {'unknown' if known[name] is None else format(errors[name], '.2g')}"
            for name in COLUMNS
            if errors[name] > allowed[name] or refined.is_unbounded
        ]
        outcome.warnings.append(
            f"the accuracy was not reached: {accuracy:g} was asked for, and the estimated errors are "
            f"{', '.join(missed)}. {refined.obstacle}"
        )
    return refined


def refine(
    case: Case,
    method: Method | None,
    settings: dict[str, Any],
    wanted: Wanted,
    budget: float,
    progress: Progress | None,
    other_grids: tuple[int, ...] = (),
) -> Refined:
    """Refine until the errors are as `wanted`, with the sharpest solver that does not break down on the case.

    The arguments are those of `solve_to_accuracy`. A numerical solution is also averaged onto `other_grids`.
    """
    require_whole("cells", settings["cells"], 2)
    given = {"w": "w_nodes"} if settings["w_nodes"] is not None else {}
    if method and not method.can_regrid and method.takes_steps:
        raise Declined(f"accuracy cannot steer {method.name}, which has its own grid. Leave the method out")
    if method and method.settings().get(method.resolution) != type(method)().settings().get(method.resolution):
        given["xi"] = method.resolution
    fixed = {axis: f"The given {name} is too low: raise it, or leave it out" for axis, name in given.items()}
    failure: Exception | None = None
    others = {name: value for name, value in settings.items() if name != "scheme"}
    for scheme, chosen in _solvers(case, method, settings):
        try:
            problem = Problem(case, scheme=scheme, **others)
            resolved = chosen.resolved(problem)
            if reason := resolved.decline(problem):
                raise Declined(reason)
            sequence = (RefinementSequence if resolved.takes_steps else ExactSequence)(problem, resolved, other_grids)
            return _refine_until_met(sequence, fixed | sequence.limits(), wanted, budget, progress)
        except (Declined, SolveError) as error:
            failure = failure if isinstance(failure, SolveError) and isinstance(error, Declined) else error
    assert failure is not None
    raise failure


def _solvers(case: Case, method: Method | None, settings: dict[str, Any]) -> Iterator[tuple[str, Method]]:
    """The schemes and methods that the user's choices leave, sharpest first."""
    if method is None and all(settings[name] is None for name in ("scheme", "cfl", "w_nodes")):
        yield Problem.scheme, Exact(samples=_FIRST_SAMPLES)
    method = method or _suited_method(case, len(settings["times"] or range(3)) * settings["cells"])
    if settings["scheme"] is not None or not method.takes_steps:
        yield settings["scheme"] or Problem.scheme, method
    else:
        for name in sharpest_first():
            yield name, method


def _suited_method(case: Case, outputs: int) -> Method:
    """Nodes resolve one smooth input fastest. Several inputs, or rows of samples, need scrambled points."""
    if not case.random_inputs:
        return Galerkin(K=0, viscosity="local")
    if case.dimension == 1 and not any(each.draws for each in case.random_inputs.values()):
        # On up to 32 nodes the band can settle on the wrong side of a kink. The surrogate is sorted in every
        # output cell, so many of those start it with fewer points.
        return Collocation(nodes=64, risk_nodes=1024 if outputs > 1000 else 2048)
    return QuasiMonteCarlo(samples=_FIRST_SAMPLES)


def _refine_until_met(
    sequence: RefinementSequence, fixed: dict[str, str], wanted: Wanted, budget: float, progress: Progress | None
) -> Refined:
    level = _first_level(sequence, fixed, budget)
    sequence.method.prepare(sequence.problem_at(level))
    start, total = time.perf_counter(), budget * sequence.work_per_second(level)
    with reporting(progress, total, "refining; 100 is the whole budget"):
        while True:
            fields, by_axis = sequence.outcome(level).fields, sequence.errors(level)
            is_unbounded = sequence.hides_growth(level)
            excess = _excess(by_axis, wanted(fields))
            if is_unbounded:
                excess["grid"] = max(excess.get("grid", 0), 1)
            if excess:
                step, obstacle = _next(sequence, level, excess, fixed, budget)
            else:
                step, obstacle = _past_stall(sequence, level, budget), None
            if step is None:
                break
            level = step
    errors = {name: sum((each[name] for each in by_axis.values()), np.zeros_like(fields[name])) for name in COLUMNS}
    for name, error in (errors_in_vacuum(sequence.problem, fields) if sequence.method.takes_steps else {}).items():
        errors[name] = errors[name] + error
        if error.any() and worst_road_average(errors[name]) > wanted(fields)[name]:
            obstacle = obstacle or _FILLS_VACUUM
    if is_unbounded:
        obstacle = _UNSTABLE
    elif obstacle and sequence.is_unstable(level):
        obstacle = f"The traffic is unstable, so small errors grow. {obstacle}"
    for name, error in errors.items():  # a series that does not converge can exceed the column's whole range
        np.minimum(
            error, max(scale_of(sequence.problem.case, name), fields[name].max()), out=error, where=error < np.inf
        )
    outcome = replace(sequence.outcome(level), cell_updates=sequence.cell_updates)
    solver, wall_time = sequence.problem_at(level), time.perf_counter() - start
    problem = replace(sequence.problem, w_nodes=solver.w_nodes)
    return Refined(problem, sequence.method_at(level), outcome, solver.cells, errors, obstacle, is_unbounded, wall_time)


def _first_level(sequence: RefinementSequence, fixed: dict[str, str], budget: float) -> Level:
    """The usual start, or a lower one that fits the budget. Fewer nodes would not show their own error."""
    level, can_halve = Level(), {"grid", "xi"} if sequence.is_sampled else {"grid"}
    for axis in ("xi", "grid") * _HALVINGS:
        if axis in can_halve and axis not in fixed and sequence.price(level) > budget:
            level = level.scaled(axis, 1 / 2)
    return level


def _past_stall(sequence: RefinementSequence, level: Level, budget: float) -> Level | None:
    """A finer level on which to confirm errors that may have stalled, if that is cheap."""
    finer = level._replace(grid=PAST_STALL)
    with suppress(Declined):
        if sequence.may_stall(level) and sequence.spent + sequence.price(finer) <= budget / 4:
            return finer
    return None


def _excess(by_axis: dict[str, Fields], allowed: dict[str, float]) -> dict[str, float]:
    """For each axis that it helps to refine, its largest error over the allowed one. Empty if no column misses that."""
    excess: dict[str, float] = {}
    for name in COLUMNS:
        parts = {axis: errors[name].mean(axis=-1) / allowed[name] for axis, errors in by_axis.items()}
        whole = sum(parts.values())
        for axis, part in parts.items():
            if (helps := (whole > 1) & (part >= _HELPFUL * whole)).any():
                excess[axis] = max(excess.get(axis, 0), float(part[helps].max()))
    return excess


def _next(
    sequence: RefinementSequence, level: Level, excess: dict[str, float], fixed: dict[str, str], budget: float
) -> tuple[Level | None, str | None]:
    """The longest step that is needed and affordable, along the axis with the largest error that allows one."""
    obstacles = []
    for axis in sorted(excess, key=lambda axis: -excess[axis]):
        if axis in fixed:
            obstacles.append(fixed[axis])
            continue
        # One doubling at best halves a sampler's error, and quarters any other.
        longest = 4 if excess[axis] > (2 if axis == "xi" and sequence.is_sampled else 4) else 2
        # A grid that is coarser than the output's inflates the estimate, so one doubling may be enough.
        if axis == "grid" and sequence.problem_at(level).cells < 4 * sequence.problem.cells:
            longest = 2
        limit = ""
        for step in (level.scaled(axis, factor) for factor in _STEPS[axis] if factor <= longest):
            try:
                if sequence.spent + sequence.price(step) <= budget:
                    return step, None
                limit = f"the budget of {budget:g} s allows. {_RAISE_BUDGET}"
            except Declined:
                limit = "this machine holds. Ask for fewer cells or times"
        obstacles.append(f"It needs {_NEEDS[axis]} than {limit}")
    return None, obstacles[0]
