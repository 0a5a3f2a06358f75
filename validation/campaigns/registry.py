"""From a campaign's plans to named studies."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from ...cases import Case, InputError
from ...methods import Declined, Galerkin
from ...methods.errors import require_whole
from ...methods.method import Method
from ...methods.models.registry import MODELS
from ...methods.problem import Problem
from ..execution.jobs import Study
from ..studies.catalogue import catalogue_studies
from ..studies.comparison import compare
from ..studies.convergence.in_dx import in_dx
from ..studies.convergence.in_k import in_modes
from ..studies.convergence.in_nxi import in_points, in_risk_nodes
from ..studies.diagram import diagram
from ..studies.freeway import freeway
from ..studies.hierarchy.dispersion import dispersion_studies
from ..studies.hierarchy.galerkin_invariants import solver_studies
from ..studies.hierarchy.model_limits import limit_studies
from ..studies.hyperbolicity import hyperbolicity
from ..studies.paper.steady_state import steady_state
from ..studies.paper.waves import waves
from ..studies.sensitivity import known_indices, sensitivity
from ..studies.work_precision.study import by_dimension, work_precision
from .campaign_file import Plan, StudyEntry

Named = tuple[str, Study]


def convergence_study(
    variable: str, problem: Problem, name: str, method: Method, levels: Sequence[Any] | None, replicates: int
) -> Study:
    """The study in K, dx or nxi. For Galerkin, nxi means the quadrature nodes of the risk."""
    if levels and (variable == "dx" or isinstance(method, Galerkin)):
        for level in levels:
            require_whole("levels", level, {"K": 0, "nxi": 1, "dx": 2}[variable])
        levels = sorted(levels)
    if variable == "dx":
        return in_dx(problem, name, method, levels)
    if isinstance(method, Galerkin):
        return (in_modes if variable == "K" else in_risk_nodes)(problem, name, method, levels)
    if variable == "K" and method.resolution != "K":
        raise InputError(f"K does not apply to method {method.name}: study it in nxi")
    return in_points(problem, name, method, levels, replicates)


def studies_of(plan: Plan) -> Iterator[Named]:
    entry = plan.entry
    if entry.study == "freeway":
        yield "freeway", freeway()
        return
    if entry.study == "hierarchy":
        yield from (*solver_studies(), *limit_studies(), *dispersion_studies())
        return
    if entry.study == "catalogue":
        yield from catalogue_studies()
        return
    if entry.study == "paper":
        yield from (("paper/steady state", steady_state()), ("paper/waves", waves()))
        return
    if entry.study == "sensitivity":
        yield "sensitivity/Ishigami function", known_indices()
    # Two choose their own schemes, and `dimension` ranks methods on one.
    schemes = entry.schemes[:1] if entry.study in ("work-precision", "hyperbolicity", "dimension") else entry.schemes
    for case, model, scheme in product(plan.cases, dict.fromkeys(entry.models), dict.fromkeys(schemes)):
        prefix = f"{entry.study}/{case.name}/{model}"
        try:
            problem = _problem(entry, case, model, scheme)
        except Declined as error:
            yield prefix, _declined(error)
            continue
        methods = plan.methods
        if len(schemes) > 1 and entry.study != "dx":
            methods = {f"{name}, {scheme}": method for name, method in methods.items()}
        yield from _on_problem(entry, prefix, problem, methods)


def _problem(entry: StudyEntry, case: Case, model: str, scheme: str) -> Problem:
    return Problem(
        case, model, entry.cells, scheme, entry.dt, entry.cfl, entry.w_nodes if MODELS[model].is_kinetic else None
    )


def _declined(error: Declined) -> Study:
    raise error
    yield


def _on_problem(entry: StudyEntry, prefix: str, problem: Problem, methods: dict[str, Method]) -> Iterator[Named]:
    if entry.study == "compare":
        yield prefix, compare(problem, methods)
    elif entry.study == "diagram":
        yield prefix, diagram(problem, methods)
    elif entry.study == "sensitivity":
        yield prefix, sensitivity(problem, methods)
    elif entry.study in ("work-precision", "dimension"):
        yield (
            prefix,
            (by_dimension if entry.study == "dimension" else work_precision)(problem, methods, entry.budget),
        )
    elif entry.study == "hyperbolicity":
        galerkin = {name: method for name, method in methods.items() if isinstance(method, Galerkin)}
        for name, method in galerkin.items():
            yield f"{prefix}/{name}", hyperbolicity(problem, name, method, entry.stride, entry.seed)
        if not galerkin:
            yield prefix, _declined(Declined("none of the methods is galerkin"))
    else:
        chosen = {name: each for name, each in methods.items() if entry.study != "K" or each.resolution == "K"}
        for name, method in chosen.items():
            study = convergence_study(entry.study, problem, name, method, entry.levels, entry.replicates)
            yield f"{prefix}/{name}", study
        if not chosen:
            yield prefix, _declined(Declined("none of the methods has a K"))
