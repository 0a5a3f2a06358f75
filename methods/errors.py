"""How a solve says no."""

from collections.abc import Sequence
from numbers import Integral, Real

from ..cases.errors import InputError, unknown


class Declined(InputError):
    """The method cannot solve this combination, or the machine cannot hold it.

    Args:
        *args: The message: the reason, and a remedy.
    """


class SolveError(RuntimeError):
    """The solution turned negative or non-finite.

    Args:
        *args: The message: when, where and for which inputs.
    """


class SolveWarning(UserWarning):
    """The result stands, with a caveat. The result's `warnings` attribute repeats it.

    Args:
        *args: The message: the column, the cause and a remedy.
    """


def require_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} = {value!r}: must be a whole number of at least {least}")


def require_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < float("inf"):
        raise InputError(f"{name} = {value!r}: must be a finite number above 0")


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(unknown(name, value, choices))
