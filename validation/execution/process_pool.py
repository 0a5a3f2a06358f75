"""Share independent pieces of work between this process and a few others on the same machine.

`multiprocessing` would run a script that has no `__main__` guard again in each child, or else fork a process that has
threads. So the others are fresh interpreters that import only what they are sent.
"""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from ...methods.parallel import thread_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Each takes a few seconds and a quarter of a gigabyte to start.
_MOST_PROCESSES = 8
_HANDED_BACK = object()


def side_by_side(
    function: Callable[[Item], Outcome], items: Sequence[Item], least_each: int
) -> Iterator[tuple[Item, Outcome]]:
    """Each item with its outcome, in any order, from a process for each core and each `least_each` items.

    This process never waits for another to start. It also does whatever another cannot, so errors are raised here.
    """
    waiting, finished = deque(items), SimpleQueue[tuple[Item, Any]]()
    with ExitStack() as stack:
        for _ in range(min(thread_count(), _MOST_PROCESSES, len(items) // least_each) - 1):
            with suppress(OSError):
                process = _start()
                feeder = Thread(target=_feed, args=(process, function, waiting, finished), daemon=True)
                feeder.start()
                stack.callback(_stop, process, feeder)
        stack.callback(waiting.clear)
        for _ in items:
            if finished.empty():
                with suppress(IndexError):
                    finished.put((waiting.popleft(), _HANDED_BACK))
            item, outcome = finished.get()
            yield item, function(item) if outcome is _HANDED_BACK else outcome


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable or "", "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(os.path.abspath(each) for each in sys.path)},
    )


def _stop(process: "subprocess.Popen[bytes]", feeder: Thread) -> None:
    process.kill()
    feeder.join()
    with suppress(OSError), process:  # closes the pipes
        pass


def _feed(process: Any, function: Callable, waiting: deque, finished: SimpleQueue) -> None:
    def exchange(message: Any) -> Any:
        pickle.dump(pickle.dumps(message), process.stdin)
        process.stdin.flush()
        (answer,) = pickle.loads(pickle.load(process.stdout))
        return answer

    with suppress(Exception):  # it could not start, or nothing is left
        exchange(function)
        while process.poll() is None:
            item, outcome = waiting.popleft(), _HANDED_BACK
            with suppress(Exception):
                outcome = exchange(item)
            finished.put((item, outcome))


def serve() -> None:
    """The other end: read a function, then answer each item with [its outcome], or with [] if that fails."""
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed gets among the answers
    function, answer = pickle.loads(pickle.load(requests)), pickle.dumps([None])
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        request = pickle.load(requests)
        try:
            answer = pickle.dumps([function(pickle.loads(request))])
        except Exception:
            answer = pickle.dumps([])
