"""Where batches run. Outcomes come back in order, so sums do not depend on the number of workers."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Event
from typing import Any, NamedTuple, TypeVar

from numba.core import config
from threadpoolctl import ThreadpoolController

from .progress import stoppable

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Remote(NamedTuple):
    """Other machines: `submit(function, item)` returns a future, and `slots` tasks run at once."""

    submit: Callable[..., Any]
    slots: int


_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_remote: ContextVar[Remote | None] = ContextVar("remote", default=None)


def cores() -> int:
    """The cores that this process may use; NUMBA_NUM_THREADS overrides it."""
    return config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def thread_count() -> int:
    return _threads.get() or cores()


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
    return _in_order(remote.submit, function, items, 4 * remote.slots)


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
