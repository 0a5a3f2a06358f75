"""A program in any language as a solver. It reads and writes CSV."""

import errno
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
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from ...cases.errors import InputError
from ...cases.io.tables import read_table
from ..errors import Declined
from ..progress import checkpoint
from .command_line import filled, placeholders_in, program_of, split_environment, words_of
from .solver import COLUMNS, DEFAULTS, Answer, Solver, SolverFailure, Task, TimedOut, answer_of, restated

PLACEHOLDERS = ("cells", *DEFAULTS, "initial", "out")
DECLINES = 3  # the exit status
_LINES_SHOWN = 10


@dataclass(frozen=True)
class Command(Solver):
    template: str
    folder: Path = field(default_factory=Path.cwd)  # where it runs
    parameters: tuple[str, ...] = ()  # of the cases' formulas; they are placeholders too

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, meaning in (("initial", "the CSV file to start from"), ("out", "the CSV file to write")):
            if not self.takes(name):
                raise InputError(f"command = {self.template!r}: needs {{{name}}}, {meaning}")
        program_of(self._words[0], self.folder)

    @cached_property
    def _placeholders(self) -> set[str]:
        return placeholders_in(words_of(self.template), (*PLACEHOLDERS, *self.parameters))

    @cached_property
    def _words(self) -> list[str]:
        """From the program on."""
        return split_environment(words_of(self.template))[1] or [""]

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
        for file in dict.fromkeys((Path(program_of(self._words[0], self.folder)), *self._files, *scripts)):
            with suppress(OSError):
                digest.update(file.read_bytes())
        return digest.hexdigest()

    def takes(self, setting: str) -> bool:
        return setting in self._placeholders

    @property
    def needs(self) -> list[str]:
        return [name for name in self.parameters if self.takes(name) and name not in DEFAULTS]

    def _run(self, task: Task) -> Answer:
        scratch, is_kept = Path(tempfile.mkdtemp(prefix="trafficuq-")), False
        initial, out, log = scratch / "initial.csv", scratch / "out.csv", scratch / "output.txt"
        values = {name: getattr(task, name) for name in ("cells", *DEFAULTS, *task.parameters)}
        values |= {"initial": initial, "out": out}
        words = filled(words_of(self.template), values)
        try:
            table = np.transpose(list(task.initial.values()))
            np.savetxt(initial, table, "%.17g", ",", header=",".join(task.initial), comments="")
            status = self._status_of(words, log)
            if status == DECLINES:
                raise Declined(" ".join(_last_lines(log)[-1:]) or f"{self.name} exited with {DECLINES}")
            try:
                return _answer(status, out, task, self.time_limit)
            except (SolverFailure, ValueError) as error:
                is_kept, said = True, "".join(f"\n    {line}" for line in _last_lines(log)) or " none"
                raise restated(
                    error if isinstance(error, SolverFailure) else SolverFailure(),
                    f"{self.name} failed: {error}\n  command: {shlex.join(words)}\n"
                    f"  input file, which is kept: {initial}\n  last output:{said}",
                ) from None
        finally:
            if not is_kept:
                shutil.rmtree(scratch, ignore_errors=True)

    def _started(self, words: list[str], output: Any) -> subprocess.Popen:
        environment, (first, *arguments) = split_environment(words)
        arguments = [program_of(first, self.folder), *arguments]
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        start = partial(subprocess.Popen, cwd=self.folder, env=os.environ | environment, **streams)
        try:
            return start(arguments)
        except OSError as error:
            if error.errno == errno.ENOEXEC and b"\0" not in Path(arguments[0]).read_bytes()[:1024]:
                return start(["/bin/sh", *arguments])  # as a shell does with a script that has no #! line
            raise InputError(f"command: cannot start '{first}': {error.strerror}") from None

    def _status_of(self, words: list[str], log: Path) -> int | None:
        """None at the time limit. However this ends, Ctrl-C included, the program does not outlive it."""
        with log.open("wb") as output:
            child = self._started(words, output)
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
    """Raises SolverFailure, or the reader's InputError, with what went wrong."""
    if status is None:
        raise TimedOut(f"it was stopped at the time limit of {time_limit:g} s")
    if status:
        ending = f"was ended by signal {-status} ({signal.strsignal(-status)})" if status < 0 else ""
        raise SolverFailure(f"it {ending or f'exited with status {status}'}")
    if not out.is_file() or not out.stat().st_size:
        raise SolverFailure(f"it wrote nothing to {out}")
    table = read_table(out, COLUMNS)
    return answer_of(table.numbers(table.headers, may_lack=("density", "velocity")), table.ignored, task)


def _last_lines(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 200 * _LINES_SHOWN, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()
    return ["".join(filter(str.isprintable, line.expandtabs())) for line in lines[-_LINES_SHOWN:]]
