"""Every method on one case and grid: profiles, errors, wall times, and whether they agree."""

import math
from collections.abc import Mapping

import numpy as np

from ...methods import Exact
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.result import COLUMNS
from ..findings import Check, Findings, at_most, skipped
from ..jobs import Results, Study
from ..norms import difference, final, l1, norms
from ..own_error import jobs_with_error, stated_error
from ..references import Reference, labels_of, read_reference, reference_jobs


def compare(problem: Problem, methods: Mapping[str, Method]) -> Study:
    methods = {name: each.resolved(problem) for name, each in methods.items() if not isinstance(each, Exact)}
    jobs = reference_jobs(problem)
    for name, method in methods.items():
        jobs |= jobs_with_error(problem, method, name, timed=True)
    results = yield jobs

    findings, reference, prefix = Findings(), read_reference(problem, results), _prefix(problem)
    labels = labels_of(problem) | {"grid": f"{problem.scheme}, {problem.cells} cells"}
    add_profile(findings, problem, labels | {"method": reference_label(reference)}, reference.result)
    solved = {name: method for name, method in methods.items() if (name,) in results}
    findings.checks += [skipped(f"{prefix}/{name}", results.missing[name,]) for name in methods if name not in solved]
    for name, method in solved.items():
        result, own = results[name,], labels | {"method": name}
        add_profile(findings, problem, own, result)
        for column in (column for column in COLUMNS if column in result):
            error = norms(difference(result, reference.result, column), problem.dx)
            findings.add("errors", **own, quantity=column, **error._asdict(), **reference_columns(reference))
        settings = ", ".join(f"{key}={value}" for key, value in method.settings().items() if value is not False)
        findings.add("timings", **own, settings=settings, wall_time=result.wall_time, cell_updates=result.cell_updates)
        findings.checks.append(_near_reference(problem, results, name, reference))
    if reference_label(reference) == "exact":
        seconds = reference.result.wall_time
        findings.add("timings", **labels, method="exact", settings="", wall_time=seconds, cell_updates=0.0)
    findings.checks += agreement(prefix, problem, solved, results)
    return findings


def _prefix(problem: Problem) -> str:
    return f"compare/{problem.case.name}/{problem.model}"


def reference_label(reference: Reference) -> str:
    return "exact" if "exact" in reference.description else "finer run"


def reference_columns(reference: Reference) -> dict[str, str | float]:
    return {"reference": reference.description, "reference_error": reference.error}


def add_profile(findings: Findings, problem: Problem, labels: dict, result: Mapping) -> None:
    columns = {name: final(result, name) for name in COLUMNS if name in result}  # type: ignore[arg-type]
    if "p_unstable_by_closure" in result:
        risks = zip(result["closure"].values, final(result, "p_unstable_by_closure"), strict=True)  # type: ignore[arg-type]
        columns |= {f"p_unstable_{closure}": risk for closure, risk in risks}
    labels = labels | {"closure": problem.case.model.closure, "t": problem.t[-1]}
    findings.add_columns("profiles", labels, x=problem.x, **columns)


def _near_reference(problem: Problem, results: Results, name: str, reference: Reference) -> Check:
    """LLF smears a contact of height J into an L1 error of J √(2 α Δx T / π), and other waves less."""
    length, title = problem.case.road.length, f"{_prefix(problem)}/{name}/mean near the reference"
    variation = np.abs(np.diff(final(reference.result))).sum()
    smearing = variation * math.sqrt(2 * problem.equations.typical_speed * problem.dx * problem.t[-1] / math.pi)
    own = stated_error(results, name, "density_mean", length)
    if math.isinf(own):
        return skipped(title, "the method offers no estimate of its own error")
    note = f"L1 error against {reference.description}; the bound is the smearing of a contact plus the error in ξ."
    error = l1(difference(results[name,], reference.result), length)
    return at_most(title, error, smearing + own + reference.error, note)


def agreement(prefix: str, problem: Problem, methods: Mapping[str, Method], results: Results) -> list[Check]:
    """Methods that solve Monte Carlo's own discrete problem must match it within their errors in ξ."""
    anchor = next((name for name, method in methods.items() if method.is_plain_sampling), None)
    checks, length = [], problem.case.road.length
    for name, method in methods.items():
        if anchor is None or name == anchor or not method.shares_kernel:
            continue
        for field in (field for field in ("density_mean", "density_std") if field in results[name,]):
            bound = sum(stated_error(results, each, field, length) for each in (name, anchor))
            gap = l1(difference(results[name,], results[anchor,], field), length)
            note = "Both run the same kernel, so this tests their treatment of ξ alone."
            if math.isfinite(bound):
                checks.append(at_most(f"{prefix}/{name}/{field} agrees with {anchor}", gap, bound, note))
    return checks
