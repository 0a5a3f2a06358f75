"""A user's command line: its words, its placeholders and its program. No shell runs it."""

import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from ...cases.errors import InputError, unknown
from ...cases.io.text import expanded

# ${name} is a shell's, and {{name}} stands for {name}.
_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z]\w*\})\}|(?<!\$)\{([A-Za-z]\w*)\}")
_PROBLEM = "{cells} {start} {end} {final_time} {gamma} {epsilon} {boundary} {initial} {out}"
_WINDOWS_PATH = re.compile(r"(^|[\s\"'=])([A-Za-z]:|\.\.?)\\\w")


def words_of(template: str) -> list[str]:
    """With {problem} written out, and ~ at the start of a path expanded."""
    lexer = shlex.shlex(re.sub(r"(?<![${])\{problem\}", _PROBLEM, template), posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    lexer.escape = "" if os.name == "nt" or _WINDOWS_PATH.search(template) else "\\"
    try:
        return [os.path.expanduser(word) if word == "~" or word.startswith("~/") else word for word in lexer]
    except ValueError as error:
        raise InputError(f"command = {template!r}: {error}") from None


def placeholders_in(words: Sequence[str], known: Sequence[str]) -> set[str]:
    named = [name for word in words for _, name in _PLACEHOLDER.findall(word) if name]
    if strays := [name for name in named if name not in known]:
        literal = f"For the braces themselves, write {{{{{strays[0]}}}}}"
        raise InputError(f"command: {unknown('placeholder', strays[0], (*known, 'problem'))}. {literal}")
    return set(named)


def filled(words: Sequence[str], values: Mapping[str, Any]) -> list[str]:
    return [_PLACEHOLDER.sub(lambda match: match[1] or str(values[match[2]]), word) for word in words]


def split_environment(words: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """The leading words NAME=VALUE, and the rest."""
    settings = list(takewhile(re.compile(r"[A-Za-z_]\w*=").match, words))
    parts = (word.partition("=") for word in settings)
    return {name: value for name, _, value in parts}, list(words[len(settings) :])


def program_of(word: str, folder: Path) -> str:
    """The file that the first word names. Raises InputError with the reason if it cannot run."""
    file = folder.absolute() / expanded(word)
    if not (program := shutil.which(file if os.path.dirname(word) else word)):
        if not file.is_file():
            raise InputError(f"command: '{word}' is no executable program. There is no such file here or on the PATH")
        cause = f"To run this folder's, write ./{word}" if os.access(file, os.X_OK) else f"Run chmod +x {file}"
        raise InputError(f"command: '{word}' is no executable program. {cause}")
    if os.name != "nt" and os.access(program, os.R_OK):
        with open(program, "rb") as text:
            first = text.readline(300)
        if first.startswith(b"#!") and first.endswith(b"\r\n"):
            raise InputError(
                f"command: '{word}' has Windows line ends (CRLF), which spoil its #! line. Save it with LF"
            )
        if first.startswith(b"#!") and not shutil.which(interpreter := os.fsdecode([*first[2:].split(), b""][0])):
            raise InputError(f"command: the #! line of '{word}' names {interpreter!r}, which is no program here")
    return program
