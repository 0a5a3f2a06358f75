"""What every result must satisfy, on any grid: its bounds, its initial statistics and the balance of mass."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...cases.schema.distributions import support
from ...methods.arrays import Array, Fields
from ...methods.models.initial import initial_batch
from ...methods.problem import Problem
from ...methods.quantities import QUANTITIES, scale_of
from ...methods.richardson import ORDERS_OF_AVERAGES, grid_convergence_index
from ...methods.statistics.points import even_points
from ..findings import INVARIANT, Check, at_most
from .evidence import Evidence, Run
from .limit import Limit, windowed_error, within_bound
from .local_error import MOST_VISCOSITY, near_reached_ends, steps, unsigned_error
from .significance import FAILS_AT
from .windows import PLACES

# A sum over many realisations may leave a column's range by this share of its scale.
_ROUND_OFF = 1e-9
# A scheme that is not monotone may leave the possible densities by these shares of the jam density, below and above.
_UNDERSHOOT, _OVERSHOOT = 0.001, 0.02
# So many even points of ξ give the mean of an initial density to better than _UNDERSHOOT.
_POINTS_OF_START = 1024


def bounds(prefix: str, results: Iterable[tuple[Problem, Sequence[float] | Array, Array, Fields]]) -> list[Check]:
    """One check over all `results`, each with its t and x. The note names each broken bound, at its worst."""
    broken: dict[str, tuple[float, str]] = {}
    for problem, t, x, columns in results:
        for rule, excess, slack in _excesses(problem, {name: np.atleast_2d(v) for name, v in columns.items()}):
            when, cell = divmod(int(np.argmax(excess)), excess.shape[1])
            if excess[when, cell] > max(slack, broken.get(rule, (0, ""))[0]):
                place = f"t = {t[when]:g}, x = {x[cell]:.4g}"
                broken[rule] = float(excess[when, cell]), f"{rule} by {excess[when, cell]:.3g} at {place}."
    note = " ".join(text for _, text in broken.values())
    note = note or "Bounds broken, of: std ≥ 0, an ordered band, possible densities, a risk in [0, 1]."
    return [at_most(f"{prefix}/values are possible", len(broken), 0, note, INVARIANT)]


def _excesses(problem: Problem, columns: Fields) -> Iterator[tuple[str, Array, float]]:
    most = support(problem.case.model.jam_density)[1] * problem.equations.highest_density
    jam = problem.case.scales.density
    for name, values in columns.items():
        is_density = QUANTITIES[name].scale == "density"
        is_level = is_density and QUANTITIES[name].statistic != "std"
        if name != "velocity_mean":
            slack = _UNDERSHOOT * jam if is_level else _ROUND_OFF * scale_of(problem.case, name)
            yield f"{name} is below 0", -values, slack
        if is_density:
            yield f"{name} is above the highest possible density", values - most, _OVERSHOOT * jam
        if name == "p_unstable":
            yield f"{name} is above 1", values - 1, _ROUND_OFF
    if "density_q025" in columns and "density_q975" in columns:
        yield "density_q025 is above density_q975", columns["density_q025"] - columns["density_q975"], _ROUND_OFF * jam


def invariants(prefix: str, evidence: Evidence) -> list[Check]:
    """The bounds, the initial statistics, and the mass from then on."""
    problem = evidence.finest.problem
    written = evidence.written or [(run.problem.t, run.problem.x, run.columns) for run in evidence.runs]
    checks = bounds(prefix, [(problem, t, x, columns) for t, x, columns in written])
    if problem.t[0] == 0:
        checks.append(initial_statistics(f"{prefix}/initial statistics", evidence))
    if problem.t[-1] > 0 and "density_mean" in evidence.columns:
        checks.append(_mass_balance(f"{prefix}/mass is balanced", evidence))
    return checks


def _as_check(name: str, evidence: Evidence, found: Limit, note: str) -> Check:
    """An invariant is not refined, so whatever would not fail as a limit passes."""
    length = evidence.finest.problem.case.road.length
    check = at_most(name, length * found.distance, length * FAILS_AT * found.tolerance, note, INVARIANT)
    if check.status == "fail" and not evidence.xi.is_measured:
        check = replace(check, note=f"{note} {evidence.xi.description}")
    return (
        replace(check, status="skip", note=f"{check.note} {found.reason}")
        if found.ratio > FAILS_AT and found.reason
        else check
    )


def initial_statistics(name: str, evidence: Evidence) -> Check:
    """Values at points and averages over cells both count as right, so a column may be off by half a cell."""
    run, road, evidence = evidence.finest, evidence.finest.problem.case.road, replace(evidence, reason="")
    jumps, found = steps(run.truth("density_mean")[0]) / run.problem.case.scales.density, {}
    for column in evidence.columns:
        windows = evidence.windows(column, 0)
        # A cell with a jump has no speed or risk of its own: the average of two stable densities may be unstable.
        at_jumps = 1.0 * (jumps > _OVERSHOOT) if column == "p_unstable" else scale_of(run.problem.case, column) * jumps
        bound = windows.average_size(steps(run.truth(column)[0]) + at_jumps) / 2
        found[column] = within_bound(
            evidence, column, 0, windows, windowed_error(evidence, run, column, 0, windows), bound
        )
    column, worst = max(found.items(), key=lambda item: (item[1].status == "fail", item[1].ratio))
    x = road.start + road.length * (np.argmax(np.abs(worst.error)) + 0.5) / PLACES
    note = f"The L1 error at t = 0 of {column}, which is the worst column. It is largest near x = {x:.3g}."
    if others := [other for other, each in found.items() if each.status == "fail" and other != column]:
        note += f" Also wrong: {', '.join(others)}."
    return _as_check(name, evidence, worst, note)


def _mass_balance(name: str, evidence: Evidence) -> Check:
    """The vehicles that the road has gained since t = 0, against the reference's. Most of the error in ξ cancels.

    Without an output at t = 0, all of the vehicles are counted.
    """
    run, xi, problem = evidence.finest, evidence.xi, evidence.finest.problem
    has_start, found = bool(problem.t[0] == 0), {}
    for when in range(has_start, len(problem.t)):
        defect = _gained(run.error("density_mean"), when, has_start)
        if "density_mean" in xi.shift:
            defect = defect + _gained(xi.shift["density_mean"], when, has_start)
        in_xi = float(xi.bound(_gained(xi.gaps["density_mean"], when, has_start))[0]) if xi.gaps else 0.0
        of_reference = evidence.reference_error("density_mean", when)
        if problem.is_periodic and has_start:  # the true gain is 0, however poor the reference is
            of_reference = evidence.negligible * problem.case.scales.density
        reason = "" if problem.is_periodic else evidence.reason  # what passes an open end depends on the grid
        found[when] = Limit(defect, _error_of_mass(evidence, when, has_start), in_xi, of_reference, reason).given(xi)
    when, worst = max(found.items(), key=lambda item: (item[1].status == "fail", item[1].ratio))
    return _as_check(name, evidence, worst, _imbalance(run, worst.error[0] * problem.case.road.length, when))


def _gained(density: Array, when: int, has_start: bool) -> Array:
    """The change of the road's mean density since the start. The road's axis is kept, with one cell."""
    return (density[..., when, :] - has_start * density[..., 0, :]).mean(axis=-1, keepdims=True)


def _error_of_mass(evidence: Evidence, when: int, has_start: bool) -> float:
    """The discretisation error of what the road has gained."""
    from scipy.ndimage import median_filter

    runs, run, problem = evidence.runs[-3:], evidence.finest, evidence.finest.problem
    one_cell, error = [steps(each) for each in run.truth("density_mean")], 0.0
    if len(runs) > 1:  # a scheme that is not conservative may still converge
        gains = [_gained(each.error("density_mean"), when, has_start) for each in runs]
        error += grid_convergence_index(gains, ORDERS_OF_AVERAGES, [each.cells for each in runs])[0]
    elif evidence.baseline and not problem.is_periodic:
        error += MOST_VISCOSITY * abs(_gained(evidence.baseline.error("density_mean"), when, has_start)[0])
    # A value at a point miscounts the cell that holds a jump. That error stands out from those of its neighbours.
    for index in (0, when) if has_start else ():
        own = run.error("density_mean")[index]
        error += np.minimum(np.abs(own - median_filter(own, 5, mode="nearest")), one_cell[index]).mean() / FAILS_AT
    if not has_start:  # the same for the initial data, whose error cannot be seen
        error += one_cell[when].mean() / 2
    # Once a wave has reached an end, any of the road's error may have passed there. A single grid does not show the
    # error of a flow that varies in time.
    has_varying_flow = len(runs) == 1 and bool(problem.relaxes or problem.case.road.ends)
    has_left = not has_start and _has_changed_at_an_end(run, when)
    if not problem.is_periodic and (near_reached_ends(evidence, when).any() or has_varying_flow or has_left):
        error += unsigned_error(evidence, "density_mean", when).mean() + one_cell[when].mean()
    return float(error)


def _has_changed_at_an_end(run: Run, when: int) -> bool:
    """Whether a wave has left the road, as the case's own initial data show where no output at t = 0 does."""
    problem = run.problem
    start = initial_batch(problem.case, even_points(_POINTS_OF_START, problem.dimension), problem.edges).density
    change = run.truth("density_mean")[when] / problem.case.scales.density - start.mean(axis=0)
    return bool(np.abs(change[[0, -1]]).max() > _UNDERSHOOT)


def _imbalance(run: Run, defect: float, when: int) -> str:
    """On an open road a conservative scheme has the wrong number of vehicles too, if the flow at an end is wrong."""
    problem, t = run.problem, run.problem.t[when]
    if problem.is_periodic:
        return f"Vehicles {'gained' if defect > 0 else 'lost'} by t = {t:g}."
    note = f"The road holds {'more' if defect > 0 else 'fewer'} vehicles than the reference's at t = {t:g}."
    suspects = "the relaxation (ε and the source term), then " * problem.relaxes + "the boundary conditions"
    if "velocity_mean" in run.columns:
        speeds = run.error("velocity_mean")[when, [0, -1]]
        passed = np.abs(speeds) * run.truth("density_mean")[when, [0, -1]] * t * problem.case.scales.pace
        if passed.sum() / problem.case.scales.speed > abs(defect) / 4:
            end = int(np.argmax(passed))
            note += f" The speed at the {('upstream', 'downstream')[end]} end is off by {speeds[end]:+.2g}"
            return f"{note}, and so is the flow there. Look at {suspects}."
    return f"{note} Either the scheme is not conservative, or the flow at an end is wrong: look at {suspects}."
