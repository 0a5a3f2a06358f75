"""The program: its commands, and its exit status."""

import atexit
import gc
import io
import signal
import sys
from contextlib import suppress
from typing import Any

import typer

from . import campaigns, check, roads, solve, studies

app = typer.Typer(
    help="Validation and benchmarks for uncertainty in traffic flow models. "
    "Exit status: 0 done, 1 a check or a solve failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


app.command()(check.check)
for command in (campaigns.run, solve.solve, studies.converge, studies.hyperbolicity, campaigns.report, studies.score):
    app.command()(command)
app.command()(roads.calibrate)
app.command()(roads.validate)
app.command("list")(campaigns.list_all)


def _interrupt(*_: Any) -> None:
    """End as after Ctrl-C. That reaches a terminal's whole group of processes, and a signal only this one."""
    import psutil

    def end(children: list[psutil.Process]) -> None:
        for child in children:
            with suppress(psutil.Error):
                child.kill()

    atexit.register(end, psutil.Process().children(recursive=True))
    raise KeyboardInterrupt


def main() -> None:
    with suppress(ValueError):  # only the main thread may set a handler
        signal.signal(signal.SIGTERM, _interrupt)
    # The libraries make some hundred thousand objects that live to the end. Searching them for garbage, at every
    # 700 new ones and again on exit, takes a quarter of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Greek letters must not crash a legacy console
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="trafficuq")
    except (ValueError, RuntimeError, OSError, MemoryError) as error:
        from ..cases import InputError

        is_bad_input = isinstance(error, InputError | OSError)
        if not is_bad_input:
            from ..methods import SolveError

            if not isinstance(error, SolveError | MemoryError):
                raise
        cause = f"out of memory. {error}".strip() if isinstance(error, MemoryError) else error
        print(f"{'error' if is_bad_input else 'the solve failed'}: {cause}", file=sys.stderr)
        sys.exit(2 if is_bad_input else 1)
