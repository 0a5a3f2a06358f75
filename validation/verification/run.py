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
from ...methods.external.solver import TIME_LIMIT, Answer, SolverFailure, TimedOut
from ...methods.progress import Progress, checkpoint
from ..execution.scheduler import run_studies
from ..findings import Check, Findings, skipped
from .battery import MODELS, Trial, battery
from .diagnosis import Cause, diagnose
from .runs import Refinement, Run, mean_size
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
    points: bool = False,
    time_limit: float = TIME_LIMIT,
    progress: Progress | None = None,
) -> Findings:
    """Verify a solver on a battery of tests, and name the likeliest cause of a failure.

    The findings hold the checks, and the tables `diagnosis`, `battery`, `battery_grids` and `battery_errors`.

    Args:
        solver: A function of one problem, a class of the protocol for methods or an object of it, or the name of
            either as "file.py:name".
        order: The order in Δx that it must show on smooth data. By default a class's `spatial_order`, or 1.
        command: In place of `solver`, a program's command line with placeholders such as {cells}, {initial} and {out}.
        model: "arz" or "lwr", or for a class "bgk".
        points: It takes and gives values at the cell centres, and not cell averages.
        time_limit: In seconds, for one run. A test is refined only while the next run is likely to keep it.
        progress: Called as `progress(done, total, label)` before each run.
    """
    require_choice("model", model, MODELS)
    require_positive("time_limit", time_limit)
    if (solver is None) == (command is None):
        raise InputError("give either a solver, such as mine.py:solve, or a command")
    if command is not None:
        solver = Command(command, points=points, time_limit=time_limit)
    subject, order = subject_of(
        load(solver).value if isinstance(solver, str) else solver, model, order, points, time_limit
    )
    started, trials = time.perf_counter(), battery(model, subject.takes)
    in_xi = probes() if isinstance(subject, Stochastic) else []

    def report(done: int, label: str) -> None:
        checkpoint()
        if progress:
            progress(done, len(trials) + len(in_xi), label)

    findings, tests = run_studies([]), list(_battery(subject, trials, order, time_limit, report))
    causes = diagnose(tests, has_weights=bool(in_xi))
    for found in tests:
        _record(findings, found.trial.name, found.checks, found.runs[-1].cells if found.runs else None)
        _record_errors(findings, found)
    for done, probe in enumerate(in_xi, start=len(trials)):
        assert isinstance(subject, Stochastic)
        report(done, probe.name)
        if any(found.failed() for found in tests):
            checks = [skipped(f"check/{probe.name}", "statistics are judged once the realisations are right")]
        else:
            checks = _statistics(subject, probe, causes)
        _record(findings, probe.name, checks, None)
    findings.rows["diagnosis"] = [{"cause": each.cause, "evidence": each.evidence} for each in causes]
    findings.about |= {
        "campaign": f"check of {subject.name}",
        "description": f"{model.upper()}, at the declared order {order:g}",
        "seconds": round(time.perf_counter() - started, 1),
        "solves": {"computed": sum(len(found.runs) for found in tests)},
    }
    return findings


def _battery(
    subject: Subject, trials: list[Trial], order: float, time_limit: float, report: Callable[[int, str], None]
) -> Iterator[Refinement]:
    has_hung, grids = False, _GRIDS
    for done, trial in enumerate(trials):
        # A smooth test that is declined on a ring may still be taken on an open road.
        for variant in (trial, trial.opened())[: 1 + trial.is_ring]:
            found = Refinement(variant)
            try:
                if has_hung:
                    raise Declined("an earlier run reached the time limit")
                _refine(subject, found, grids, order, time_limit, lambda label, done=done: report(done, label))
            except Declined as error:
                if not found.runs:
                    if variant is trial:
                        yield Refinement(trial, [], [skipped(f"check/{trial.name}", f"declined: {error}")])
                    continue
                found.checks = judge(found, order, is_last=True)
            except SolverFailure as error:
                has_hung = isinstance(error, TimedOut)
                found.checks = [_breakdown(variant.name, error)]
            grids = _GRIDS_AFTER_A_FAILURE if found.failed() else grids
            yield found
            break


def _refine(
    subject: Subject, found: Refinement, grids: tuple[int, ...], order: float, time_limit: float, report: Callable
) -> None:
    for cells in grids:
        report(f"{found.trial.name}, {cells} cells")
        truth = Truth(found.trial, cells, subject.points)
        started = time.perf_counter()
        found.runs.append(Run(truth, subject.solve(truth), time.perf_counter() - started))
        # What a run takes whatever its size, such as starting up or compiling, does not grow.
        before, last = found.runs[-2:][0].seconds, found.runs[-1].seconds
        is_last = cells == grids[-1] or (cells > grids[0] and last + _GROWTH * (last - before) > time_limit)
        found.checks = judge(found, order, is_last)
        if is_last or found.failed("limit") or "skip" not in {each.status for each in found.checks}:
            return


def _breakdown(test: str, error: SolverFailure) -> Check:
    what, _, details = str(error).partition("\n")
    return Check(f"check/{test}/runs", what, "a result", "fail", details and f"\n{details}")


def _statistics(subject: Stochastic, probe: Probe, causes: list[Cause]) -> list[Check]:
    """The checks of one test of ξ. The first such test that fails adds its cause to `causes`."""
    try:
        checks = judge_statistics(subject, probe)
    except Declined as error:
        return [skipped(f"check/{probe.name}", f"declined: {error}")]
    except SolverFailure as error:
        checks = [_breakdown(probe.name, error)]
        if probe.case.dimension > 1:
            note = f"If it is meant for one input, let it decline more.{checks[0].note}"
            return [Check(checks[0].name, checks[0].measured, "a result or a reason", "skip", note)]
    if (failed := [each for each in checks if each.status == "fail"]) and not causes:
        subjects = ", ".join(each.name.rpartition("/")[2] for each in failed)
        words = f"With its inputs pinned it passes every test, but with {probe.name} it fails in: {subjects}. "
        causes.append(Cause("quadrature", words + probe.advice))
    return checks


def _record(findings: Findings, test: str, checks: list[Check], cells: int | None) -> None:
    findings.checks += checks
    statuses = {"not run" if each.expected == "not run" else each.status for each in checks}
    status = next(each for each in ("fail", "skip", "not run", "pass") if each in statuses)
    orders = {each.name.rpartition("/order of ")[2]: each.measured for each in checks if each.expected.startswith("≥")}
    remarks = (each.name.rpartition("/")[2] for each in checks if each.status == status != "pass")
    findings.add(
        "battery",
        test=test,
        cells=cells,
        **{f"{name}_order": value if isinstance(value := orders.get(name), float) else None for name in Answer._fields},
        verdict="inconclusive" if status == "skip" else status,
        remark=checks[0].measured if status == "not run" else ", ".join(remarks),
    )


def _record_errors(findings: Findings, found: Refinement) -> None:
    for index, run in enumerate(found.runs, start=-len(found.runs)):
        for quantity in found.quantities:
            labels, error = {"test": found.trial.name, "quantity": quantity, "cells": run.cells}, run.error(quantity)
            findings.add("battery_grids", **labels, error=mean_size(error), smoothed=mean_size(run.smoothed(error)))
            if index >= -3:
                shown = {"x": run.truth.x, "true": run.truth.final[quantity], "error": error}
                count = min(run.cells, _POINTS_SHOWN)
                findings.add_columns("battery_errors", labels, **{key: averaged(shown[key], count) for key in shown})
