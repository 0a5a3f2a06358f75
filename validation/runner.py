"""Run the jobs of many studies once each, through a store, and hand each study its results."""

import json
import os
import platform
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from ..cases import InputError
from ..methods import Declined, SolveError
from ..methods.limits import machine_memory
from ..methods.parallel import resources, thread_count
from ..methods.progress import Progress
from ..methods.result import versions
from .findings import Check, Findings, skipped
from .jobs import Job, Results, Study, Unavailable, solver_version
from .store import Store


class Refusal(NamedTuple):
    """Why a job has no result. Only a failure makes the campaign fail."""

    reason: str
    is_failure: bool
    is_bad_input: bool = False


Attempt = xr.Dataset | Refusal
Executor = Callable[[list[Job]], Iterable[tuple[Job, Attempt]]]


def attempt(job: Job) -> Attempt:
    try:
        with resources():
            return job.run()
    except Declined as error:
        return Refusal(str(error), is_failure=False, is_bad_input=True)
    except (SolveError, InputError) as error:
        return Refusal(str(error), is_failure=True, is_bad_input=isinstance(error, InputError))
    except Exception as error:  # a user's method may raise anything, and the other solves must go on
        return Refusal(f"{type(error).__name__}: {error}", is_failure=True)


def run_here(jobs: list[Job]) -> Iterator[tuple[Job, Attempt]]:
    """One job at a time, each with every core, so that their wall times compare."""
    return ((job, attempt(job)) for job in jobs)


def run_studies(
    studies: Iterable[tuple[str, Study]],
    store: Store | None = None,
    executor: Executor = run_here,
    progress: Progress | None = None,
    strict: bool = False,
) -> Findings:
    """What is declined becomes a skipped check, or with `strict` an error that ends the run."""
    started, findings, planned = time.perf_counter(), Findings(), []
    for name, study in studies:
        try:
            planned.append((name, study, next(study)))
        except Declined as error:
            if strict:
                raise
            findings.checks.append(skipped(name, f"declined: {error}"))
    jobs = {job.key: job for _, _, wanted in planned for job in wanted.values()}
    done = {key: result for key in jobs if store and (result := store.load(key)) is not None}
    reused, refusals = len(done), {}
    if strict:
        for job in jobs.values():
            job.vet()
    for job, outcome in executor([job for key, job in jobs.items() if key not in done]):
        if isinstance(outcome, Refusal):
            if strict and outcome.is_bad_input:
                raise InputError(outcome.reason)
            refusals[job.key] = outcome
        else:
            done[job.key] = outcome
            if store:
                store.save(job.key, outcome)
        if progress:
            progress(len(done) + len(refusals), len(jobs), job.label)
    _record_troubles(findings, jobs, done, refusals)
    for name, study, wanted in planned:
        findings.extend(_conclude(name, study, wanted, done, refusals))
    findings.about = _provenance(jobs.values(), done.values()) | {
        "solves": {"computed": len(done) - reused, "reused": reused, "declined or failed": len(refusals)},
        "seconds": round(time.perf_counter() - started, 1),
    }
    return findings


def _conclude(
    name: str, study: Study, wanted: dict[Any, Job], done: dict[str, xr.Dataset], refusals: dict[str, Refusal]
) -> Findings:
    missing = {
        own: f"{'a solve failed' if refusal.is_failure else 'declined'}: {refusal.reason}"
        for own, job in wanted.items()
        if (refusal := refusals.get(job.key))
    }
    try:
        study.send(Results({own: done[job.key] for own, job in wanted.items() if job.key in done}, missing))
    except StopIteration as finished:
        return finished.value
    except Unavailable as error:
        return Findings([skipped(name, str(error))])
    raise RuntimeError(f"study {name} yielded twice")


def _record_troubles(
    findings: Findings, jobs: dict[str, Job], done: dict[str, xr.Dataset], refusals: dict[str, Refusal]
) -> None:
    failures, caveats = {}, {}
    for key, job in jobs.items():
        if key in refusals and refusals[key].is_failure:
            failures.setdefault(job.label, refusals[key].reason)
        if key in done and (warned := json.loads(done[key].attrs.get("warnings", "[]"))):
            caveats.setdefault(job.label, warned)
    findings.checks += [Check(f"solve/{label}", reason, "a result", "fail") for label, reason in failures.items()]
    for label, warned in caveats.items():
        findings.add_columns("warnings", {"solve": label}, warning=warned)


def _provenance(jobs: Iterable[Job], results: Iterable[xr.Dataset]) -> dict[str, Any]:
    settings = [each.settings() for job in jobs for each in job.arguments if hasattr(each, "settings")]
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    return {
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "machine": f"{processor}, {os.cpu_count()} cores, {machine_memory() / 2**30:.0f} GiB, {platform.system()}",
        "threads": sorted({int(each.threads) for each in results if "threads" in each.attrs}) or [thread_count()],
        "versions": versions() | {"solver source": solver_version()},
        "seeds": sorted({each["seed"] for each in settings if isinstance(each.get("seed"), int)}),
    }
