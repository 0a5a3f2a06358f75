"""What every result must satisfy, on any grid: its bounds, its initial statistics and the balance of mass."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...cases.schema.distributions import support
from ...methods.arrays import Array, Fields, averaged
from ...methods.problem import Problem
from ...methods.quantities import QUANTITIES, scale_of
from ...methods.richardson import remainder
from ..findings import INVARIANT, Check, at_most
from .evidence import NEGLIGIBLE, Evidence, Run, diffusion_width, steps
from .limit import COARSE_SAMPLING, FAILS_AT, is_judged
from .tolerances import stochastic_tolerance
from .windows import POINTS, Windows, worst_stretch

_ROUND_OFF = 1e-9
# Of the jam density: a scheme that is not monotone may overshoot the possible densities by this much.
_OVERSHOOT = 0.02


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
            slack = _OVERSHOOT / 20 * jam if is_level else _ROUND_OFF * scale_of(problem.case, name)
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
    checks = _conserved(prefix, evidence)
    if coarsest := evidence.xi.coarsest:
        note = f"{COARSE_SAMPLING} {evidence.xi.description}"
        checks = [
            replace(own, status="skip", note=note) if own.status == "fail" != lenient.status else own
            for own, lenient in zip(checks, _conserved(prefix, replace(evidence, xi=coarsest)), strict=True)
        ]
    return bounds(prefix, [(problem, t, x, columns) for t, x, columns in written]) + checks


def _conserved(prefix: str, evidence: Evidence) -> list[Check]:
    checks, problem = [], evidence.finest.problem
    if problem.t[0] == 0:
        checks.append(initial_statistics(f"{prefix}/initial statistics", evidence))
    if problem.t[-1] > 0 and "density_mean" in evidence.columns:
        balance = _balance(prefix, evidence)
        if evidence.reason and not problem.is_periodic and balance.status == "fail":
            note = f"What passes the ends depends on the grid. {evidence.reason}"
            balance = replace(balance, status="skip", note=note)
        checks.append(balance)
    return checks


def initial_statistics(name: str, evidence: Evidence) -> Check:
    """Values at points and averages over cells both count as right, so a column may be off by half a cell."""
    run, problem = evidence.finest, evidence.finest.problem
    length = problem.case.road.length
    windows, stretches = Windows(problem, max(2 * problem.dx, 2 * length / POINTS)), {}
    jumps = steps(run.truth("density_mean")[0]) / problem.case.scales.density
    for column in evidence.columns:
        scale, judged = scale_of(problem.case, column), is_judged(run, column, 0, windows)
        # The average of two stable densities may be unstable, and that of two speeds is no speed of either.
        in_cell = (jumps > 0.02) if column == "p_unstable" else scale * jumps
        tolerance = windows.average(steps(run.truth(column)[0]) + in_cell) / 2
        tolerance += stochastic_tolerance(evidence, column, 0, windows)
        error = windows.average(run.error(column)[0]) + evidence.xi.correction(column, 0, windows)
        anywhere = run.reference_error(column, 0) + NEGLIGIBLE * scale * length
        stretches[column] = worst_stretch(windows, judged * error, tolerance, anywhere)
    column, worst = max(stretches.items(), key=lambda item: item[1].ratio)
    others = [other for other, each in stretches.items() if each.ratio > FAILS_AT and other != column]
    note = f"The L1 error at t = 0 of {column}, the worst column, near x = {windows.x[worst.points[0]]:.3g}."
    note += f" Also wrong: {', '.join(others)}." * bool(others)
    note += f" {evidence.xi.description}" * (evidence.xi.is_assumed and worst.ratio > FAILS_AT)
    return at_most(name, worst.distance, FAILS_AT * worst.tolerance, note, INVARIANT)


def _balance(prefix: str, evidence: Evidence) -> Check:
    """Vehicles are counted from the first output where that is t = 0, so that the error in ξ mostly cancels."""
    run, xi, problem = evidence.finest, evidence.xi, evidence.finest.problem
    length, has_start = problem.case.road.length, bool(problem.t[0] == 0)

    def gained(density: Array) -> Array:
        mass = density.mean(axis=-1) * length
        return mass[..., 1:] - mass[..., :1] if has_start else mass

    defect = gained(run.error("density_mean"))
    tolerance = np.full(len(defect), NEGLIGIBLE * problem.case.scales.density * length)
    if "density_mean" in xi.shift:
        defect = defect + gained(xi.shift["density_mean"])
    if "density_mean" in xi.gaps:
        tolerance += xi.bound(gained(xi.gaps["density_mean"]))
    if len(evidence.runs) > 1:  # a scheme that is not conservative may still converge
        coarse = evidence.runs[-2].error("density_mean")
        change = coarse - averaged(run.error("density_mean"), coarse.shape[-1])
        tolerance += 3 * np.abs(gained(change))
        if not problem.is_periodic and np.abs(change[:, [0, -1]]).max() > 10 * NEGLIGIBLE * problem.case.scales.density:
            # A wave is crossing an end, so all the change that is still to come, at order ½, may pass there.
            tolerance += remainder(0.5) * np.abs(change[int(has_start) :]).mean(axis=-1) * length
    if evidence.baseline and not problem.is_periodic:
        tolerance += 2 * np.abs(gained(evidence.baseline.error("density_mean")))
    if not (problem.is_periodic and has_start):
        tolerance += [run.reference_error("density_mean", when) for when in range(has_start, len(problem.t))]
    if has_start:
        in_cells = np.array([run.at_jumps("density_mean", when).sum() for when in range(len(problem.t))]) * problem.dx
        tolerance += (in_cells[1:] + in_cells[0]) / FAILS_AT
    else:
        tolerance += np.abs(np.diff(run.truth("density_mean"))).sum(axis=-1) * problem.dx / 2
    if not problem.is_periodic:
        tolerance += _through_ends(run, has_second_grid=len(evidence.runs) > 1)
    worst = int(np.argmax(np.abs(defect) / tolerance))
    note = _imbalance(run, defect[worst], has_start + worst)
    return at_most(f"{prefix}/mass is balanced", abs(defect[worst]), FAILS_AT * tolerance[worst], note, INVARIANT)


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


def _through_ends(run: Run, has_second_grid: bool) -> float:
    """A wave that reaches an end diffuses across it, and a step in the relaxation changes the flow there."""
    problem = run.problem
    width = max(diffusion_width(problem, problem.t[-1]), problem.dx)
    reach, total = int(np.ceil(3 * width / problem.dx)) + 1, 1e-300
    for name, end in (("upstream", slice(reach)), ("downstream", slice(-reach, None))):
        height = sum(np.ptp(run.truth(column)[:, end]) for column in ("density_mean", "density_std"))
        height += np.ptp(run.error("density_mean")[:, end])  # the scheme's own waves reach the end too
        if name in problem.case.road.ends or (problem.relaxes and not has_second_grid):
            height = max(height, 0.25 * run.truth("density_q975").max())
        total += width * height / 2
    return float(total)
