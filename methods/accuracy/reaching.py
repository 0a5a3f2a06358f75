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
from ..galerkin import Galerkin
from ..method import Method, Outcome
from ..problem import Problem
from ..progress import Progress, reporting
from ..quantities import COLUMNS, scale_of
from ..sampling import QuasiMonteCarlo
from ..schemes.registry import SCHEMES
from ..statistics.warning_signs import risk_in_vacuum
from .refinement import Level, RefinementSequence

DEFAULT_BUDGET = 60.0
# To fit a small budget, the first grid and a sampler's first samples may each be halved this often.
_HALVINGS = 2
# An error this many times too large is beyond the two doublings that the last three quarters of a budget buy.
_HOPELESS = 30
# Below this fraction of the jam density, the first grid is doubled at least this often.
_THIN, _THIN_GRID = 0.05, 2
_RAISE_BUDGET = "Raise budget, or ask for less"
_NEEDS = {"grid": "a finer grid", "w": "a finer grid in w", "xi": "more points in ξ"}
_UNSTABLE = f"They are unsure: the traffic is unstable, and its waves are not resolved. {_RAISE_BUDGET}"
_FILLS_VACUUM = "Every scheme but lagrangian fills an empty stretch with thin traffic, which is unstable here"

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


def along_road(error: Any) -> float:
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
    errors, outcome = {name: along_road(error) for name, error in refined.errors.items()}, refined.outcome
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
) -> Refined:
    """With the sharpest scheme that takes the case and does not break down on it."""
    require_whole("cells", settings["cells"], 2)
    fixed = {"w": "w_nodes"} if settings["w_nodes"] is not None else {}
    if method is None:
        method = _suited_method(case, len(settings["times"] or range(3)) * settings["cells"])
    elif not method.can_regrid and method.takes_steps:
        raise Declined(f"accuracy cannot steer {method.name}, which has its own grid. Leave the method out")
    elif method.settings().get(method.resolution) != type(method)().settings().get(method.resolution):
        fixed["xi"] = method.resolution
    failure: Exception | None = None
    others = {name: value for name, value in settings.items() if name != "scheme"}
    for scheme in _schemes(settings["scheme"], method):
        try:
            problem = Problem(case, scheme=scheme, **others)
            resolved = method.resolved(problem)
            if reason := resolved.decline(problem):
                raise Declined(reason)
            return _refine_until_met(RefinementSequence(problem, resolved), fixed, wanted, budget, progress)
        except (Declined, SolveError) as error:
            failure = failure if isinstance(failure, SolveError) and isinstance(error, Declined) else error
    assert failure is not None
    raise failure


def _suited_method(case: Case, outputs: int) -> Method:
    """Nodes resolve one smooth input fastest. Several inputs, or rows of samples, need scrambled points."""
    if not case.random_inputs:
        return Galerkin(K=0, viscosity="local")
    if case.dimension == 1 and not any(each.draws for each in case.random_inputs.values()):
        # On up to 32 nodes the band can settle on the wrong side of a kink. The surrogate is sorted in every
        # output cell, so many of those start it with fewer points.
        return Collocation(nodes=64, risk_nodes=1024 if outputs > 1000 else 2048)
    return QuasiMonteCarlo(samples=256)


def _schemes(chosen: str | None, method: Method) -> Iterator[str]:
    if chosen is not None or not method.takes_steps:
        return iter([chosen or Problem.scheme])
    return iter(sorted(SCHEMES, key=lambda name: (SCHEMES[name].rough_order, SCHEMES[name].order), reverse=True))


def _refine_until_met(
    sequence: RefinementSequence, fixed: dict[str, str], wanted: Wanted, budget: float, progress: Progress | None
) -> Refined:
    level = _first_level(sequence, fixed, budget)
    sequence.method.prepare(sequence.problem_at(level))
    start, total = time.perf_counter(), budget * sequence.updates_per_second(level)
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
                step, obstacle = _past_plateau(sequence, level, budget), None
            if step is None:
                break
            level = step
    errors = {name: sum((each[name] for each in by_axis.values()), np.zeros_like(fields[name])) for name in COLUMNS}
    if sequence.method.takes_steps and (filled := risk_in_vacuum(sequence.problem, fields)).any():
        errors["p_unstable"] = errors["p_unstable"] + filled
        if along_road(errors["p_unstable"]) > wanted(fields)["p_unstable"]:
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
    level, can_thin = Level(), sequence.method.states_errors and "xi" not in fixed
    for axis in ("xi", "grid") * _HALVINGS:
        if (axis == "grid" or can_thin) and sequence.price(level) > budget:
            level = level.moved(axis, -1)
    return level


def _past_plateau(sequence: RefinementSequence, level: Level, budget: float) -> Level | None:
    """A finer level to confirm on where the road is nearly empty: the speed's error there stalls before it falls."""
    is_thin = sequence.outcome(level).fields["density_q025"].min() < _THIN * sequence.problem.case.scales.density
    if not is_thin or "grid" not in sequence.axes or level.grid >= _THIN_GRID:
        return None
    finer = level._replace(grid=_THIN_GRID)
    with suppress(Declined):
        return finer if sequence.spent + sequence.price(finer) <= budget / 4 else None
    return None


def _excess(by_axis: dict[str, Fields], allowed: dict[str, float]) -> dict[str, float]:
    """Each axis's largest error over the allowed one, among the columns and times that miss it. Empty if none does."""
    excess: dict[str, float] = {}
    for name in COLUMNS:
        parts = {axis: errors[name].mean(axis=-1) / allowed[name] for axis, errors in by_axis.items()}
        if (misses := np.asarray(sum(parts.values())) > 1).any():
            excess = {axis: max(excess.get(axis, 0), float(part[misses].max())) for axis, part in parts.items()}
    return excess


def _next(
    sequence: RefinementSequence, level: Level, excess: dict[str, float], fixed: dict[str, str], budget: float
) -> tuple[Level | None, str | None]:
    """Double along the axis with the largest error. If that cannot be done, another may still be worth it."""
    obstacle, largest = None, max(excess.values())
    for axis in sorted(excess, key=lambda axis: -excess[axis]):
        if excess[axis] < min(largest, 1e6) / 3:
            break
        if axis in fixed:
            obstacle = obstacle or f"The given {fixed[axis]} is too low: raise it, or leave it out"
            continue
        # One doubling at best halves a sampler's error, and quarters any other.
        skips = excess[axis] > (2 if axis == "xi" and sequence.method.states_errors else 4)
        for step in [level.moved(axis, steps) for steps in ((2, 1) if skips else (1,))]:
            try:
                if sequence.spent + sequence.price(step) <= (budget / 4 if largest > _HOPELESS else budget):
                    return step, None
            except Declined:
                obstacle = obstacle or f"It needs {_NEEDS[axis]} than this machine holds. Ask for fewer cells or times"
        obstacle = obstacle or f"It needs {_NEEDS[axis]} than the budget of {budget:g} s allows. {_RAISE_BUDGET}"
    return None, obstacle
