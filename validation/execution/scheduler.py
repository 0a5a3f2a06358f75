"""Run the jobs of many studies once each, through a store, and hand each study its results."""

import json
import os
import platform
import time
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Protocol

import xarray as xr

from ...cases import InputError
from ...methods import Declined
from ...methods.limits import machine_memory
from ...methods.parallel import thread_count
from ...methods.progress import Progress
from ...methods.result import versions
from ..findings import Check, Findings, skipped
from .jobs import Job, Results, Study, Unavailable, solver_version
from .local_executor import Executor, Refusal, run_in_turn


class Cache(Protocol):
    """Results by the key of their job, as a campaign's store keeps them."""

    def load(self, key: str) -> xr.Dataset | None: ...

    def save(self, key: str, result: xr.Dataset) -> None: ...


@dataclass
class _Outcomes:
    """Every job so far, and what became of it, by its key."""

    jobs: dict[str, Job] = field(default_factory=dict)
    done: dict[str, xr.Dataset] = field(default_factory=dict)
    refusals: dict[str, Refusal] = field(default_factory=dict)
    reused: int = 0

    def admit(self, jobs: Iterable[Job], store: Cache | None) -> list[Job]:
        """Take in a round's jobs, and return those that remain to be solved."""
        new = {job.key: job for job in jobs if job.key not in self.jobs}
        stored = {key: result for key in new if store and (result := store.load(key)) is not None}
        stored = {key: result for key, result in stored.items() if new[key].still_gives(result)}
        self.jobs |= new
        self.done |= stored
        self.reused += len(stored)
        return [job for key, job in new.items() if key not in stored]

    def results(self, wanted: dict[Hashable, Job]) -> Results:
        missing = {
            own: f"{'a solve failed' if refusal.is_failure else 'declined'}: {refusal.reason}"
            for own, job in wanted.items()
            if (refusal := self.refusals.get(job.key))
        }
        return Results({own: self.done[job.key] for own, job in wanted.items() if job.key in self.done}, missing)


@dataclass
class _Running:
    name: str
    study: Study
    wanted: dict[Hashable, Job] = field(default_factory=dict)  # of all its rounds
    findings: Findings | None = None

    def advance(self, results: Results | None, strict: bool) -> None:
        """Run the study up to its next round of jobs, or to its end."""
        try:
            self.wanted |= next(self.study) if results is None else self.study.send(results)
        except StopIteration as finished:
            self.findings = finished.value or Findings()
        except Unavailable as error:
            self.findings = Findings([skipped(self.name, str(error))])
        except Declined as error:
            if strict:
                raise
            self.findings = Findings([skipped(self.name, f"declined: {error}")])


def run_studies(
    studies: Iterable[tuple[str, Study]],
    store: Cache | None = None,
    executor: Executor = run_in_turn,
    progress: Progress | None = None,
    strict: bool = False,
) -> Findings:
    """Round by round, the jobs of all studies together, until every study has returned its findings.

    Args:
        studies: Each with its name.
        store: Where results are looked up and kept.
        executor: What runs a round's jobs.
        progress: Called after each job.
        strict: What is declined is an error that ends the run, and not an inconclusive check.
    """
    started, outcomes = time.perf_counter(), _Outcomes()
    everyone = [_Running(name, study) for name, study in studies]
    for each in everyone:
        each.advance(None, strict)
    while unfinished := [each for each in everyone if each.findings is None]:
        jobs = outcomes.admit((job for each in unfinished for job in each.wanted.values()), store)
        _solve_round(jobs, outcomes, store, executor, progress, strict)
        for each in unfinished:
            each.advance(outcomes.results(each.wanted), strict)
    findings = _troubles(outcomes)
    for each in everyone:
        findings.extend(each.findings or Findings())
    findings.about = _provenance(outcomes) | {"seconds": round(time.perf_counter() - started, 1)}
    return findings


def _solve_round(
    jobs: list[Job],
    outcomes: _Outcomes,
    store: Cache | None,
    executor: Executor,
    progress: Progress | None,
    strict: bool,
) -> None:
    if strict:
        for job in jobs:
            job.vet()
    for job, outcome in executor(jobs):
        if isinstance(outcome, Refusal):
            if strict and outcome.is_bad_input:
                raise InputError(outcome.reason)
            outcomes.refusals[job.key] = outcome
        else:
            outcomes.done[job.key] = outcome
            if store:
                store.save(job.key, outcome)
        if progress:
            progress(len(outcomes.done) + len(outcomes.refusals), len(outcomes.jobs), job.label)


def _troubles(outcomes: _Outcomes) -> Findings:
    failures, caveats = {}, {}
    for key, job in outcomes.jobs.items():
        if key in outcomes.refusals and outcomes.refusals[key].is_failure:
            reason = outcomes.refusals[key].reason
            if job.may_break_down and outcomes.refusals[key].is_breakdown:
                caveats.setdefault(job.label, [f"it broke down, and does not count: {reason}"])
            else:
                failures.setdefault(job.label, reason)
        if key in outcomes.done and (warned := json.loads(outcomes.done[key].attrs.get("warnings", "[]"))):
            caveats.setdefault(job.label, warned)
    findings = Findings([Check(f"solve/{label}", reason, "a result", "fail") for label, reason in failures.items()])
    for label, warned in caveats.items():
        findings.add_columns("warnings", {"solve": label}, warning=warned)
    return findings


def _provenance(outcomes: _Outcomes) -> dict[str, Any]:
    jobs, done = outcomes.jobs, outcomes.done
    settings = [each.settings() for job in jobs.values() for each in job.arguments if hasattr(each, "settings")]
    timed = [result for key, result in done.items() if jobs[key].timed] or done.values()
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    return {
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "machine": f"{processor}, {os.cpu_count()} cores, {machine_memory() / 2**30:.0f} GiB, {platform.system()}",
        "threads": sorted({int(each.threads) for each in timed if "threads" in each.attrs}) or [thread_count()],
        "versions": versions() | {"solver source": solver_version()},
        "seeds": sorted({each["seed"] for each in settings if isinstance(each.get("seed"), int)}),
        "solves": {
            "computed": len(done) - outcomes.reused,
            "reused": outcomes.reused,
            "declined or failed": len(outcomes.refusals),
        },
    }
