"""Cases by built-in name, from TOML files or from plain data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .case import Case
from .errors import validated
from .io.text import builtin_names, locate, read_toml

BUILTIN = Path(__file__).parent / "builtin"


def builtin_cases() -> list[str]:
    """The names that `load_case` takes in place of a file."""
    return builtin_names(BUILTIN)


def load_case(source: str | Path | Mapping[str, Any]) -> Case:
    """Load and check a case, with the files that it names.

    Args:
        source: a built-in name, the path of a TOML file, or a mapping with that file's layout.

    Raises:
        InputError: with a line for each fault.
    """
    if isinstance(source, Mapping):
        return validated(Case, source, "case")
    path = locate("case", source, BUILTIN)
    return validated(Case, {"name": path.stem, **read_toml(path)}, str(source), folder=path.parent)
