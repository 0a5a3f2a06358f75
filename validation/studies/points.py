"""Convergence in N_ξ, in both senses: a method's samples or nodes, and the quadrature of the risk."""

import math
from collections.abc import Sequence
from typing import Any

from ...methods import Collocation, Declined, Galerkin, QuasiMonteCarlo
from ...methods.method import Method, Order
from ...methods.problem import Problem
from ..findings import Findings, at_most
from ..jobs import Job, Results, Study, solving
from ..norms import difference, l1, norms, root_mean_square
from ..orders import Floor, Series, assess
from ..references import at_final_time, labels_of, read_reference, reference_jobs
from .modes import STATISTICS, quadrature_floor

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
    if not problem.case.random_inputs:
        raise Declined("the case has no random input")
    problem = at_final_time(problem)
    levels = levels or method.ladder(problem.dimension)
    if len(levels) < 2:
        raise Declined(f"{name} has no resolution and ladder to refine")
    if isinstance(method, Collocation):
        method = method.changed(risk_nodes=method.risk_nodes or 2**14)
    rungs = sorted(
        (method.changed(**{method.resolution: value}).resolved(problem) for value in levels),
        key=lambda m: m.size(),
    )
    runs = [replicated(rung, level, replicates) for level, rung in enumerate(rungs)]
    jobs = {(level, i): solving(problem, run) for level, each in enumerate(runs) for i, run in enumerate(each)}
    if method.promises_error:
        results = yield jobs | reference_jobs(problem)
        return _against_tolerance(problem, name, runs, results)
    if not method.shares_kernel:
        finest = method.changed(**{method.resolution: 16 * levels[-1]})
        pair = replicated(finest, len(rungs), max(replicates, 2))[:2] if method.is_random else [finest]
        pair += [method.changed(**{method.resolution: 8 * levels[-1]})]
        results = yield jobs | {"reference": solving(problem, pair[0]), "rougher": solving(problem, pair[1])}
        description = "the same method at 16 times the last level"
    else:
        results = yield jobs | same_grid_jobs(problem)
        description = ("collocation with 1024 nodes" if problem.dimension == 1 else "qmc") + " on the same grid"

    findings, reference = Findings(), results["reference"]
    labels = {"study": "nxi", **labels_of(problem), "method": name, "family": name}
    for quantity, field in STATISTICS.items():
        if field not in results[0, 0]:
            continue
        own_error = l1(difference(reference, results["rougher"], field), problem.case.road.length)
        floors = [Floor(own_error, "the reference's own error")]
        if quantity == "risk" and isinstance(method, Collocation):
            floors.append(quadrature_floor(reference, problem, method.settings()["risk_nodes"]))
        errors = [
            [norms(difference(results[level, i], reference, field), problem.dx) for i in range(len(each))]
            for level, each in enumerate(runs)
        ]
        own, expected = (
            labels | {"quantity": quantity, "refined": method.resolution},
            method.order(quantity, problem.dimension),
        )
        sizes, is_erratic = [rung.size() for rung in rungs], quantity == "risk" and not method.is_random
        assess(Series(own, sizes, errors, expected, floors, description, is_erratic=is_erratic), findings)
    return findings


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
    assess(series, findings, judged=False)
    ratios = [
        (root_mean_square([e.L1 for e in level]) - reference.error) * size
        for level, size in zip(errors, sizes, strict=True)
    ]
    title = f"nxi/{problem.case.name}/{problem.model}/{name}/error over tolerance"
    findings.checks.append(
        at_most(title, max(*ratios, 0), math.sqrt(2), "Bias and sampling error get tolerance/√2 each.")
    )
    return findings


def in_risk_nodes(problem: Problem, name: str, method: Galerkin, levels: Sequence[int] | None = None) -> Study:
    """One expansion, evaluated at more and more points. The paper's N_ξ are 10² and 10⁴."""
    if not problem.case.random_inputs:
        raise Declined("the case has no random input")
    problem, levels = at_final_time(problem), levels or [10, 30, 100, 300, 1000, 3000, 10000]
    is_haar = method.basis == "haar"
    top = None if is_haar else max(_RISK_NODES, 16 * levels[-1])
    results = yield {nodes: solving(problem, method.changed(risk_nodes=nodes)) for nodes in (*levels, top)}

    findings = Findings()
    errors = [[norms(difference(results[nodes], results[top], "p_unstable"), problem.dx)] for nodes in levels]
    floors = [quadrature_floor(results[top], problem, top)] if top else []
    expected = Order(1, reason="the midpoint rule on an indicator function")
    if problem.dimension > 1:
        expected = Order(0.5, reason="Sobol points on an indicator function")
    labels = {
        "study": "nxi",
        **labels_of(problem),
        "method": name,
        "family": name,
        "quantity": "risk quadrature",
    }
    description = "the exact risk of the expansion" if is_haar else f"the same expansion at {top} points"
    assess(
        Series(labels | {"refined": "risk nodes"}, levels, errors, expected, floors, description, is_erratic=True),
        findings,
    )
    return findings
