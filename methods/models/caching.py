"""Keep what depends on the case alone, since a study solves one case many times."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar, cast

_Function = TypeVar("_Function", bound=Callable)


def for_each_case(function: _Function) -> _Function:
    """`lru_cache`. A case is frozen and so hashable, which its type does not tell."""
    return cast(_Function, lru_cache(maxsize=32)(function))
