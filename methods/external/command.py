"""A program in any language as a solver. It reads and writes CSV."""

import hashlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import psutil

from ...cases.errors import InputError, unknown
from ...cases.io.headers import Role, Vocabulary
from ...cases.io.tables import read_table
from ...cases.io.text import expanded
from ..errors import Declined
from ..progress import checkpoint
from .solver import DEFAULTS, Answer, Solver, SolverFailure, Task, TimedOut, answer_of

PLACEHOLDERS = ("cells", *DEFAULTS, "initial", "out")
DECLINES = 3  # the exit status
_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")
_LINES_SHOWN = 10
_VOCABULARY = Vocabulary({name: Role((name,)) for name in Answer._fields}, ["density"])


@dataclass(frozen=True)
class Command(Solver):
    template: str
    folder: Path = field(default_factory=Path.cwd)  # where it runs
    parameters: tuple[str, ...] = ()  # of the cases' formulas; they are placeholders too

    def __post_init__(self) -> None:
        super().__post_init__()
        named, known = _PLACEHOLDER.findall(self.template), (*PLACEHOLDERS, *self.parameters)
        if strays := [name for name in named if name not in known]:
            raise InputError(f"command: {unknown('placeholder', strays[0], known)}")
        for name, meaning in (("initial", "the CSV file to start from"), ("out", "the CSV file to write")):
            if name not in named:
                raise InputError(f"command = {self.template!r}: needs {{{name}}}, {meaning}")
        if self._program is None:
            raise InputError(f"command: {self._words[0]!r} is no executable program. One in this folder starts with ./")

    @cached_property
    def _words(self) -> list[str]:
        try:
            return shlex.split(self.template)
        except ValueError as error:
            raise InputError(f"command = {self.template!r}: {error}") from None

    @property
    def _program(self) -> str | None:
        first = self._words[0]
        return shutil.which(self.folder.absolute() / expanded(first) if os.path.dirname(first) else first)

    @property
    def name(self) -> str:
        """The last file that it names: the script, where an interpreter comes first."""
        return (self._files or [Path(self._words[0])])[-1].name

    @property
    def _files(self) -> list[Path]:
        return [self.folder / word for word in self._words[1:] if os.path.isfile(self.folder / word)]

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(f"{self.template} {self.points}".encode())
        # A script may stand within an argument, as in --script=a.py or sh -c "…". What is written to is no source.
        within = [part for word in self._words[1:] for part in re.split(r">+\s*\S+|[\s=;]", word)]
        scripts = [self.folder / part for part in within if os.path.isfile(self.folder / part)]
        for file in dict.fromkeys((Path(self._program or ""), *self._files, *scripts)):
            with suppress(OSError):
                digest.update(file.read_bytes())
        return digest.hexdigest()

    def takes(self, setting: str) -> bool:
        return setting in _PLACEHOLDER.findall(self.template)

    @property
    def needs(self) -> list[str]:
        return [name for name in self.parameters if self.takes(name) and name not in DEFAULTS]

    def _run(self, task: Task) -> Answer:
        scratch, is_kept = Path(tempfile.mkdtemp(prefix="trafficuq-")), False
        initial, out, log = scratch / "initial.csv", scratch / "out.csv", scratch / "output.txt"
        values = {name: getattr(task, name) for name in ("cells", *DEFAULTS, *task.parameters)}
        values |= {"initial": initial, "out": out}
        words = [_PLACEHOLDER.sub(lambda match: str(values[match[1]]), word) for word in self._words]
        try:
            table = np.transpose(list(task.initial.values()))
            np.savetxt(initial, table, "%.17g", ",", header=",".join(task.initial), comments="")
            status = self._status_of(words, log)
            if status == DECLINES:
                raise Declined(" ".join(_last_lines(log)[-1:]) or f"{self.name} exited with {DECLINES}")
            try:
                return _answer(status, out, task, self.time_limit)
            except ValueError as error:
                is_kept, said = True, "".join(f"\n    {line}" for line in _last_lines(log)) or " none"
                raise (TimedOut if status is None else SolverFailure)(
                    f"{self.name} failed: {error}\n  command: {shlex.join(words)}\n"
                    f"  input file, which is kept: {initial}\n  last output:{said}"
                ) from None
        finally:
            if not is_kept:
                shutil.rmtree(scratch, ignore_errors=True)

    def _status_of(self, words: list[str], log: Path) -> int | None:
        """None at the time limit. However this ends, Ctrl-C included, the program does not outlive it."""
        with log.open("wb") as output:
            try:
                child = subprocess.Popen(
                    [self._program or words[0], *words[1:]],
                    cwd=self.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                )
            except OSError as error:
                raise InputError(f"command: cannot start {words[0]!r}: {error.strerror}") from None
        try:
            deadline = time.monotonic() + self.time_limit
            while child.returncode is None and time.monotonic() < deadline:
                checkpoint()
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.01)
            return child.returncode
        finally:
            if child.poll() is None:
                _end(child)


def _end(child: subprocess.Popen) -> None:
    """With the processes that it started, since it may be a wrapper script."""
    family = []
    with suppress(psutil.Error):
        family = psutil.Process(child.pid).children(recursive=True)
    child.kill()
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    child.wait()


def _answer(status: int | None, out: Path, task: Task, time_limit: float) -> Answer:
    """Raises ValueError with what went wrong."""
    if status is None:
        raise ValueError(f"it was stopped at the time limit of {time_limit:g} s")
    if status:
        ending = f"was ended by signal {-status} ({signal.strsignal(-status)})" if status < 0 else ""
        raise ValueError(f"it {ending or f'exited with status {status}'}")
    if not out.is_file() or not out.stat().st_size:
        raise ValueError(f"it wrote nothing to {out}")
    table = read_table(out, _VOCABULARY)
    return answer_of(table.numbers(table.headers), task)


def _last_lines(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 200 * _LINES_SHOWN, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()
    return ["".join(filter(str.isprintable, line.expandtabs())) for line in lines[-_LINES_SHOWN:]]
