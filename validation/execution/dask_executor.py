"""Jobs on a Dask distributed cluster. Inputs and results travel with the tasks, so no files are shared."""

import logging
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from ...cases import InputError
from ...methods.errors import require_whole
from ...methods.limits import machine_memory, worker_memory
from ...methods.parallel import Remote, resources
from .jobs import Job, environment
from .local_executor import Attempt, Executor, Refusal, WorkersUnfit, attempt, require_environment, run_here

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 300
_POLL_SECONDS = 1
_KEPT = "What is solved is kept: run the same command again to go on"
# A sampling solve above this many cell updates, a few seconds' worth, is sent batch by batch.
SPLIT_ABOVE = 2e9


@contextmanager
def executor_for(scheduler: str | None, workers: int | None) -> Iterator[Executor]:
    """This process, the cluster at `scheduler`, or `workers` new processes on the loopback interface."""
    if scheduler is None and workers is None:
        yield run_here
        return
    if scheduler is not None and workers is not None:
        raise InputError(f"scheduler = {scheduler!r} and workers = {workers}: give one of them")
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("a cluster needs Dask: in the project's folder, pip install '.[cluster]'") from None
    with ExitStack() as stack:
        address: Any = scheduler
        if workers is not None:
            require_whole("workers", workers, 1)
            local = LocalCluster(
                n_workers=int(workers),
                threads_per_worker=1,
                memory_limit=int(machine_memory() / workers),
                host="127.0.0.1",
                dashboard_address=None,  # type: ignore[arg-type]
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.ERROR,
            )
            address = stack.enter_context(local)
        try:
            client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"no worker joined {scheduler!r} within {WORKER_WAIT_SECONDS} seconds") from None
        try:
            client.run(require_environment, environment())
        except Exception as error:
            raise InputError(f"the workers of {scheduler!r} cannot run trafficuq: {error}") from None
        yield partial(_run_on, client)


def _on_worker(wanted: dict[str, str], function: Any, argument: Any) -> Any:
    """Each task takes one thread, because Dask already runs a task for each of the worker's cores."""
    from distributed import get_worker

    require_environment(wanted)  # a worker may have joined since the start
    _limit_blas_for_good()
    with resources(threads=1), worker_memory(get_worker().memory_manager.memory_limit):
        return function(argument)


_limits: list[Any] = []


def _limit_blas_for_good() -> None:
    """Or else one task, on ending, would give the threads back while another still runs."""
    if not _limits:
        _limits.append(threadpool_limits(limits=1, user_api="blas"))


def _is_large(job: Job) -> bool:
    """Nothing tells how long a user's solver takes, so its runs are always shared out."""
    if job.own_problem:
        return True
    samplers = [each for each in job.arguments if getattr(each, "is_batched", False)]
    return any(each.cost(job.arguments[0]).cell_updates > SPLIT_ABOVE for each in samplers)


def _next_finished(client: Any, futures: list[Any]) -> Any:
    """Dask would wait for ever once its last worker is gone."""
    from distributed import wait

    last_seen = time.monotonic()
    while not (finished := [future for future in futures if future.done()]):
        with client.as_current(), suppress(TimeoutError, CancelledError):
            wait(futures, timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
            continue
        if _has_workers(client):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > WORKER_WAIT_SECONDS:
            raise WorkersUnfit(f"the cluster has had no worker for {WORKER_WAIT_SECONDS} seconds. {_KEPT}")
    return finished[0]


def _result_of(client: Any, future: Any) -> Any:
    """A result that is lost with its worker is computed anew, so fetching it could wait for ever too."""
    patience = _POLL_SECONDS
    while _next_finished(client, [future]).status == "finished":
        with suppress(TimeoutError):
            return future.result(timeout=patience)
        patience *= 2  # it may only be large
    return future.result()


def _has_workers(client: Any) -> bool:
    with suppress(OSError, RuntimeError):  # the scheduler has gone too
        return bool(client.nthreads())
    return False


class _Task(NamedTuple):
    """A batch of a large solve, whose result is not awaited for ever."""

    client: Any
    future: Any

    def result(self) -> Any:
        return _result_of(self.client, self.future)

    def cancel(self) -> None:
        self.future.cancel()


def _name_of(function: Any) -> str:
    """For the dashboard: that of the function which does the work, within any that wrap it."""
    if not isinstance(function, partial):
        return function.__name__
    return _name_of(next((each for each in function.args[:1] if isinstance(each, partial)), function.func))


def _run_on(client: Any, jobs: list[Job]) -> Iterator[tuple[Job, Attempt]]:
    def submit(function: Any, argument: Any) -> Any:
        name = f"{_name_of(function)}-{uuid.uuid4().hex}"
        return client.submit(_on_worker, environment(), function, argument, key=name)

    slots = max(sum(client.nthreads().values()), 1)
    waiting = [job for job in reversed(jobs) if not _is_large(job)]
    running: dict[Any, Job] = {}
    while waiting or running:
        while waiting and len(running) < 8 * slots:
            job = waiting.pop()
            running[submit(attempt, job)] = job
        future = _next_finished(client, list(running))
        try:
            outcome = _result_of(client, future)
        except WorkersUnfit:
            raise
        except Exception as error:  # Dask has already tried the other workers
            outcome = Refusal(f"the cluster lost this solve: {type(error).__name__}: {error}", is_failure=True)
        yield running.pop(future), outcome
        if client.status != "running":
            raise WorkersUnfit(f"the scheduler has gone. {_KEPT}")
    for job in filter(_is_large, jobs):
        with resources(remote=Remote(lambda *task: _Task(client, submit(*task)), slots)):
            outcome = attempt(job)
        yield job, outcome
