"""Options that several commands share. None means that the user left it out."""

from typing import Annotated, Any

from typer import Argument, Option

CaseName = Annotated[str, Argument(metavar="CASE", help="A built-in name (see `list`) or a TOML file.")]
ModelName = Annotated[str, Option(metavar="arz|bgk|lwr", help="The traffic model.")]
MethodName = Annotated[
    str, Option(metavar="NAME", help="galerkin, monte-carlo, qmc, mlmc, mfmc, collocation or exact.")
]
Basis = Annotated[
    str | None, Option(metavar="haar|multiwavelet|legendre|polynomial", help="galerkin: the basis [haar].")
]
Modes = Annotated[int | None, Option("--K", help="galerkin: the highest index in each input.")]
Viscosity = Annotated[str | None, Option(metavar="spectral|local", help="galerkin: [spectral; lagrangian: local].")]
Form = Annotated[str | None, Option(metavar="tuned|dense", help="galerkin: diagonalised, or literal [tuned].")]
RiskNodes = Annotated[int | None, Option(help="galerkin, collocation: the points for the band and the risk.")]
KeepG = Annotated[bool | None, Option("--keep-g", help="galerkin with bgk: put the modes of g in the .nc file.")]
Samples = Annotated[int | None, Option(help="monte-carlo, qmc, mfmc [1024]; exact [65536].")]
Seed = Annotated[int | None, Option(help="The seed of a random method or search [0].")]
Sobol = Annotated[bool | None, Option("--sobol", help="monte-carlo, qmc, mfmc, exact: add Sobol indices.")]
Control = Annotated[str | None, Option(metavar="arz|lwr", help="mfmc: the cheaper model [chosen from a pilot].")]
Sequence = Annotated[str | None, Option(metavar="random|sobol", help="mfmc: the points [random].")]
Tolerance = Annotated[
    float | None, Option(help="mlmc: the L1 error of the mean density [0.01, scaled to a case's units].")
]
MaxLevel = Annotated[int | None, Option(help="mlmc: the most halvings of the cells [6].")]
MaxUpdates = Annotated[float | None, Option(help="mlmc: stop short of this many cell updates.")]
Nodes = Annotated[int | None, Option(help="collocation: the nodes in each input.")]
Rule = Annotated[str | None, Option(metavar="gauss|clenshaw-curtis", help="collocation: the rule.")]
Grid = Annotated[str | None, Option(metavar="tensor|sparse", help="collocation: the grid [tensor].")]
Cells = Annotated[int, Option(help="Cells along the road.")]
Scheme = Annotated[
    str | None,
    Option(
        metavar="llf|muscl|lagrangian|semi-lagrangian",
        help="First order, second order, cells that move, or bgk's classes of cars [llf].",
    ),
]
Step = Annotated[float | None, Option("--dt", help="A fixed time step.")]
Courant = Annotated[float | None, Option("--cfl", help="The CFL number, if there is no --dt.")]
WNodes = Annotated[int | None, Option(help="bgk: the nodes of the grid in w.")]


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
