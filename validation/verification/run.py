"""`check`: refine each test until it has a verdict, and gather the findings."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from ...cases import InputError
from ...methods import Declined
from ...methods.arrays import averaged
from ...methods.errors import require_choice, require_positive
from ...methods.external.command import Command
from ...methods.external.loading import load
from ...methods.external.solver import TIME_LIMIT, NotFinite, SolverFailure, TimedOut
from ...methods.models.registry import MODELS
from ...methods.progress import Progress, checkpoint
from ..checks.norms import mean_size
from ..execution.scheduler import run_studies
from ..findings import Check, Findings, skipped
from .battery import Trial, battery
from .breakdown import breakdown
from .coverage import not_judged
from .declared_law import DeclaredLaw
from .diagnosis import Cause, diagnose
from .measured_diagram import measured_diagram
from .runs import COLUMN, TrialResult, TrialRun, Verdict
from .stochastic import Probe, judge_statistics, probes
from .subjects import Stochastic, Subject, subject_of
from .truth import Truth
from .verdicts import judge

_GRIDS = tuple(20 * 2**level for level in range(9))
_GRIDS_AFTER_A_FAILURE = _GRIDS[:-2]  # the outcome stands, and the other tests only serve the diagnosis
# Twice the cells take four times the work. The rest is a margin.
_GROWTH = 5
_POINTS_SHOWN = 160


def check(
    solver: Any = None,
    order: float | None = None,
    *,
    command: str | None = None,
    model: str = "arz",
    speed: str | None = None,
    hesitation: str | None = None,
    points: bool = False,
    time_limit: float = TIME_LIMIT,
    progress: Progress | None = None,
) -> Findings:
    """Verify a solver on a battery of tests, and name the likeliest cause of a failure.

    The findings hold the checks, and the tables `diagnosis`, `battery`, `battery_grids` and `battery_errors`. If
    the solver has another fundamental diagram than the one that was tested, `measured_diagram` has it.

    Args:
        solver: A function of one problem, a class of the protocol for methods or an object of it, or the name of
            either as "file.py:name".
        order: The order in Δx that it must show on smooth data. By default a class's `spatial_order`, or 1.
        command: In place of `solver`, a program's command line with placeholders such as {cells}, {initial} and {out}.
        model: "arz" or "lwr", or for a class "bgk".
        speed: A formula for the V(ρ) that it has built in, as in a case file. By default 1 − ρ.
        hesitation: A formula for its h(ρ). By default ρ^γ, or with `speed` V(0) − V(ρ).
        points: It takes and gives values at the cell centres, and not cell averages.
        time_limit: In seconds, for one run. A test is refined only while the next run is likely to keep it.
        progress: Called as `progress(done, total, label)` before each run.
    """
    require_choice("model", model, list(MODELS))
    require_positive("time_limit", time_limit)
    if (solver is None) == (command is None):
        raise InputError("give either a solver, such as mine.py:solve, or a command")
    if command is not None:
        solver = Command(command, points=points, time_limit=time_limit)
    subject, order = subject_of(
        load(solver).value if isinstance(solver, str) else solver, model, order, points, time_limit
    )
    started, trials, in_xi = (
        time.perf_counter(),
        battery(model, subject.takes),
        probes(model) * isinstance(subject, Stochastic),
    )
    if law := DeclaredLaw.of(speed, hesitation, MODELS[model].is_scalar):
        trials = law.battery(model, subject.takes)
        in_xi = [each._replace(case=law.applied(each.case)) for each in in_xi]

    def report(done: int, label: str) -> None:
        checkpoint()
        if progress:
            progress(done, len(trials) + len(in_xi), label)

    findings, tests = run_studies([]), list(_battery(subject, trials, order, time_limit, report))
    if diagram := measured_diagram(subject, tests, MODELS[model].is_scalar):
        findings.add_columns("measured_diagram", {}, **diagram._asdict())
    causes = diagnose(tests, bool(in_xi), diagram.cause(tests) if diagram else breakdown(subject, tests))
    for found in tests:
        _record_trial(findings, found)
    if any(each.has_run for each in tests) and not any(each.has_run and not each.trial.is_smooth for each in tests):
        note = "A scheme may be right on smooth data, and wrong at every shock."
        findings.checks.append(Check("check/tests with a jump", "none ran", "at least one", "skip", note))
    before_xi = len(findings.checks)
    for done, probe in enumerate(in_xi, start=len(trials)):
        assert isinstance(subject, Stochastic)
        report(done, probe.name)
        if any(found.failures() for found in tests):
            _record_not_run(findings, probe.name, "statistics are judged once the realisations are right")
            continue
        try:
            _record(findings, probe.name, _statistics(subject, probe, causes))
        except Declined as error:
            _record_not_run(findings, probe.name, f"declined: {error}")
    findings.rows["diagnosis"] = [{"cause": each.cause, "evidence": each.evidence} for each in causes]
    declared = " with " + " and ".join(f"{key} = {text}" for key, text in law.formulas) if law else ""
    findings.about |= {
        "campaign": f"check of {subject.name}",
        "description": f"{model.upper()}{declared}, at the declared order {order:g}",
        "not judged": not_judged(tests, findings.checks[before_xi:] if in_xi else None),
        "seconds": round(time.perf_counter() - started, 1),
        "solves": {"computed": sum(len(found.runs) for found in tests)},
    }
    return findings


def _battery(
    subject: Subject, trials: list[Trial], order: float, time_limit: float, report: Callable[[int, str], None]
) -> Iterator[TrialResult]:
    has_hung, grids = False, _GRIDS
    for done, trial in enumerate(trials):
        for variant in filter(None, (trial, trial.on_the_other_road())):
            found = TrialResult(variant)
            try:
                if has_hung:
                    raise Declined("an earlier run reached the time limit")
                _refine(subject, found, grids, order, time_limit, lambda label, done=done: report(done, label))
            except Declined as error:
                if not found.runs:
                    if variant is trial:
                        yield TrialResult(trial, declined=str(error) or "no reason was given")
                    continue
                found.verdicts = judge(found, order, is_last=True)
            except SolverFailure as error:
                has_hung, found.not_finite = (
                    isinstance(error, TimedOut),
                    error if isinstance(error, NotFinite) else None,
                )
                found.verdicts = [Verdict("runs", "", _breakdown(variant.name, error))]
            found.has_hung = has_hung
            grids = _GRIDS_AFTER_A_FAILURE if found.failures() else grids
            yield found
            break


def _refine(
    subject: Subject, found: TrialResult, grids: tuple[int, ...], order: float, time_limit: float, report: Callable
) -> None:
    for cells in grids:
        report(f"{found.trial.name}, {cells} cells")
        truth = Truth(found.trial, cells, subject.points)
        started = time.perf_counter()
        answer, seconds = subject.solve(truth), time.perf_counter() - started
        columns = {COLUMN[name]: values[None] for name in COLUMN if (values := getattr(answer, name)) is not None}
        truth = truth.at_time(answer.time)
        found.runs.append(
            TrialRun(truth.problem, columns, truth.reference, truth, seconds, answer.unread, stretch=found.trial.judged)
        )
        # Only the time that was added by the last doubling will grow. That for starting up or compiling will not.
        before, last = found.runs[-2:][0].seconds, found.runs[-1].seconds
        found.is_out_of_time = cells > grids[0] and last + _GROWTH * (last - before) > time_limit
        is_last = cells == grids[-1] or found.is_out_of_time
        found.verdicts = judge(found, order, is_last)
        if is_last or found.failures("limit") or "skip" not in {each.check.status for each in found.verdicts}:
            return


def _breakdown(test: str, error: SolverFailure) -> Check:
    what, _, details = str(error).partition("\n")
    details += "\n  If it is only slow, raise --time-limit." * isinstance(error, TimedOut)
    return Check(f"check/{test}/runs", what, "a result", "fail", details and f"\n{details}")


def _statistics(subject: Stochastic, probe: Probe, causes: list[Cause]) -> list[Check]:
    """The checks of one test of ξ. The first such test that fails adds its cause to `causes`."""
    try:
        checks = judge_statistics(subject, probe)
    except SolverFailure as error:
        checks = [_breakdown(probe.name, error)]
        if probe.unusual:
            note = f"If it is not meant for {probe.unusual}, let it decline that.{checks[0].note}"
            return [Check(checks[0].name, checks[0].measured, "a result or a reason", "skip", note)]
    if (failed := [each for each in checks if each.status == "fail"]) and not causes:
        subjects = ", ".join(each.name.rpartition("/")[2] for each in failed)
        words = f"With its inputs pinned it passes every test, but with {probe.name} it fails in: {subjects}. "
        causes.append(Cause("quadrature", words + probe.advice))
    return checks


def _record(findings: Findings, test: str, checks: list[Check], cells: int | None = None, **orders: float) -> None:
    """Add the checks of one test, and its row of the table `battery`."""
    findings.checks += checks
    status = next(each for each in ("fail", "skip", "pass") if any(check.status == each for check in checks))
    remarks = (each.name.rpartition("/")[2] for each in checks if each.status == status != "pass")
    findings.add(
        "battery",
        test=test,
        cells=cells,
        **{f"{name}_order": orders.get(name) for name in COLUMN},
        verdict="inconclusive" if status == "skip" else status,
        remark=", ".join(remarks),
    )


def _record_not_run(findings: Findings, test: str, reason: str) -> None:
    _record(findings, test, [skipped(f"check/{test}", reason)])
    findings.rows["battery"][-1] |= {"verdict": "not run", "remark": reason}


def _record_trial(findings: Findings, found: TrialResult) -> None:
    """The verdicts on one test, its mean errors on every grid, and its signed errors on the finest three."""
    test, runs = found.trial.name, found.runs
    if found.declined:
        return _record_not_run(findings, test, f"declined: {found.declined}")
    orders = {each.quantity: each.order for each in found.verdicts if each.order is not None}
    _record(findings, test, [each.check for each in found.verdicts], runs[-1].cells if runs else None, **orders)
    for index, run in enumerate(runs, start=-len(runs)):
        for quantity in found.quantities:
            labels, error = {"test": test, "quantity": quantity, "cells": run.cells}, run.judged_error(COLUMN[quantity])
            in_windows = mean_size(found.in_windows(quantity, error))
            findings.add("battery_grids", **labels, error=mean_size(error), smoothed=in_windows)
            if index >= -3:
                shown = {"x": run.problem.x, "true": run.solution.final[quantity], "error": error}
                count = min(run.cells, _POINTS_SHOWN)
                findings.add_columns("battery_errors", labels, **{key: averaged(shown[key], count) for key in shown})
