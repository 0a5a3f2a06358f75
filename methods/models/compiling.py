"""numba settings, and a disk cache that cannot go stale."""

import hashlib
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba

# Reassociation would spoil the signs that keep densities positive, and full fastmath hides NaN.
# The kernels allocate nothing, so they do without reference counts, which are atomic and slow.
_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_OPTIONS: dict[str, Any] = {**_ARITHMETIC, "nogil": True}
_INNER: dict[str, Any] = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_THREADED: dict[str, Any] = {**_INNER, "_nrt": True, "parallel": True}
_ENTRY: dict[str, Any] = {**_INNER, "no_cpython_wrapper": False}

Kernel = Callable[..., Any]


def _told_apart(function: Kernel) -> Kernel:
    """Name a closure after its contents.

    A symbol is a function's name and a counter of the process that compiled it. Two closures of one name, from the
    caches of two processes, could get the same symbol, and the one loaded first would silently stand in for both.
    """
    if contents := [cell.cell_contents for cell in function.__closure__ or ()]:
        names = [f"{each.__module__}.{each.__qualname__}" if callable(each) else repr(each) for each in contents]
        function.__qualname__ = f"{function.__name__}_{hashlib.sha256(repr(names).encode()).hexdigest()[:12]}"
    return function


def inner(function: Kernel) -> Kernel:
    """Compile a function that only other kernels call."""
    return numba.njit(**_INNER)(_told_apart(function))


def inline(function: Kernel) -> Kernel:
    """Compile a small function into its callers' loops."""
    return numba.njit(**_INNER, forceinline=True)(_told_apart(function))


def pasted(function: Kernel) -> Kernel:
    """As `inline`, for a thin wrapper of a large kernel: each level of calls would optimise that kernel anew."""
    return numba.njit(**_INNER, inline="always")(function)


def threaded(function: Kernel) -> Kernel:
    """Compile an inner function whose `prange` runs on several threads."""
    return numba.njit(**_THREADED)(_told_apart(function))


def entry_point(function: Kernel, variant: str = "") -> Kernel:
    """Compile a function that Python calls, and cache it on disk. A closure needs a `variant` and `Parts`."""
    return _cached(function, variant, partial(numba.njit, **_ENTRY))


def callback(function: Kernel, signature: Any, variant: str) -> Any:
    """Compile a function that kernels call through its `address`, and cache it on disk."""
    return _cached(function, variant, partial(numba.cfunc, signature, **_ARITHMETIC))


def _cached(function: Kernel, variant: str, compiler: Callable) -> Any:
    function.__qualname__ = f"{function.__name__}_{variant}_{_digest(Path(function.__code__.co_filename).parent)}"
    try:
        return compiler(cache=True)(function)
    except RuntimeError:  # numba found no folder that it may write to
        _say_uncached()
        return compiler()(function)


def is_loaded(kernel: Kernel) -> bool:
    """Whether an entry point is ready to run. Under NUMBA_DISABLE_JIT it always is."""
    return bool(getattr(kernel, "signatures", True))


class Parts(ModuleType):
    """The kernels and constants that an entry point closes over, as attributes.

    numba keys its cache on the pickle of a closure's contents, and a kernel pickles differently in each process.
    This pickles as its name, and numba reads a module's attributes while it compiles.
    """

    def __init__(self, name: str, **parts: Any) -> None:
        super().__init__(name)
        self.__dict__.update(parts)

    def __reduce__(self) -> tuple:
        return str, (self.__name__,)


@cache
def _digest(folder: Path) -> str:
    """numba watches only a function's own file. Its callees lie in its folder, in those around it, or in models/."""
    models = Path(__file__).parent
    around = [each for each in folder.parents if models.parent in each.parents]
    files = [path for each in (folder, *around) for path in sorted(each.glob("*.py"))] + sorted(models.rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:10]


@cache
def _say_uncached() -> None:
    warnings.warn(
        "no folder for the cache of compiled kernels is writable, so each run compiles them anew. "
        "Set NUMBA_CACHE_DIR to a folder that is",
        stacklevel=1,
    )
