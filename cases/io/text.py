"""The one place where users' files become text."""

import codecs
import io
import os
import re
import tomllib
import unicodedata
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\0": "lzma"}
_KANA = re.compile("[\u3041-\u30ff]")
# Strings and comments come first, so that only the odd spaces outside them land in the group.
_ODD_SPACE = re.compile(
    r'"""(?:\\.|.)*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\n])*"|\'[^\'\n]*\'|#[^\n]*'
    "|([\u00a0\u2000-\u200b\u202f\u2060\u3000\ufeff])",
    re.DOTALL,
)


def expanded(path: str | Path) -> Path:
    """The path with a leading ~ as the home folder. Unlike pathlib, this leaves a name such as ~draft.csv alone."""
    return Path(os.path.expanduser(path))


def read_bytes(path: Path) -> bytes:
    """A file's contents, unpacked. Its first bytes tell how, whatever its name."""
    try:
        raw = expanded(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        module = next((module for mark, module in _COMPRESSIONS.items() if re.match(mark, raw)), None)
        raw = import_module(module).decompress(raw) if module else raw
        return _unzipped(raw) if raw.startswith(b"PK\x03\x04") else raw
    except MemoryError:
        raise
    except Exception as error:  # each module has errors of its own for a damaged file
        raise InputError(f"cannot unpack {path}: {error}") from None


def _unzipped(raw: bytes) -> bytes:
    from zipfile import ZipFile

    with ZipFile(io.BytesIO(raw)) as archive:
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
        if "[Content_Types].xml" in names:  # a workbook
            return raw
        if len(names) != 1:
            raise ValueError(f"it holds {len(names)} files. Unpack it and give the files; save a workbook as .xlsx")
        return archive.read(names[0])


def decoded(raw: bytes, name: str | Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32, Japanese in Shift-JIS or Windows-1252, with every line end as a line feed."""
    for encoding in _likely_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Western text may be valid Shift-JIS too, but then it has no kana.
        if "\0" not in text and (encoding != "cp932" or _KANA.search(text)):
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8, and a workbook as .xlsx.")


def _likely_encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if raw.count(0) > len(raw) / 4:
        return ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp932", "cp1252"]


def read_toml(path: Path) -> dict[str, Any]:
    text = _ODD_SPACE.sub(lambda match: " " if match[1] else match[0], decoded(read_bytes(path), path))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hidden_cause(path, text, str(error))}") from None


def _hidden_cause(path: Path, text: str, message: str) -> str:
    """What an editor does not show about the line that failed."""
    place = re.search(r"line (\d+), column (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text
    if line.isascii():
        return ""
    if _likely_encodings(raw := expanded(path).read_bytes())[0] == "utf-8" and "\ufffd" in raw.decode(errors="replace"):
        return ". The file is not in UTF-8, and may be in Shift-JIS or another code page: save it as UTF-8"
    character = line[int(place[2]) - 1 :][:1] if place else ""
    if character.isascii():
        return ""
    return f". The character there is {character!r} ({unicodedata.name(character, 'unnamed')}): type a plain one"


def locate(kind: str, name: str | Path, builtin: Path) -> Path:
    """The file of a built-in name, or else the path itself."""
    names = builtin_names(builtin)
    if isinstance(name, str) and name in names:
        return builtin / f"{name}.toml"
    if not expanded(name).is_file():
        raise InputError(f"{unknown(kind, str(name), names)}, or the path of a TOML file (no such file exists)")
    return expanded(name)


def builtin_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml"))
