"""Convergence in N_ξ, in both senses: a method's samples or nodes, and the quadrature of the risk."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....methods import Collocation, Declined, Galerkin, QuasiMonteCarlo
from ....methods.method import Method, Order
from ....methods.problem import Problem
from ...checks.evidence import MEASURED_IN
from ...checks.invariants import bounds
from ...checks.nonlinearity import nonlinearity_job
from ...checks.norms import Norms, columns_of, difference, final, l1, norms, root_mean_square
from ...checks.observed_order import Floor, Series, assess, judge_order, unproven
from ...checks.refinement import examine, usual_levels
from ...checks.significance import noise_margin
from ...execution.jobs import Job, Results, Study, solving
from ...findings import Findings, Row, at_most, skipped
from ...references import at_final_time, labels_of, read_reference, reference_jobs
from .in_k import quadrature_floor

_RISK_NODES = 2**17


def replicated(method: Method, level: int, replicates: int) -> list[Method]:
    """Independent runs: no two levels or replicates share a seed."""
    if not method.is_random:
        return [method]
    first = method.settings()["seed"] + level * replicates
    return [method.changed(seed=first + replicate) for replicate in range(replicates)]


def same_grid_jobs(problem: Problem, samples: int = 2**16) -> dict[Any, Job]:
    """A reference on the same grid, so that only the error in ξ is left; and a rougher one."""
    if problem.dimension == 1:
        pair = [Collocation(nodes=nodes, risk_nodes=128 * nodes) for nodes in (1024, 512)]
    else:
        pair = [QuasiMonteCarlo(samples=count, replicates=2, seed=10**6 + count) for count in (samples, samples // 2)]
    return {"reference": solving(problem, pair[0]), "rougher": solving(problem, pair[1])}


def in_points(
    problem: Problem, name: str, method: Method, levels: Sequence[Any] | None = None, replicates: int = 16
) -> Study:
    """The study `nxi` of `method`, labelled `name`, at the resolutions `levels`; a random one `replicates` times."""
    if not problem.case.random_inputs:
        raise Declined("the case has no random input")
    whole, problem = problem, at_final_time(problem)
    levels = levels or method.ladder(problem.dimension)
    if len(levels) < 2 or not method.resolution:
        findings = (yield from examine(whole, method, usual_levels(whole, method), "nxi", name)).findings
        title = f"nxi/{problem.case.name}/{problem.model}/{name}"
        findings.checks.append(skipped(title, f"{name} declares no resolution and ladder to refine"))
        return findings
    refined = [method.with_risk_nodes(2**14).at(value).resolved(problem) for value in levels]
    refined.sort(key=lambda each: each.size())
    runs = [replicated(each, level, replicates) for level, each in enumerate(refined)]
    jobs = {(level, i): solving(problem, run) for level, each in enumerate(runs) for i, run in enumerate(each)}
    if method.promises_error:
        results = yield jobs | reference_jobs(problem)
        findings = _against_tolerance(problem, name, runs, results)
        written = [(problem, problem.t, problem.x, columns_of(results[key])) for key in jobs]
        findings.checks += bounds(f"nxi/{problem.case.name}/{problem.model}/{name}", written)
        return findings
    if method.shares_kernel:
        jobs |= same_grid_jobs(problem)
        description = ("collocation with 1024 nodes" if problem.dimension == 1 else "qmc") + " on the same grid"
    else:
        finest, rougher = _far_finer(problem, refined, replicates)
        jobs |= {"reference": solving(problem, finest), "rougher": solving(problem, rougher)}
        description = f"the same method with {method.resolution} = {finest.settings()[method.resolution]:g}"
    solved = yield jobs
    results = {key: solved[key] for key in jobs}
    examination = yield from examine(whole, method, usual_levels(whole, method), "nxi", name)

    findings, labels = Findings(), {"study": "nxi", **labels_of(problem), "method": name, "family": name}
    for quantity, columns in MEASURED_IN.items():
        if all(column in results[0, 0] for column in columns):
            series = _series(problem, labels | {"quantity": quantity}, runs, results, description)
            if problem.case.terms > 1 and not method.is_random and judge_order(series).status == "fail":
                measured = (yield {"nonlinearity": nonlinearity_job(problem)})["nonlinearity"]
                series = _allowing_for_kinks(series, measured.attrs[quantity])
            reason = "" if method.shares_kernel else unproven(columns, examination.passed)
            assess(series._replace(unproven=reason), findings)
    findings.extend(examination.findings)
    return findings


def _far_finer(problem: Problem, levels: list[Method], replicates: int) -> list[Method]:
    """The reference and a rougher one: about 16 times the work, whatever the resolution counts."""
    method, dimension = levels[-1], problem.dimension
    factor = next((each for each in (16, 4, 2) if method.scaled(each, dimension)), 0)
    finest, rougher = (method.scaled(each, dimension) if factor else None for each in (factor, factor / 2))
    if not (finest and rougher):  # a class without a ladder: the given levels go on
        before, last = (each.settings()[method.resolution] for each in levels[-2:])
        finest, rougher = (method.at(last + n * (last - before) if last > before else last / n**2) for n in (4, 2))
    return replicated(finest, len(levels), replicates)[:2] if method.is_random else [finest, rougher]


def _series(
    problem: Problem, labels: Row, runs: list[list[Method]], results: Mapping[Any, xr.Dataset], description: str
) -> Series:
    quantity, method, reference = labels["quantity"], runs[0][0], results["reference"]
    columns = MEASURED_IN[quantity]

    def error(key: Any) -> Norms:
        gaps = np.stack([difference(results[key], reference, column) for column in columns])
        return norms(gaps / len(columns), problem.dx)

    floors = [Floor(error("rougher").L1, "the reference's own error")]
    if quantity in ("risk", "band") and not method.is_external and (nodes := method.settings().get("risk_nodes")):
        width = l1(final(reference, "density_q975") - final(reference, "density_q025"), problem.case.road.length)
        in_band = Floor(width * nodes ** -(0.5 + 0.5 / problem.dimension), "the points at which the band is taken")
        floors.append(quadrature_floor(reference, problem, nodes) if quantity == "risk" else in_band)
    errors = [[error((level, i)) for i in range(len(each))] for level, each in enumerate(runs)]
    expected = method.order({"speed": "mean", "band": "risk"}.get(quantity, quantity), problem.dimension)
    sizes, reason = [each[0].size() for each in runs], ""
    if quantity == "band":  # a quantile inverts a probability, and has its order
        expected = expected._replace(high=math.inf)
        if root_mean_square([each.L1 for each in errors[-1]]) < root_mean_square([each.L1 for each in errors[0]]) / 2:
            reason = "A 2.5% quantile shows its order only once many points lie beyond it."
    is_erratic = quantity in ("risk", "band") and not method.is_random
    own = labels | {"refined": method.resolution}
    return Series(own, sizes, errors, expected, floors, description, reason, is_erratic)


def _allowing_for_kinks(series: Series, nonlinear: float) -> Series:
    """A missed order stands if more error is left than the solution's `nonlinear` part, which holds all its kinks."""
    if root_mean_square([each.L1 for each in series.errors[-1]]) > nonlinear:
        return series
    reason = f"Kinks across the field's terms could explain it: the part that is not linear in them is {nonlinear:.2g}."
    return series._replace(reason=reason)


