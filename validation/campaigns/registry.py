"""The registry of studies: for each name in a campaign file, what runs, and what it takes from the file."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from ...cases import Case, InputError
from ...methods import Declined
from ...methods.errors import require_whole
from ...methods.method import Method
from ...methods.models.registry import MODELS
from ...methods.problem import Problem
from ..execution.jobs import Study
from ..findings import SAME_KERNEL, SAME_SOLVER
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
from ..studies.work_precision.method_map import method_map
from ..studies.work_precision.study import by_dimension, work_precision
from .settings import StudyEntry

Named = tuple[str, Study]
Methods = dict[str, Method]


@dataclass(frozen=True)
class Plan:
    """One entry of `studies`, with the campaign's settings filled in and its files loaded."""

    entry: StudyEntry
    cases: list[Case]
    methods: Methods
    solvers: Mapping[str, Any] = field(default_factory=dict)  # the user's own, which `entry.schemes` may name


def _by_method_and_scheme(plan: Plan) -> Iterable[Hashable]:
    return product(plan.methods, plan.entry.schemes if len(plan.entry.schemes) > 1 else [""])


def _by_method_and_grid(plan: Plan) -> Iterable[Hashable]:
    return product(plan.methods, plan.entry.schemes, [plan.entry.cells])


@dataclass(frozen=True, kw_only=True)
class StudyType:
    """One study of the registry.

    Args:
        fixed: The parts that have their own cases.
        of_all: The study of all the methods together, on one problem.
        of_each: The study of one named method on one problem.
        suits: Which methods `of_each` takes.
        none_suits: Why it is declined if it takes none.
        takes_levels: Whether the entry may have `levels`.
        takes_schemes: False if only the first of `schemes` counts.
        takes_solvers: False if it counts a scheme's work or follows its steps, which a user's solver does not show.
        names_scheme: True if it adds the scheme to a method's name by itself.
        series: What tells its rows apart on one case and model.
    """

    fixed: Callable[[], Iterable[Named]] = tuple
    of_all: Callable[[Problem, Methods, StudyEntry], Study] | None = None
    of_each: Callable[[Problem, str, Any, StudyEntry], Study] | None = None
    suits: Callable[[Method], bool] = lambda method: True
    none_suits: str = ""
    takes_levels: bool = False
    takes_schemes: bool = True
    takes_solvers: bool = True
    names_scheme: bool = False
    series: Callable[[Plan], Iterable[Hashable]] = _by_method_and_scheme

    @property
    def takes_cases(self) -> bool:
        return bool(self.of_all or self.of_each)


def convergence_study(problem: Problem, name: str, method: Any, entry: StudyEntry, order: float | None = None) -> Study:
    """The study in K, dx or nxi that `entry` names. For Galerkin, nxi means the quadrature nodes of the risk."""
    levels: Any = entry.levels
    if levels and (entry.study == "dx" or method.is_intrusive):
        for level in levels:
            require_whole("levels", level, {"K": 0, "nxi": 1, "dx": 2}[entry.study])
        levels = sorted(levels)
    if entry.study == "dx":
        return in_dx(problem, name, method, levels, order)
    if method.is_intrusive:
        return (in_modes if entry.study == "K" else in_risk_nodes)(problem, name, method, levels)
    if entry.study == "K" and method.resolution != "K":
        raise InputError(f"K does not apply to method {method.name}: study it in nxi")
    return in_points(problem, name, method, levels, entry.replicates)


def _ranking(study: Callable[[Problem, Methods, float], Study]) -> StudyType:
    """Each entry ranks its own methods, so two on one case never share a table."""
    return StudyType(
        of_all=lambda problem, methods, entry: study(problem, methods, entry.budget),
        takes_schemes=False,
        takes_solvers=False,
        series=lambda plan: [()],
    )


