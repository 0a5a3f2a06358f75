"""numba settings, and a disk cache that cannot go stale."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

# Reassociation would spoil the signs that keep densities positive, and full fastmath hides NaN.
# The kernels allocate nothing, so they do without reference counts, which are atomic and slow.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}, "nogil": True}
_INNER: dict[str, Any] = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_THREADED: dict[str, Any] = {**_INNER, "_nrt": True, "parallel": True}
_ENTRY: dict[str, Any] = {**_INNER, "no_cpython_wrapper": False, "cache": True}

# numba watches only a function's own file, so the name under which it caches covers its callees.
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:10]

Kernel = Callable[..., Any]


def inner(function: Kernel) -> Kernel:
    """Compile a function that only other kernels call."""
    return numba.njit(**_INNER)(function)


def inline(function: Kernel) -> Kernel:
    """Compile a small function into its callers' loops."""
    return numba.njit(**_INNER, forceinline=True)(function)


def threaded(function: Kernel) -> Kernel:
    """Compile an inner function whose `prange` runs on several threads."""
    return numba.njit(**_THREADED)(function)


def entry_point(function: Kernel) -> Kernel:
    """Compile a function that Python calls, and cache it on disk."""
    function.__qualname__ += f"_{_SOURCES}"
    return numba.njit(**_ENTRY)(function)


def bound_to(function: Kernel, variant: str, **names: object) -> Kernel:
    """A copy of `function` that sees other globals.

    This is how one time loop serves every model: function arguments and closures never hit the cache.
    """
    copy = FunctionType(function.__code__, {**function.__globals__, **names}, function.__name__)
    copy.__qualname__ = f"{function.__name__}_{variant}"
    return copy
