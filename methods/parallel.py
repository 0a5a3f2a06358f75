"""Where batches run. Outcomes come back in order, so sums do not depend on the number of workers."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from itertools import product
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple, TypeVar

from numba.core import config
from threadpoolctl import ThreadpoolController

from .progress import journal, record, stoppable

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Remote(NamedTuple):
    """Other machines: `submit(function, item)` returns a future, and `slots` tasks run at once."""

    submit: Callable[..., Any]
    slots: int


_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_remote: ContextVar[Remote | None] = ContextVar("remote", default=None)


def control_groups(controller: str, root: Path = Path("/")) -> list[Path]:
    """The folders of this process's cgroup, v1 or v2, and of each one above it: any of them may set a limit."""
    try:
        entries = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return []
    folders = []
    for _, controllers, path in entries:
        if not controllers or controller in controllers.split(","):
            mount, own = root / "sys/fs/cgroup" / (controllers and controller), Path(path.lstrip("/"))
            folders += [mount / each for each in (own, *own.parents)]
    return folders


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """In cores. A container may see every core of the machine and be allowed the time of two."""
    quotas = [math.inf]
    for folder, names in product(control_groups("cpu", root), (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
        with suppress(OSError, ValueError):  # no such file, or "max"
            quota, period = map(float, " ".join((folder / name).read_text() for name in names).split())
            quotas += [quota / period] if quota > 0 else []
    return min(quotas)


def cores() -> int:
    """The cores that this process may use; NUMBA_NUM_THREADS overrides it."""
    visible: int = config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return visible if "NUMBA_NUM_THREADS" in os.environ else math.ceil(min(visible, cpu_quota()))


def thread_count() -> int:
    return _threads.get() or cores()


def threads_asked_for() -> int:
    """For code that is not known to be safe beside itself: one, unless the user has set them."""
    return _threads.get() or 1


def is_side_by_side() -> bool:
    return thread_count() > 1 or _remote.get() is not None


@contextmanager
def resources(threads: int | None = None, remote: Remote | None = None) -> Iterator[None]:
    """Set the threads, or the cluster, for the solves inside the block."""
    own_threads, own_remote = _threads.set(threads or _threads.get()), _remote.set(remote or _remote.get())
    try:
        # BLAS threads would compete with ours, and would make rounding depend on their number.
        with _blas().limit(limits=1, user_api="blas"):
            yield
    finally:
        _threads.reset(own_threads)
        _remote.reset(own_remote)


def map_local(function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    threads = thread_count()
    if threads == 1 or (isinstance(items, Sized) and len(items) == 1):
        return map(function, items)
    return _on_threads(function, items, threads)


def _on_threads(function: Callable[[Item], Outcome], items: Iterable[Item], threads: int) -> Iterator[Outcome]:
    stop = Event()
    try:
        yield from _in_order(_pool(threads, os.getpid()).submit, stoppable(function, stop), items, 2 * threads)
    finally:
        stop.set()


def map_anywhere(function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """As `map_local`, but on the cluster if there is one, so `function` must be picklable."""
    remote = _remote.get()
    if remote is None:
        return map_local(function, items)
    return map(_recorded_here, _in_order(remote.submit, partial(_with_journal, function), items, 4 * remote.slots))


def _with_journal(function: Callable[[Item], Outcome], item: Item) -> tuple[Outcome, list]:
    with journal() as entries:
        return function(item), entries


def _recorded_here(sent: tuple[Outcome, list]) -> Outcome:
    record(*sent[1])
    return sent[0]


def _in_order(submit: Callable[..., Any], function: Callable, items: Iterable, ahead: int) -> Iterator:
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(submit(function, item))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="trafficuq")


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
