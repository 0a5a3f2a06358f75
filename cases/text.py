"""The one place where users' files become text."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from .errors import InputError, unknown

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end as a line feed."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    for encoding in _likely_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252. Save a workbook as CSV first.")


def _likely_encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if raw.count(0) > len(raw) / 4:
        return ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def locate(kind: str, name: str | Path, builtin: Path) -> Path:
    """The file of a built-in name, or else the path itself."""
    names = builtin_names(builtin)
    if isinstance(name, str) and name in names:
        return builtin / f"{name}.toml"
    if not Path(name).is_file():
        raise InputError(f"{unknown(kind, str(name), names)}, or the path of a TOML file (no such file exists)")
    return Path(name)


def builtin_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml"))
