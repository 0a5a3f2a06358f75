"""The commands that judge one solver. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from . import options as o
from .campaigns import Strict, check_folder, finish

ReportFolder = Annotated[Path | None, Option("--out", metavar="DIR", help="Also write a report there.")]
Order = Annotated[float | None, Option(help="The order in Δx that the solver must show on smooth data.")]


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
    order: Order = None,
    strict: Strict = False,
) -> None:
    """Measure orders of convergence, and judge them against theory."""
    from .. import validation
    from ..cases import InputError, load_case
    from ..methods.registry import make_method
    from . import terminal, verdicts

    check_folder(out)
    settings = o.given(basis=basis, K=modes, viscosity=viscosity, form=form, samples=samples, seed=seed)
    settings |= o.given(nodes=nodes, rule=rule, grid=grid)
    chosen, levels = (
        make_method(method, settings),
        [int(each) if each.is_integer() else each for each in level or []],
    )
    if replicates is not None and (variable != "nxi" or not chosen.is_random):
        raise InputError(f"replicates = {replicates} applies only to a random method in nxi")
    if chosen.resolution in settings and variable == ("K" if chosen.resolution == "K" else "nxi"):
        if levels:
            raise InputError(f"{chosen.resolution} and level both set the levels: give one of them")
        levels = _levels_up_to(chosen)
    with terminal.progress_bar("Solving") as progress:
        stepping = o.given(scheme=scheme, dt=dt, cfl=cfl, w_nodes=w_nodes, replicates=replicates, order=order)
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
    verdicts.show_convergence(findings)
    finish(findings, out, is_stored=False, strict=strict)


def _levels_up_to(method: Any) -> list[int]:
    """The refined setting, if it is given, is the last of up to five levels that double."""
    levels = [each for halvings in range(5) if (each := method.scaled(0.5**halvings)) and each.size() >= 2]
    return sorted({each.settings()[method.resolution] for each in levels})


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
    from . import terminal, verdicts

    chosen: Any = make_method(method, o.given(basis=basis, K=modes, viscosity=viscosity))
    settings = o.given(
        model=model, scheme=scheme, cells=cells, dt=dt, cfl=cfl, w_nodes=w_nodes, stride=stride, seed=seed
    )
    with terminal.working("Decomposing Jacobians"):
        history = check_hyperbolicity(load_case(case), chosen, searches=searches, **settings)
    verdicts.show_hyperbolicity(history)
    raise typer.Exit(history.attrs["lost"])


def score(
    case: o.CaseName,
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="CSV with x, optionally t, and any result columns. Give one for each grid to judge order and limit.",
        ),
    ],
    model: o.ModelName = "arz",
    samples: Annotated[
        int | None,
        Option(help="The random samples behind the files. Without it, what sampling could explain is inconclusive."),
    ] = None,
    out: ReportFolder = None,
    order: Order = None,
    strict: Strict = False,
) -> None:
    """Judge another solver's results. Exit 1 if a check fails."""
    from .. import validation
    from ..cases import load_case
    from . import terminal, verdicts

    check_folder(out)
    with terminal.working("Computing the reference"):
        findings = validation.score(load_case(case), files, model=model, samples=samples, order=order)
    verdicts.show_score(findings)
    finish(findings, out, is_stored=False, strict=strict)
