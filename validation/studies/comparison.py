"""Every method on one case and grid: profiles, errors, wall times, whether they agree, and their limits."""

import math
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ...methods import Exact
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS
from ..checks.agreement import jobs_with_error, stated_error
from ..checks.norms import difference, final, l1, norms
from ..checks.refinement import examine, is_affordable, is_outside, reference_for, usual_levels
from ..execution.jobs import Job, Results, Study, solving
from ..execution.substudies import together
from ..findings import EXACT, SAME_KERNEL, Check, Findings, Row, at_most, skipped
from ..references import Reference, at_final_time, has_exact, labels_of, read_reference, reference_jobs
from .convergence.in_nxi import same_grid_jobs


def compare(problem: Problem, methods: Mapping[str, Method]) -> Study:
    """The study `compare`: each of `methods`, by its label, on `problem`."""
    methods = {name: each.resolved(problem) for name, each in methods.items() if each.takes_steps}
    levels = {name: usual_levels(problem, method) for name, method in methods.items()}
    first = next(iter(methods), None)  # its verdicts need the same reference, which is then computed once
    jobs = reference_jobs(problem) if first is None else reference_for(problem, methods[first], levels[first])
    if has_exact(problem):  # for its wall time, which the reference's several runs do not tell
        jobs["exact"] = solving(problem, Exact(samples=2**12), timed=True)
    can_agree = any(method.is_plain_sampling for method in methods.values())
    for name, method in methods.items():
        own = jobs_with_error(problem, method, name, timed=True)
        jobs |= own if can_agree and method.shares_kernel else {(name,): own[name,]}
        jobs |= _converged_in_xi(problem, name, method)
    results = yield jobs
    # One table has one reference, which must be fair to whatever has run the kernels.
    inside = [name for name in methods if (name,) in results and not is_outside(methods[name], results[name,])]
    if inside and first is not None:
        results = yield reference_for(problem, methods[inside[0]], levels[first], results[inside[0],])

    findings, reference, prefix = Findings(), read_reference(problem, results), _prefix(problem)
    labels = labels_of(problem) | {"grid": f"{problem.scheme}, {problem.cells} cells"}
    add_profile(findings, problem, labels | {"method": reference_label(reference)}, reference.result)
    solved = {name: method for name, method in methods.items() if (name,) in results}
    findings.checks += [skipped(f"{prefix}/{name}", results.missing[name,]) for name in methods if name not in solved]
    for name, method in solved.items():
        result, own = results[name,], labels | {"method": name}
        add_profile(findings, problem, own, result)
        converged = None if problem.case.random_inputs else result
        if (name, "converged") in results:
            converged = results[name, "converged"]
        _add_errors(findings, problem, own, result, converged, reference)
        settings = ", ".join(f"{key}={value}" for key, value in method.settings().items() if value is not False)
        findings.add("timings", **own, settings=settings, wall_time=result.wall_time, cell_updates=result.cell_updates)
    if "exact" in results:
        seconds = results["exact"].wall_time
        findings.add("timings", **labels, method="exact", settings="samples=4096", wall_time=seconds, cell_updates=0.0)
    agreements = agreement(prefix, problem, solved, results)

    studies = {name: examine(problem, method, levels[name], "compare", name) for name, method in solved.items()}
    for name, outcome in (yield from together(studies)).items():
        is_reason = isinstance(outcome, str)
        findings.extend(Findings([skipped(f"{prefix}/{name}", outcome)]) if is_reason else outcome.findings)
    findings.checks += agreements
    return findings


def _prefix(problem: Problem) -> str:
    return f"compare/{problem.case.name}/{problem.model}"


def _converged_in_xi(problem: Problem, name: str, method: Method) -> dict[Any, Job]:
    """The method's own discrete problem, solved so finely in ξ that only the grid's error is left."""
    problem = at_final_time(problem)
    if not (problem.case.random_inputs and method.keeps_grid):
        return {}
    if method.shares_kernel:
        return {(name, "converged"): same_grid_jobs(problem, 2**14 // problem.equations.masses + 2**12)["reference"]}
    factors = (16, 4, 2) if problem.dimension == 1 or method.is_random else (4, 2)
    for other in filter(None, (method.scaled(factor, problem.dimension) for factor in factors)):
        if other.size() >= 2 * method.size() and is_affordable(problem, other):
            return {(name, "converged"): solving(problem, other)}
    return {}


def _add_errors(
    findings: Findings,
    problem: Problem,
    labels: Row,
    result: xr.Dataset,
    converged: xr.Dataset | None,
    reference: Reference,
) -> None:
    length = problem.case.road.length
    for column in (column for column in COLUMNS if column in result):
        error = norms(difference(result, reference.result, column), problem.dx)
        findings.add("errors", **labels, quantity=column, **error._asdict(), **reference_columns(reference, column))
        grid_part = xi_part = math.nan
        if converged is not None:
            grid_part, xi_part = (
                l1(difference(converged, each, column), length) for each in (reference.result, result)
            )
        findings.add("error_split", **labels, quantity=column, total=error.L1, grid_part=grid_part, xi_part=xi_part)


def reference_label(reference: Reference) -> str:
    return "exact" if reference.kind == EXACT else "finer run"


def reference_columns(reference: Reference, column: str) -> dict[str, str | float]:
    """What a row of `errors` says of its reference."""
    return {
        "reference": reference.description,
        "reference_error": reference.error,
        "reference_column_error": reference.errors[column],
        "against": reference.kind,
    }


def add_profile(findings: Findings, problem: Problem, labels: dict, result: Mapping) -> None:
    """Add `result` at the final time to the table `profiles`."""
    columns = {name: final(result, name) for name in COLUMNS if name in result}  # type: ignore[arg-type]
    if "p_unstable_by_closure" in result:
        risks = zip(result["closure"].values, final(result, "p_unstable_by_closure"), strict=True)  # type: ignore[arg-type]
        columns |= {f"p_unstable_{closure}": risk for closure, risk in risks}
    labels = labels | {"closure": problem.case.model.closure, "t": problem.t[-1]}
    findings.add_columns("profiles", labels, x=problem.x, **columns)


def agreement(prefix: str, problem: Problem, methods: Mapping[str, Method], results: Results) -> list[Check]:
    """Methods that solve Monte Carlo's own discrete problem must match it within their errors in ξ."""
    anchor = next((name for name, method in methods.items() if method.is_plain_sampling), None)
    checks, length = [], problem.case.road.length
    for name, method in methods.items():
        if anchor is None or name == anchor or not method.shares_kernel:
            continue
        for field in (field for field in ("density_mean", "density_std") if field in results[name,]):
            bound = sum(stated_error(problem, methods[each], results, each, field) for each in (name, anchor))
            gap = l1(difference(results[name,], results[anchor,], field), length)
            note = "Both solve the same discrete problems, so this tests their treatment of ξ alone."
            if math.isfinite(bound):
                checks.append(at_most(f"{prefix}/{name}/{field} agrees with {anchor}", gap, bound, note, SAME_KERNEL))
    return checks
