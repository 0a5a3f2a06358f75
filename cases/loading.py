"""Cases by built-in name, from TOML files or from plain data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .case import Case
from .errors import validated
from .io.text import builtin_names, locate, read_toml

BUILTIN = Path(__file__).parent / "builtin"


def builtin_cases() -> list[str]:
    return builtin_names(BUILTIN)


def load_case(source: str | Path | Mapping[str, Any]) -> Case:
    """Load a built-in case by name, a TOML file by path, or a mapping with the file's layout."""
    if isinstance(source, Mapping):
        return validated(Case, source, "case")
    path = locate("case", source, BUILTIN)
    return validated(Case, {"name": path.stem, **read_toml(path)}, str(source), folder=path.parent)
