"""Checkpoints in long work: where it reports its progress, what it records, and where an abandoned thread stops."""

from bisect import insort
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from operator import attrgetter
from threading import Event, Lock
from typing import Any, NamedTuple

# (done, total, label)
Progress = Callable[[int, int, str], None]
_JOURNAL_LENGTH = 64
_journal_lock = Lock()


class Abandoned(BaseException):
    """Nobody waits for this thread's outcome any more: after Ctrl-C, or another thread's failure."""


class _Watch(NamedTuple):
    stops: tuple[Event, ...] = ()
    report: Callable[[float], None] | None = None
    journal: list | None = None


_watch: ContextVar[_Watch] = ContextVar("watch", default=_Watch())  # noqa: B039


def checkpoint(cell_updates: float = 0.0) -> None:
    """Call this every fraction of a second, with the share of the cost's estimate done since the last call."""
    stops, report, _ = _watch.get()
    if any(stop.is_set() for stop in stops):
        raise Abandoned
    if report and cell_updates:
        report(cell_updates)


@contextmanager
def reporting(progress: Progress | None, cell_updates: float, label: str) -> Iterator[None]:
    """Tell `progress` each new percentage of `cell_updates`. It waits at 99 if the estimate was too low."""
    lock, done, shown = Lock(), 0.0, 0

    def report(more: float) -> None:
        nonlocal done, shown
        with lock:
            done += more
            if progress and (percent := min(int(100 * done / max(cell_updates, 1)), 99)) > shown:
                progress(shown := percent, 100, label)

    token = _watch.set(_watch.get()._replace(report=report) if progress else _watch.get())
    try:
        yield
    finally:
        _watch.reset(token)


@contextmanager
def journal() -> Iterator[list]:
    """The entries of lowest `rank` that the work in the block passes to `record`, on whichever thread or worker."""
    token = _watch.set(_watch.get()._replace(journal=(entries := [])))
    try:
        yield entries
    finally:
        _watch.reset(token)


def record(*entries: Any) -> None:
    if (kept := _watch.get().journal) is not None:
        with _journal_lock:
            for entry in entries:
                insort(kept, entry, key=attrgetter("rank"))
            del kept[_JOURNAL_LENGTH:]


def stoppable(function: Callable[[Any], Any], stop: Event) -> Callable[[Any], Any]:
    """`function` for another thread: it reports as this one does, and ends at a checkpoint once `stop` is set."""
    watch = _watch.get()

    def run(item: Any) -> Any:
        token = _watch.set(watch._replace(stops=(*watch.stops, stop)))
        try:
            checkpoint()
            return function(item)
        finally:
            _watch.reset(token)

    return run
