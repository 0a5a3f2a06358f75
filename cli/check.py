"""`trafficuq check`. It imports what it needs when it runs, so that --help is quick."""

import textwrap
from collections import Counter
from typing import Annotated, Any

import typer
from typer import Argument, Option

from .campaigns import check_folder, draw_report
from .options import given
from .studies import ReportFolder

# The table has named the others, and checks.csv lists them.
_CHECKS_SHOWN = 3


def check(
    solver: Annotated[
        str | None,
        Argument(metavar="[FILE.py:NAME]", help="A function of one problem, or a class with solve(problem)."),
    ] = None,
    command: Annotated[
        str | None,
        Option(
            help="Or a program's command line, with {problem} for {cells} {start} {end} {final_time} {gamma} {epsilon} "
            "{boundary} {initial} {out}. Only the last two are needed, and there is {equilibrium} too."
        ),
    ] = None,
    order: Annotated[
        float | None, Option(help="The order in Δx that it must show on smooth data [a class's spatial_order, or 1].")
    ] = None,
    model: Annotated[str, Option(metavar="arz|lwr|bgk", help="The traffic model; bgk only for a class.")] = "arz",
    speed: Annotated[
        str | None, Option(metavar="FORMULA", help="The V(ρ) that it has built in, such as '1 - rho**2' [1 - rho].")
    ] = None,
    hesitation: Annotated[
        str | None, Option(metavar="FORMULA", help="The h(ρ) that it has built in [ρ^γ, or with --speed V(0) − V].")
    ] = None,
    points: Annotated[bool, Option("--points", help="Values are at the cell centres, not cell averages.")] = False,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For one run of the solver [60].")] = None,
    out: ReportFolder = None,
) -> None:
    """Verify your own solver, and name its bug. Exit 1 if it fails, and 3 if a test is undecided or no jump ran."""
    from .. import validation
    from . import terminal

    check_folder(out)
    settings = given(command=command, speed=speed, hesitation=hesitation, time_limit=time_limit)
    with terminal.progress_bar("Checking", after=5.0) as progress:
        findings = validation.check(solver, order, model=model, points=points, progress=progress, **settings)
    _show(findings)
    draw_report(findings, out)
    raise typer.Exit(1 if findings.failed else 3 if findings.inconclusive else 0)


def _show(findings: Any) -> None:
    from . import terminal

    tests, about = findings.rows["battery"], findings.about
    header = ["test", "finest grid", "order of density", "of velocity", "verdict", ""]
    terminal.show_table(f"The {about['campaign']}: {about['description']}", header, (row.values() for row in tests))
    print("No order is given where the error is too small to need one.")
    failed = sorted(
        (each for each in findings.checks if each.status == "fail"), key=lambda each: "/runs" not in each.name
    )
    undecided = [each for each in findings.checks if each.status == "skip" and each.expected != "not run"]
    for each in (failed or undecided)[:_CHECKS_SHOWN]:
        print(terminal.check_line(each))
    counts = Counter(row["verdict"] for row in tests)
    print(f"Tests: {counts['pass']} passed, {counts['fail']} failed, ", end="")
    print(f"{counts['inconclusive']} inconclusive, {counts['not run']} not run")
    if about["not judged"]:
        print(f"Not judged: {', '.join(about['not judged'])}.")
    for rank, row in enumerate(findings.rows["diagnosis"]):
        print(f"\n{'Also' if rank else 'Likeliest cause'}: {row['cause']}")
        print(textwrap.fill(row["evidence"], 110, initial_indent="  ", subsequent_indent="  "))
