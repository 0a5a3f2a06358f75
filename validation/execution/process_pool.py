"""Share independent pieces of work between this process and a few others on the same machine.

`multiprocessing` would run a script that has no `__main__` guard again in each child, or else fork a process that has
threads. loky does neither.
"""

import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from ...methods.parallel import thread_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Each takes a few seconds and a quarter of a gigabyte to start.
_MOST_PROCESSES = 8
# A worker whose parent was killed ends after so many idle seconds.
_IDLE_SECONDS = 10
_HANDED_BACK = object()


def side_by_side(
    function: Callable[[Item], Outcome], items: Sequence[Item], least_each: int
) -> Iterator[tuple[Item, Outcome]]:
    """Each item with its outcome, in any order.

    This process never waits for another to start. It also does whatever another cannot, so errors are raised here.

    Args:
        function: What to do with an item.
        items: The pieces of work, which are started in this order.
        least_each: There is a process for each core, but at most one for so many items.
    """
    from loky import ProcessPoolExecutor

    waiting, finished = deque(items), SimpleQueue[tuple[Item, Any]]()
    others = min(thread_count(), _MOST_PROCESSES, len(items) // least_each) - 1
    with ExitStack() as stack:
        # A pool for each, so that a worker that dies breaks no other. Ctrl-C is for this process, which ends them.
        for _ in range(others):
            with suppress(OSError, NotImplementedError):
                deaf = signal.SIGINT, signal.SIG_IGN
                pool = ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, initializer=signal.signal, initargs=deaf)
                stack.callback(pool.shutdown, kill_workers=True)
                started = pool.submit(callable, function)
                Thread(target=_feed, args=(pool, started, function, waiting, finished), daemon=True).start()
        stack.callback(waiting.clear)
        for _ in items:
            if finished.empty():
                with suppress(IndexError):
                    finished.put((waiting.popleft(), _HANDED_BACK))
            item, outcome = finished.get()
            yield item, function(item) if outcome is _HANDED_BACK else outcome


def _feed(pool: Executor, started: Any, function: Callable, waiting: deque, finished: SimpleQueue) -> None:
    with suppress(Exception):  # the worker is gone, or nothing is left
        started.result()
        while True:
            item, outcome = waiting.popleft(), _HANDED_BACK
            try:
                future = pool.submit(function, item)
                outcome = outcome if future.exception() else future.result()
            finally:
                finished.put((item, outcome))
