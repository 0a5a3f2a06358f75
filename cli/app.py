"""The commands. Each imports what it needs when it runs, so that --help is quick."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from . import options as o

app = typer.Typer(
    help="Validation and benchmarks for uncertainty in traffic flow models. "
    "Exit status: 0 done, 1 a check or a solve failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

ReportFolder = Annotated[Path | None, Option("--out", metavar="DIR", help="Also write a report there.")]


@app.command()
def run(
    campaign: Annotated[str, Argument(help="quick, paper, full or a TOML file.")] = "paper",
    out: Annotated[Path, Option(metavar="DIR", help="For the report, and for solves that later runs reuse.")] = Path(
        "results"
    ),
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Solve on this Dask cluster.")] = None,
    workers: Annotated[int | None, Option(help="Solve on a local Dask cluster of this many processes.")] = None,
) -> None:
    """Run a campaign and write its report."""
    from ..validation import run_campaign
    from . import terminal

    with terminal.progress_bar("Solving") as progress:
        findings = run_campaign(campaign, out, scheduler=scheduler, workers=workers, progress=progress)
    terminal.show_solves(findings)
    _finish(findings, out)


@app.command()
def solve(
    case: o.CaseName,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the result to this .csv or .nc file.")] = None,
    model: o.ModelName = "arz",
    method: o.MethodName = "galerkin",
    cells: o.Cells = 100,
    scheme: o.Scheme = None,
    dt: o.Step = None,
    cfl: o.Courant = None,
    w_nodes: o.WNodes = None,
    time: Annotated[list[float] | None, Option(help="An output time; repeat it for more [0, T/2, T].")] = None,
    basis: o.Basis = None,
    modes: o.Modes = None,
    viscosity: o.Viscosity = None,
    form: o.Form = None,
    risk_nodes: o.RiskNodes = None,
    keep_g: o.KeepG = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    sobol: o.Sobol = None,
    tolerance: o.Tolerance = None,
    max_level: o.MaxLevel = None,
    max_updates: o.MaxUpdates = None,
    nodes: o.Nodes = None,
    rule: o.Rule = None,
    grid: o.Grid = None,
) -> None:
    """Solve one case with one method."""
    from ..cases import InputError, load_case

    loaded = load_case(case)
    from .. import methods
    from ..methods.registry import make_method
    from ..methods.result import check_destination
    from . import terminal

    settings = o.given(basis=basis, K=modes, viscosity=viscosity, form=form, risk_nodes=risk_nodes, keep_g=keep_g)
    settings |= o.given(samples=samples, seed=seed, sobol=sobol)
    settings |= o.given(tolerance=tolerance, max_level=max_level, max_updates=max_updates)
    chosen = make_method(method, settings | o.given(nodes=nodes, rule=rule, grid=grid))
    stepping = o.given(scheme=scheme, dt=dt, cfl=cfl, w_nodes=w_nodes)
    if method == "exact" and stepping:
        raise InputError(f"{', '.join(stepping)} does not apply to method exact, which takes no steps")
    if out is not None:
        check_destination(out)
        if keep_g and out.suffix.lower() == ".csv":
            raise InputError(f"out = {str(out)!r}: the modes of g need a .nc file")
    with terminal.working("Solving (the first use of a model compiles it)"):
        result = methods.solve(loaded, chosen, model=model, cells=cells, times=time or None, **stepping)
    if out is not None:
        methods.save_result(result, out)
    terminal.show_result(loaded.name, result, out)


@app.command()
def converge(
    case: o.CaseName,
    variable: Annotated[str, Option("--in", metavar="K|dx|nxi", help="What to refine.")],
    level: Annotated[
        list[float] | None, Option(help="A K, cell count, sample count, …; repeat it for each level.")
    ] = None,
    replicates: Annotated[int | None, Option(help="Independent runs of a random method at each level [16].")] = None,
    out: ReportFolder = None,
    model: o.ModelName = "arz",
    method: o.MethodName = "galerkin",
    cells: o.Cells = 100,
    scheme: o.Scheme = None,
    dt: o.Step = None,
    cfl: o.Courant = None,
    w_nodes: o.WNodes = None,
    basis: o.Basis = None,
    modes: o.Modes = None,
    viscosity: o.Viscosity = None,
    form: o.Form = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    nodes: o.Nodes = None,
    rule: o.Rule = None,
    grid: o.Grid = None,
) -> None:
    """Measure orders of convergence, and judge them against theory."""
    from .. import validation
    from ..cases import InputError, load_case
    from ..methods.registry import make_method
    from . import terminal

    settings = o.given(basis=basis, K=modes, viscosity=viscosity, form=form, samples=samples, seed=seed)
    settings |= o.given(nodes=nodes, rule=rule, grid=grid)
    chosen, levels = (
        make_method(method, settings),
        [int(each) if each.is_integer() else each for each in level or []],
    )
    if replicates is not None and (variable != "nxi" or "seed" not in chosen.settings()):
        raise InputError(f"replicates = {replicates} applies only to a random method in nxi")
    if chosen.resolution in settings and variable == ("K" if method == "galerkin" else "nxi"):
        if levels:
            raise InputError(f"{chosen.resolution} and level both set the levels: give one of them")
        levels = _levels_up_to(chosen)
    with terminal.progress_bar("Solving") as progress:
        stepping = o.given(scheme=scheme, dt=dt, cfl=cfl, w_nodes=w_nodes, replicates=replicates)
        findings = validation.converge(
            load_case(case),
            variable,
            chosen,
            levels=levels or None,
            progress=progress,
            model=model,
            cells=cells,
            **stepping,
        )
    terminal.show_convergence(findings)
    _finish(findings, out, is_stored=False)


def _levels_up_to(method: Any) -> list[int]:
    """The refined setting, if it is given, is the last of up to five levels that double."""
    shift = 1 if method.resolution == "K" else 0
    least = 2 if method.settings().get("basis") == "multiwavelet" else 1
    sizes = {int(method.size()) // (least * 2**halvings) * least for halvings in range(5)}
    return [size - shift for size in sorted(sizes) if size >= 2]


@app.command()
def hyperbolicity(
    case: o.CaseName,
    model: o.ModelName = "arz",
    method: Annotated[str, Option(metavar="galerkin", help="Only Galerkin has such a Jacobian.")] = "galerkin",
    scheme: Annotated[str | None, Option(metavar="llf", help="The dense form has only this scheme.")] = None,
    basis: o.Basis = None,
    modes: o.Modes = None,
    viscosity: o.Viscosity = None,
    cells: o.Cells = 100,
    dt: o.Step = None,
    cfl: o.Courant = None,
    w_nodes: o.WNodes = None,
    stride: Annotated[int | None, Option(help="Examine every so many steps [1, or more for large systems].")] = None,
    searches: Annotated[int, Option(help="Random admissible states to search for a counter-example.")] = 200,
    seed: o.Seed = None,
) -> None:
    """Check the eigenvalues of the Galerkin flux Jacobian. Exit 1 if the run loses hyperbolicity."""
    from ..cases import load_case
    from ..methods.registry import make_method
    from ..validation import check_hyperbolicity
    from . import terminal

    chosen: Any = make_method(method, o.given(basis=basis, K=modes, viscosity=viscosity))
    settings = o.given(
        model=model, scheme=scheme, cells=cells, dt=dt, cfl=cfl, w_nodes=w_nodes, stride=stride, seed=seed
    )
    with terminal.working("Decomposing Jacobians"):
        history = check_hyperbolicity(load_case(case), chosen, searches=searches, **settings)
    terminal.show_hyperbolicity(history)
    raise typer.Exit(history.attrs["lost"])


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The --out folder of an earlier run.")],
) -> None:
    """Redraw a report from stored results, without solving."""
    from ..validation.store import Store

    _finish(Store(folder).load_findings(), folder)


@app.command()
def score(
    case: o.CaseName,
    file: Annotated[Path, Argument(help="A CSV file with x, optionally t, and any of the result columns.")],
    model: o.ModelName = "arz",
    out: ReportFolder = None,
) -> None:
    """Measure the errors of another solver's result."""
    from .. import validation
    from ..cases import load_case
    from . import terminal

    with terminal.working("Computing the reference"):
        findings = validation.score(load_case(case), file, model=model)
    terminal.show_score(findings)
    _finish(findings, out, is_stored=False)


@app.command("list")
def list_all() -> None:
    """List the built-in cases, campaigns and methods."""
    from . import catalogue

    catalogue.show()


def _finish(findings: Any, out: Path | None, is_stored: bool = True) -> None:
    from . import terminal

    if out is not None:
        from ..reports import write_report

        with terminal.progress_bar("Drawing") as progress:
            set_aside = write_report(out, None if is_stored else findings, progress=progress)
        terminal.show_report(out, set_aside)
    terminal.show_verdicts(findings)
    raise typer.Exit(int(findings.failed))


def main() -> None:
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
        print(f"{'error' if is_bad_input else 'the solve failed'}: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if is_bad_input else 1)
