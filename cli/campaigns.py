"""The commands on campaigns. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

Strict = Annotated[bool, Option("--strict", help="Exit 3 if nothing fails but a check is inconclusive.")]


def run(
    campaign: Annotated[str, Argument(help="quick, paper, full, another name from `list`, or a TOML file.")] = "paper",
    out: Annotated[Path, Option(metavar="DIR", help="For the report, and for solves that later runs reuse.")] = Path(
        "results"
    ),
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Solve on this Dask cluster.")] = None,
    workers: Annotated[int | None, Option(help="Solve on a local Dask cluster of this many processes.")] = None,
    strict: Strict = False,
) -> None:
    """Run a campaign and write its report."""
    from ..validation import run_campaign
    from ..validation.campaigns.lock import keeping_locks
    from . import terminal

    with keeping_locks():
        with terminal.progress_bar("Solving") as progress:
            findings = run_campaign(campaign, out, scheduler=scheduler, workers=workers, progress=progress)
        terminal.show_solves(findings)
        finish(findings, out, strict=strict)


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The --out folder of an earlier run.")],
) -> None:
    """Redraw a report from stored results, without solving."""
    from ..validation.campaigns.store import Store

    finish(Store(folder).load_findings(), folder)


def list_all() -> None:
    """List the built-in cases, campaigns and methods."""
    from . import catalogue

    catalogue.show()


def check_folder(out: Path | None) -> None:
    """For a command that draws its report only after a long computation."""
    from ..validation.campaigns.store import Store

    if out is not None:
        Store(out).check()


def draw_report(findings: Any, out: Path | None) -> None:
    """Of the findings, or if they are None, of those that are stored in `out`."""
    from . import terminal

    if out is not None:
        from ..reports import write_report

        with terminal.progress_bar("Drawing") as progress:
            set_aside = write_report(out, findings, progress=progress)
        terminal.show_report(out, set_aside)


def finish(findings: Any, out: Path | None, is_stored: bool = True, strict: bool = False) -> None:
    from . import terminal

    draw_report(None if is_stored else findings, out)
    terminal.show_verdicts(findings)
    raise typer.Exit(1 if findings.failed else 3 if strict and findings.inconclusive else 0)
