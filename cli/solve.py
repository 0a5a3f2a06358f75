"""`trafficuq solve`. It imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as o

_FRAMES_FOR_PLOT = 41


def solve(
    case: o.CaseName,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the result to this .csv or .nc file.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw x-t diagrams of mean, spread and risk: .png, .pdf or .svg.")
    ] = None,
    accuracy: Annotated[
        float | None, Option(help="Choose what is left open, and refine until every column is this accurate.")
    ] = None,
    budget: Annotated[float | None, Option(help="With --accuracy: the most work, in seconds of one core [60].")] = None,
    estimate: Annotated[bool, Option(help="Estimate each column's error with a sharper solve.")] = True,
    realisations: Annotated[
        bool, Option("--realisations", help="Print travel times and queue lengths; a .nc file gets each realisation.")
    ] = False,
    model: Annotated[str | None, Option(metavar="arz|bgk|lwr", help="The traffic model [arz].")] = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="galerkin (the default), monte-carlo, qmc (the default with noise), mlmc, mfmc, collocation or exact.",
        ),
    ] = None,
    cells: o.Cells = 100,
    scheme: o.Scheme = None,
    solver: Annotated[
        str | None, Option(metavar="FILE.py:NAME", help="Your own function in place of a scheme [method: collocation].")
    ] = None,
    command: Annotated[str | None, Option(help="Your own program in place of a scheme, as for `check`.")] = None,
    points: Annotated[bool | None, Option("--points", help="Your solver has values at the cell centres.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For one run of your solver [60].")] = None,
    jobs: Annotated[int | None, Option(min=1, metavar="N", help="Runs of your solver at a time [1].")] = None,
    dt: o.Step = None,
    cfl: o.Courant = None,
    w_nodes: o.WNodes = None,
    time: Annotated[list[float] | None, Option(help="An output time; repeat it for more [0, T/2, T].")] = None,
    frames: Annotated[int | None, Option(help="So many evenly spaced times from 0 to T [41 with --plot].")] = None,
    basis: o.Basis = None,
    modes: o.Modes = None,
    viscosity: o.Viscosity = None,
    form: o.Form = None,
    risk_nodes: o.RiskNodes = None,
    keep_g: o.KeepG = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    sobol: o.Sobol = None,
    control: o.Control = None,
    sequence: o.Sequence = None,
    tolerance: o.Tolerance = None,
    max_level: o.MaxLevel = None,
    max_updates: o.MaxUpdates = None,
    nodes: o.Nodes = None,
    rule: o.Rule = None,
    grid: o.Grid = None,
) -> None:
    """Solve one case with one method, or to an accuracy."""
    from ..cases import InputError, load_case

    loaded = load_case(case)
    from .. import methods
    from ..methods.registry import make_method, setting_names
    from ..methods.result import check_destination
    from ..methods.solving import usual_method
    from . import summary, terminal

    settings = o.given(basis=basis, K=modes, viscosity=viscosity, form=form, risk_nodes=risk_nodes, keep_g=keep_g)
    settings |= o.given(samples=samples, seed=seed, sobol=sobol, control=control, sequence=sequence)
    settings |= o.given(tolerance=tolerance, max_level=max_level, max_updates=max_updates)
    settings |= o.given(nodes=nodes, rule=rule, grid=grid)
    is_open = accuracy is not None and method is None and not settings
    own = o.given(solver=solver, command=command, points=points, time_limit=time_limit)
    if jobs and not own:
        raise InputError("jobs applies to your own solver: give --solver or --command")
    usual = "galerkin" if settings.keys() & setting_names("galerkin") else usual_method(loaded, bool(own)).name
    chosen = None if is_open else make_method(method or usual, settings)
    stepping = o.given(scheme=scheme, dt=dt, cfl=cfl, w_nodes=w_nodes)
    if chosen and not chosen.takes_steps and stepping:
        raise InputError(f"{', '.join(stepping)} does not apply to method {method}, which takes no steps")
    is_left_open = realisations and not time and frames is None
    times = None if is_left_open else _times(time, frames, plot is not None, loaded.road.final_time)
    if out is not None:
        out = check_destination(out)
        if (keep_g or realisations) and out.suffix.lower() == ".csv":
            raise InputError(f"out = {str(out)!r}: the {'modes of g' if keep_g else 'realisations'} need a .nc file")
    if plot is not None:
        from ..reports.diagram import check_picture

        plot = check_picture(plot)
    with terminal.progress_bar("Solving", after=1.0) as progress:
        result = methods.solve(
            loaded,
            chosen,
            model=model or (loaded.calibration.model if loaded.calibration else "arz"),
            cells=cells,
            times=times,
            threads=jobs,
            progress=progress,
            accuracy=accuracy,
            budget=budget,
            estimate=estimate,
            solver=own or None,
            realisations=realisations,
            **stepping,
        )
    summary.show_result(loaded, result)
    if out is not None:
        methods.save_result(result, out)
        print(f"Wrote {out}")
    if plot is not None:
        from ..reports import plot_result

        plot_result(result, plot)
        print(f"Wrote {plot}")


def _times(listed: list[float] | None, frames: int | None, is_drawn: bool, end: float) -> list[float] | None:
    from ..cases import InputError

    if listed and frames is not None:
        raise InputError(f"frames = {frames} and time both set the output times: give one of them")
    if listed:
        if is_drawn and len(listed) < 2:
            raise InputError("plot needs at least two times: leave time out, or repeat it")
        return listed
    if frames is None and not is_drawn:
        return None
    frames = _FRAMES_FOR_PLOT if frames is None else frames
    if not 2 <= frames <= 10**6:
        raise InputError(f"frames = {frames}: must be from 2 to 1000000")
    return [end * index / (frames - 1) for index in range(frames)]
