"""`trafficuq solve`. It imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as o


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
    from . import summary, terminal

    settings = o.given(basis=basis, K=modes, viscosity=viscosity, form=form, risk_nodes=risk_nodes, keep_g=keep_g)
    settings |= o.given(samples=samples, seed=seed, sobol=sobol)
    settings |= o.given(tolerance=tolerance, max_level=max_level, max_updates=max_updates)
    chosen = make_method(method, settings | o.given(nodes=nodes, rule=rule, grid=grid))
    stepping = o.given(scheme=scheme, dt=dt, cfl=cfl, w_nodes=w_nodes)
    if not chosen.takes_steps and stepping:
        raise InputError(f"{', '.join(stepping)} does not apply to method {method}, which takes no steps")
    if out is not None:
        check_destination(out)
        if keep_g and out.suffix.lower() == ".csv":
            raise InputError(f"out = {str(out)!r}: the modes of g need a .nc file")
    with terminal.progress_bar("Solving", after=1.0) as progress:
        result = methods.solve(
            loaded, chosen, model=model, cells=cells, times=time or None, progress=progress, **stepping
        )
    if out is not None:
        methods.save_result(result, out)
    summary.show_result(loaded.name, result, out)
