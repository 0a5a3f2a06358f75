"""Run jobs on this machine. A job that goes wrong becomes a refusal, so that the others go on."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import xarray as xr

from ...cases import InputError
from ...methods import Declined, SolveError
from ...methods.parallel import resources
from .jobs import Job, environment
from .process_pool import side_by_side

# Fewer small jobs than this are done before another process has started.
_JOBS_FOR_A_PROCESS = 60


class Refusal(NamedTuple):
    """Why a job has no result. Only a failure makes the campaign fail."""

    reason: str
    is_failure: bool
    is_bad_input: bool = False
    is_breakdown: bool = False  # the solution turned negative or non-finite


class WorkersUnfit(InputError):
    """The workers are gone, or are not what the client is. That is no job's fault, and ends the run."""


Attempt = xr.Dataset | Refusal
Executor = Callable[[list[Job]], Iterable[tuple[Job, Attempt]]]


def attempt(job: Job) -> Attempt:
    """The job's result, or why it has none."""
    try:
        with resources():
            return job.run()
    except WorkersUnfit:
        raise
    except Declined as error:
        return Refusal(str(error), is_failure=False, is_bad_input=True)
    except InputError as error:
        return Refusal(str(error), is_failure=True, is_bad_input=True)
    except SolveError as error:
        return Refusal(str(error), is_failure=True, is_breakdown=True)
    except Exception as error:  # a user's method may raise anything, and the other solves must go on
        return Refusal(f"{type(error).__name__}: {error}", is_failure=True)


def require_environment(wanted: dict[str, str]) -> None:
    """A result is stored under the client's versions, so only a process that has them may compute it."""
    found = environment()
    if differences := [
        f"{name} {found.get(name)}, not {own}" for name, own in wanted.items() if found.get(name) != own
    ]:
        raise WorkersUnfit(f"a worker has {'; '.join(differences)}. Give every worker the client's versions")


def run_in_turn(jobs: list[Job]) -> Iterator[tuple[Job, Attempt]]:
    """One job at a time, each with every core, so that their wall times compare."""
    return ((job, attempt(job)) for job in jobs)


def run_here(jobs: list[Job]) -> Iterator[tuple[Job, Attempt]]:
    """As `run_in_turn`, but small untimed solves run side by side: most of their time is Python's, on one core.

    The auxiliary jobs go with them, and first, so that no long one is left to the end.
    """
    small = [job for job in jobs if job.is_small]
    if len(small) < 2 * _JOBS_FOR_A_PROCESS:
        yield from run_in_turn(jobs)
        return
    yield from run_in_turn([job for job in jobs if not (job.is_small or job.is_auxiliary)])
    shared = [*(job for job in jobs if job.is_auxiliary), *small]
    yield from side_by_side(partial(_on_one_core, environment()), shared, _JOBS_FOR_A_PROCESS)


def _on_one_core(wanted: dict[str, str], job: Job) -> Attempt:
    require_environment(wanted)
    with resources(threads=1):
        return attempt(job)
