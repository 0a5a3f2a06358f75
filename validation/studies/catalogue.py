"""The suite measured on itself: which solvers of the catalogue it fails, and how small a fault it still sees."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from ...cases import load_case
from ...methods.external.plugin import Plugin
from ...methods.problem import Problem
from ..catalogue import known
from ..catalogue.classes import WithNodes
from ..catalogue.known import CHECKED, STUDIED, Scheme
from ..execution.jobs import Job, Study, source_digest
from ..execution.substudies import Rounds, together
from ..findings import KNOWN_SOLVER, Check, Findings, Status, verdict
from ..verification.run import check
from .comparison import compare
from .convergence.in_dx import in_dx
from .convergence.in_nxi import in_points

STUDIES = ("compare", "dx", "nxi")
# Each fault's solver, and the sizes to try. The first is the aim.
_FAULTS = {
    "wave speed": ("fast waves", (0.05, 0.02, 0.01, 0.005)),
    "mass": ("leak", (0.01, 0.003, 0.001, 0.0003, 0.0001)),
    "std": ("small std", (0.1, 0.05, 0.02, 0.01, 0.005)),
}
_CASES = ("rarefaction", "shock", "ring")


def catalogue_studies() -> Iterator[tuple[str, Study]]:
    for name, entry in STUDIED.items():
        yield from ((f"catalogue/{name}/{case}", studied(name, case)) for case in entry.cases)
    yield from ((f"catalogue/{fault}/{case}", smallest_fault(fault, case)) for fault in _FAULTS for case in _CASES)
    yield from ((f"catalogue/check/{name}", diagnosed(name)) for name in CHECKED)


def _failures(solver: Any, problem: Problem, studies: tuple[str, ...]) -> Rounds[dict[str, tuple[Status, str]]]:
    """Each study's outcome at its default settings, and the first check that failed."""
    method = replace(Plugin.wrapping(solver), source_digest=source_digest(Path(known.__file__).parent))
    name = solver.name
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


def studied(name: str, case: str) -> Study:
    """A wrong solver must fail a check. A right one must fail none, and pass every limit in some study."""
    description, solver, cause, _, scheme, *_ = STUDIED[name]
    outcomes = yield from _failures(solver, Problem(load_case(case), scheme=scheme), STUDIES)
    statuses, findings = {study: status for study, (status, _) in outcomes.items()}, Findings()
    first = next((failed for _, failed in outcomes.values() if failed), "")
    labels = {"solver": name, "kind": cause or "none", "description": description, "case": case, "is_right": not cause}
    findings.add("catalogue", **labels, **statuses, caught=bool(first), first_failure=first)
    if cause:
        title, expected, holds = "is caught", "a study fails", bool(first)
    else:
        title, expected = "passes", "a study passes every limit, and none fails"
        holds = not first and "pass" in statuses.values()
    measured = ", ".join(f"{study}: {status}" for study, status in statuses.items())
    note = f"{description[0].upper()}{description[1:]}." if description[0].isascii() else f"{description}."
    findings.checks.append(
        Check(f"catalogue/{case}/{name} {title}", measured, expected, verdict(holds), note, KNOWN_SOLVER)
    )
    return findings


def smallest_fault(fault: str, case: str) -> Study:
    """Shrink the fault until the studies miss it."""
    (name, sizes), problem = _FAULTS[fault], Problem(load_case(case))
    recipe, findings, smallest = STUDIED[name].solver.recipe, Findings(), None
    for size in sizes:
        is_caught = False
        for study in STUDIES:
            outcomes = yield from _failures(WithNodes(name, replace(recipe, size=size)), problem, (study,))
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


def _checked(name: str) -> xr.Dataset:
    solver, declared = CHECKED[name].solver, dict[str, Any](CHECKED[name].declared or {})
    findings = check(solver, CHECKED[name].order, points=isinstance(solver, Scheme) and solver.points, **declared)
    outcome = "fail" if findings.failed else "inconclusive" if findings.inconclusive else "pass"
    first = next(iter(findings.rows["diagnosis"]), {"cause": "", "evidence": ""})
    row = {"outcome": outcome, "named": first["cause"], "evidence": first["evidence"]}
    return xr.Dataset(attrs={"row": json.dumps(row)})


def diagnosed(name: str) -> Study:
    """`check` must pass a right solver, and fail a wrong one with its cause."""
    description, cause = CHECKED[name].description, CHECKED[name].cause
    results = yield {"check": Job(_checked, (name,), f"check of {name}")}
    row, findings = json.loads(results["check"].attrs["row"]), Findings()
    findings.add("diagnosed", solver=name, description=description, cause=cause, **row)
    expected = f"fail: {cause}" if cause else "pass"
    measured = f"{row['outcome']}: {row['named']}" if row["named"] else row["outcome"]
    title = f"catalogue/check/{name} {'is diagnosed' if cause else 'passes'}"
    findings.checks.append(Check(title, measured, expected, verdict(measured == expected), description, KNOWN_SOLVER))
    return findings
