"""One run at a time in an output folder. The system frees a lock when its process ends, so none goes stale."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import locket

from ...cases import InputError

_held: ContextVar[dict[Path, Any] | None] = ContextVar("held", default=None)


@contextmanager
def keeping_locks() -> Iterator[dict[Path, Any]]:
    """A lock taken inside the block stays until its end, so that no other run gets between solving and drawing."""
    if (held := _held.get()) is not None:
        yield held
        return
    token = _held.set(held := {})
    try:
        yield held
    finally:
        _held.reset(token)
        for lock in held.values():
            lock.release()


@contextmanager
def locked(store: Path) -> Iterator[None]:
    """Hold the lock of the folder `store`, or raise InputError if another run does."""
    with keeping_locks() as held:
        if (path := store.resolve() / "lock") not in held:
            lock = locket.lock_file(str(path), timeout=0)
            try:
                # Some cluster file systems have no locks, and a folder that cannot be written is reported later.
                with suppress(OSError):
                    lock.acquire()
                    held[path] = lock
            except locket.LockError:
                raise InputError(
                    f"another run is writing to {store.parent}. Wait for it to end, or choose another folder"
                ) from None
        yield
