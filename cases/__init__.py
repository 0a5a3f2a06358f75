"""What is asked: the case schema, its readers and the built-in cases."""

from .case import Case
from .errors import InputError
from .loading import builtin_cases, load_case

__all__ = ["Case", "InputError", "builtin_cases", "load_case"]
