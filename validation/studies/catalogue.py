"""The suite measured on itself: which solvers of the catalogue it fails, and how small a fault it still sees."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...cases import load_case
from ...methods.external.plugin import Plugin
from ...methods.problem import Problem
from ..catalogue import right, wrong
from ..catalogue.wrong import WRONG, WithNodes
from ..execution.jobs import Study, source_digest
from ..execution.substudies import Rounds, together
from ..findings import KNOWN_SOLVER, Check, Findings, Status, verdict
from .comparison import compare
from .convergence.in_dx import in_dx
from .convergence.in_nxi import in_points
from .diagnosed import diagnosed_studies

STUDIES = ("compare", "dx", "nxi")
RIGHT = {
    right.LaxFriedrichs: ("first-order NumPy with a global viscosity", ("shock", "ring", "rarefaction-relaxed")),
    right.Godunov: ("Godunov's scheme in NumPy", ("rarefaction", "ring", "shock-relaxed")),
    right.PseudoSpectral: ("Fourier modes and a SciPy integrator", ("ring",)),
}
# Each fault's solver, and the sizes to try. The first is the aim.
_FAULTS = {
    "wave speed": ("fast waves", (0.05, 0.02, 0.01, 0.005)),
    "mass": ("leak", (0.01, 0.003, 0.001, 0.0003, 0.0001)),
    "std": ("small std", (0.1, 0.05, 0.02, 0.01, 0.005)),
}
_CASES = ("rarefaction", "shock", "ring")


def catalogue_studies() -> Iterator[tuple[str, Study]]:
    for solver, (_, cases) in RIGHT.items():
        yield from ((f"catalogue/{solver.name}/{case}", try_right(solver, case)) for case in cases)
    yield from ((f"catalogue/{name}", try_wrong(name)) for name in WRONG)
    yield from ((f"catalogue/{fault}/{case}", smallest_fault(fault, case)) for fault in _FAULTS for case in _CASES)
    yield from diagnosed_studies()


def _failures(solver: Any, problem: Problem, studies: tuple[str, ...]) -> Rounds[dict[str, tuple[Status, str]]]:
    """Each study's outcome at its default settings, and the first check that failed."""
    method, name = (
        replace(Plugin.wrapping(solver), source_digest=source_digest(Path(wrong.__file__).parent)),
        solver.name,
    )
    every = {
        "compare": compare(problem, {name: method}),
        "dx": in_dx(problem, name, method),
        "nxi": in_points(problem, name, method),
    }
    outcomes: dict[str, tuple[Status, str]] = {}
    for study, found in (yield from together({study: every[study] for study in studies})).items():
        checks = [] if isinstance(found, str) else found.checks
        failed = [check.name for check in checks if check.status == "fail"]
        has_passed = {check.status for check in checks if "/limit of " in check.name} == {"pass"}
        outcomes[study] = ("fail", failed[0]) if failed else ("pass" if has_passed else "skip", "")
    return outcomes


def _trial(solver: Any, problem: Problem, kind: str, description: str) -> Study:
    outcomes = yield from _failures(solver, problem, STUDIES)
    statuses, is_right = {study: status for study, (status, _) in outcomes.items()}, kind == "none"
    first = next((name for _, name in outcomes.values() if name), "")
    findings, case = Findings(), problem.case.name
    labels = {"solver": solver.name, "kind": kind, "description": description, "case": case, "is_right": is_right}
    findings.add("catalogue", **labels, **statuses, caught=bool(first), first_failure=first)
    measured = ", ".join(f"{study}: {status}" for study, status in statuses.items())
    holds = not first and "pass" in statuses.values() if is_right else first
    expected, title = (
        ("a study passes every limit, and none fails", "passes") if is_right else ("a study fails", "is caught")
    )
    note = f"{description[0].upper()}{description[1:]}." if description[0].isascii() else f"{description}."
    findings.checks.append(
        Check(f"catalogue/{case}/{solver.name} {title}", measured, expected, verdict(holds), note, KNOWN_SOLVER)
    )
    return findings


def try_right(solver: Any, case: str) -> Study:
    return _trial(solver(), Problem(load_case(case)), "none", RIGHT[solver][0])


def try_wrong(name: str) -> Study:
    entry = WRONG[name]
    problem = Problem(load_case(entry.case), scheme=entry.scheme)
    return _trial(entry.style(name, entry.size), problem, entry.kind, entry.description)


def smallest_fault(fault: str, case: str) -> Study:
    """Shrink the fault until the studies miss it."""
    (name, sizes), problem = _FAULTS[fault], Problem(load_case(case))
    findings, smallest = Findings(), None
    for size in sizes:
        is_caught = False
        for study in STUDIES:
            outcomes = yield from _failures(WithNodes(name, size), problem, (study,))
            if is_caught := outcomes[study][0] == "fail":
                break
        findings.add("smallest_faults", fault=fault, case=case, size=size, caught=is_caught, aim=sizes[0])
        if not is_caught:
            break
        smallest = size
    note = f"The least that is caught, of the fractions {', '.join(f'{size:g}' for size in sizes)}."
    title, status = f"catalogue/{case}/smallest fault in {fault}", verdict(smallest is not None)
    findings.checks.append(Check(title, smallest or "none is caught", f"≤ {sizes[0]:g}", status, note, KNOWN_SOLVER))
    return findings