STUDIES = {
    "compare": StudyType(of_all=lambda problem, methods, _: compare(problem, methods), series=_by_method_and_grid),
    "diagram": StudyType(of_all=lambda problem, methods, _: diagram(problem, methods), series=_by_method_and_grid),
    "K": StudyType(
        of_each=convergence_study,
        suits=lambda method: method.resolution == "K",
        none_suits="none of the methods has a K",
        takes_levels=True,
    ),
    "dx": StudyType(
        of_each=convergence_study,
        takes_levels=True,
        names_scheme=True,
        series=lambda plan: product(plan.methods, plan.entry.schemes),
    ),
    "nxi": StudyType(of_each=convergence_study, takes_levels=True),
    "work-precision": _ranking(work_precision),
    "map": StudyType(
        of_all=lambda problem, methods, entry: method_map(problem, methods, entry.budget),
        takes_solvers=False,
        names_scheme=True,
        series=lambda plan: plan.entry.schemes,
    ),
    "dimension": _ranking(by_dimension),
    "sensitivity": StudyType(
        fixed=lambda: [("sensitivity/Ishigami function", known_indices())],
        of_all=lambda problem, methods, _: sensitivity(problem, methods),
    ),
    "hyperbolicity": StudyType(
        of_each=lambda problem, name, method, entry: hyperbolicity(problem, name, method, entry.stride, entry.seed),
        suits=lambda method: method.is_intrusive,
        none_suits="none of the methods is galerkin",
        takes_schemes=False,
        takes_solvers=False,
        series=lambda plan: [(name, method.settings().get("K")) for name, method in plan.methods.items()],
    ),
    "freeway": StudyType(fixed=lambda: [("freeway", freeway())]),
    "hierarchy": StudyType(fixed=lambda: [*solver_studies(), *limit_studies(), *dispersion_studies()]),
    "paper": StudyType(fixed=lambda: [("paper/steady state", steady_state()), ("paper/waves", waves())]),
    "catalogue": StudyType(fixed=catalogue_studies),
}


def studies_of(plan: Plan) -> Iterator[Named]:
    """Every study that one entry of a campaign asks for, with its name."""
    entry, kind = plan.entry, STUDIES[plan.entry.study]
    yield from kind.fixed()
    schemes = [name for name in entry.schemes if kind.takes_solvers or name not in plan.solvers]
    for name in (name for name in entry.schemes if name not in schemes):
        yield f"{entry.study}/{name}", _declined(Declined("a user's solver does not show its work or its steps"))
    cases, schemes = plan.cases if kind.takes_cases else [], schemes if kind.takes_schemes else schemes[:1]
    for case, model, scheme in product(cases, dict.fromkeys(entry.models), dict.fromkeys(schemes)):
        prefix, w_nodes = f"{entry.study}/{case.name}/{model}", entry.w_nodes if MODELS[model].is_kinetic else None
        try:
            solver = plan.solvers.get(scheme)
            dt, cfl = (None, None) if solver else (entry.dt, entry.cfl)
            problem = Problem(case, model, entry.cells, scheme, dt, cfl, w_nodes, solver=solver)
        except Declined as error:
            yield prefix + f"/{scheme}" * (scheme in plan.solvers), _declined(error)
            continue
        suffix = f", {scheme}" * (len(schemes) > 1 and not kind.names_scheme)
        methods = {name + suffix: method for name, method in plan.methods.items() if kind.suits(method)}
        if not methods:
            yield prefix, _declined(Declined(kind.none_suits))
        elif kind.of_all:
            yield prefix, _labelled(problem, kind.of_all(problem, methods, entry))
        elif kind.of_each:
            for name, method in methods.items():
                yield f"{prefix}/{name}", _labelled(problem, kind.of_each(problem, name, method, entry))


def _labelled(problem: Problem, study: Study) -> Study:
    """A user's solver runs no kernel, so what is compared with another of its runs is compared with that solver."""
    findings = yield from study
    if problem.solver:
        findings.checks = [replace(c, against=SAME_SOLVER) if c.against == SAME_KERNEL else c for c in findings.checks]
        for row in (row for rows in findings.rows.values() for row in rows if row.get("against") == SAME_KERNEL):
            row["against"] = SAME_SOLVER
    return findings


def _declined(error: Declined) -> Study:
    raise error
    yield