def _against_tolerance(problem: Problem, name: str, runs: list[list[Method]], results: Results) -> Findings:
    """MLMC promises an error and not a rate: its least samples and levels may do better than it was asked."""
    findings, reference = Findings(), read_reference(problem, results)
    errors = [
        [norms(difference(results[level, i], reference.result), problem.dx) for i in range(len(each))]
        for level, each in enumerate(runs)
    ]
    sizes, floors = [each[0].size() for each in runs], [Floor(reference.error, "the reference's own error")]
    labels = {"study": "nxi", **labels_of(problem), "method": name, "family": name, "quantity": "mean"}
    expected = runs[0][0].order("mean", problem.dimension)
    series = Series(labels | {"refined": "1 / tolerance"}, sizes, errors, expected, floors, reference.description)
    assess(series._replace(against=reference.kind), findings, judged=False)
    ratios = (np.array(errors)[..., 0] - reference.error).clip(0) * np.array(sizes)[:, None]
    typical, replicates = root_mean_square(ratios, axis=1), ratios.shape[1]
    title = f"nxi/{problem.case.name}/{problem.model}/{name}/error over tolerance"
    check = at_most(
        title, typical.max(), math.sqrt(2), "Bias and sampling error get tolerance/√2 each.", reference.kind
    )
    margins = [noise_margin(each.std(ddof=1) / math.sqrt(replicates), replicates) for each in ratios]
    if check.status == "fail" and (typical - margins).max() <= math.sqrt(2):
        check = replace(check, status="skip", note="Inconclusive: sampling noise could explain it. Add replicates.")
    findings.checks.append(check)
    return findings


def in_risk_nodes(problem: Problem, name: str, method: Galerkin, levels: Sequence[int] | None = None) -> Study:
    """One expansion, evaluated at more and more points. The paper's N_ξ are 10² and 10⁴."""
    if not problem.case.random_inputs:
        raise Declined("the case has no random input")
    whole, problem = problem, at_final_time(problem)
    levels = levels or [10, 30, 100, 300, 1000, 3000, 10000]
    is_haar = method.basis == "haar"
    top = None if is_haar else max(_RISK_NODES, 16 * levels[-1])
    results = yield {nodes: solving(problem, method.changed(risk_nodes=nodes)) for nodes in (*levels, top)}

    findings = Findings()
    errors = [[norms(difference(results[nodes], results[top], "p_unstable"), problem.dx)] for nodes in levels]
    floors = [quadrature_floor(results[top], problem, top)] if top else []
    expected = Order(1, reason="the midpoint rule on an indicator function")
    if problem.dimension > 1:
        expected = Order(0.5, reason="Sobol points on an indicator function")
    examination = yield from examine(whole, method, usual_levels(whole, method), "nxi", name)
    labels = {
        "study": "nxi",
        **labels_of(problem),
        "method": name,
        "family": name,
        "quantity": "risk quadrature",
    }
    description = "the exact risk of the expansion" if is_haar else f"the same expansion at {top} points"
    series = Series(labels | {"refined": "risk nodes"}, levels, errors, expected, floors, description, is_erratic=True)
    assess(series._replace(unproven=unproven(["p_unstable"], examination.passed)), findings)
    findings.extend(examination.findings)
    return findings
