"""What the commands print. Markup is off throughout, so that users' names show as they are."""

from __future__ import annotations

import math
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..cases.io.text import expanded
from ..methods import SolveWarning

if TYPE_CHECKING:
    from ..validation import Check, Findings


def _console(stderr: bool = False) -> Any:
    from rich.console import Console

    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if is_terminal else 140)


@contextmanager
def working(text: str) -> Iterator[None]:
    """A spinner."""
    with _console(stderr=True).status(text) if sys.stderr.isatty() else nullcontext(), _without_warnings():
        yield


@contextmanager
def progress_bar(title: str, after: float = 0.0) -> Iterator[Callable[[int, int, str], None]]:
    """A bar on a terminal. A log gets a line at every tenth, once `after` seconds have passed."""
    with _bar(title) if sys.stderr.isatty() else nullcontext(_log(title, after)) as progress, _without_warnings():
        yield progress


def _without_warnings() -> warnings.catch_warnings:
    """They are left to the summary."""
    return warnings.catch_warnings(action="ignore", category=SolveWarning)


def _log(title: str, after: float) -> Callable[[int, int, str], None]:
    start, shown = time.monotonic(), 0

    def log(done: int, total: int, label: str) -> None:
        nonlocal shown
        if 10 * done // total != shown and total >= 20 and time.monotonic() - start >= after:
            shown = 10 * done // total
            print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)

    return log


@contextmanager
def _bar(title: str) -> Iterator[Callable[[int, int, str], None]]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        title,
        BarColumn(24),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description:.36}", markup=False),
    )
    with Progress(*columns, console=_console(stderr=True), transient=True, refresh_per_second=2) as bar:
        task = bar.add_task("preparing; a first use compiles", total=None)
        yield lambda done, total, label: bar.update(task, completed=done, total=total, description=label)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.0f}" if value.is_integer() and value < 1e9 else f"{value:.3g}"
    return str(value)


def show_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich.table import Column, Table

    table = Table(*(Column(name, overflow="fold") for name in header), box=None, padding=(0, 1))
    for row in rows:
        table.add_row(*map(_text, row))
    print(title, flush=True)
    _console().print(table, "")


def show_solves(findings: Findings) -> None:
    print("Solves: " + ", ".join(f"{count} {name}" for name, count in findings.about["solves"].items()))


def show_report(out: Path, set_aside: list[Path]) -> None:
    for path in set_aside:
        print(f"A file that trafficuq did not write was in the way, and is now {path}", file=sys.stderr)
    print(f"Report: {expanded(out) / 'report.html'}")


def check_line(check: Check) -> str:
    word = "FAIL" if check.status == "fail" else "Inconclusive:"
    return f"{word} {check.name}: {_text(check.measured)}; expected {check.expected}. {check.note}".strip()


def show_verdicts(findings: Findings) -> None:
    for check in findings.checks:
        if check.status == "fail":
            print(check_line(check))
    if counts := Counter(check.status for check in findings.checks):
        print(f"Checks: {counts['pass']} passed, {counts['fail']} failed, {counts['skip']} inconclusive")
