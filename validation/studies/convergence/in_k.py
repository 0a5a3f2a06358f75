"""Convergence of Galerkin in K, on a fixed grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ....methods import Declined, Exact, Galerkin
from ....methods.arrays import Array
from ....methods.problem import Problem
from ...checks.norms import difference, final, l1, norms
from ...checks.observed_order import Floor, Series, assess, unproven
from ...checks.refinement import examine, usual_levels
from ...execution.jobs import Job, Study, solving
from ...findings import EXACT, Findings
from ...references import at_final_time, has_exact, labels_of

STATISTICS = {"mean": "density_mean", "std": "density_std", "risk": "p_unstable"}
_RISK_NODES = 2**14


def quadrature_floor(result: xr.Dataset, problem: Problem, nodes: int) -> Floor:
    """Wherever the risk is neither 0 nor 1, its quadrature may be off by about one node's share."""
    risk, share = final(result, "p_unstable"), nodes ** -(0.5 + 0.5 / problem.dimension)
    return Floor(l1((risk > 0) & (risk < 1), problem.case.road.length) * share, "the quadrature of the risk")


def in_modes(problem: Problem, name: str, method: Galerkin, levels: Sequence[int] | None = None) -> Study:
    """The reference has the same basis and viscosity: `spectral` does not tend to Monte Carlo as K grows."""
    if not problem.case.random_inputs:
        raise Declined("the case has no random input")
    whole, problem = problem, at_final_time(problem)
    levels = levels or method.ladder(problem.dimension)
    if method.is_global:
        top, below, best = 2 * levels[-1] + 1, (3 * levels[-1] + 1) // 2, method
    else:
        top = (16 if problem.dimension == 1 else 4 if problem.dimension <= 3 else 2) * (levels[-1] + 1) - 1
        below, best = top // 2, method.changed(form="tuned")
    nodes = None if method.basis == "haar" else _RISK_NODES
    jobs: dict[Any, Job] = {K: solving(problem, method.changed(K=K, risk_nodes=nodes), "density_modes") for K in levels}
    for key, K in (("reference", top), ("rougher", below)):
        jobs[key] = solving(problem, best.changed(K=K, risk_nodes=nodes), "density_modes")
    if has_exact(problem):
        jobs["exact"] = solving(problem, Exact())
    solved = yield jobs
    results = {key: solved[key] for key in jobs}
    examination = yield from examine(whole, method, usual_levels(whole, method), "K", name)

    findings, reference, length = Findings(), results["reference"], problem.case.road.length
    labels = {"study": "K", **labels_of(problem), "method": name, "family": name}
    sizes, description = [K + 1 for K in levels], f"the same basis and viscosity with K = {top}"

    def error(result: xr.Dataset, quantity: str) -> Array:
        if quantity == "field":
            return _distance_in_xi(result, reference, 1 if method.basis == "polynomial" else problem.dimension)
        return difference(result, reference, STATISTICS[quantity])

    for quantity in ("field", *STATISTICS):
        floors = [Floor(l1(error(results["rougher"], quantity), length), "the reference's own error")]
        if quantity == "risk" and nodes:
            floors.append(quadrature_floor(reference, problem, nodes))
        errors = [[norms(error(results[K], quantity), problem.dx)] for K in levels]
        own = labels | {"quantity": "L²(ξ)" if quantity == "field" else quantity, "refined": "K + 1"}
        expected = method.order(quantity, problem.dimension)
        series = Series(own, sizes, errors, expected, floors, description, is_erratic=quantity == "risk")
        column = STATISTICS.get(quantity, "density_mean")
        assess(series._replace(unproven=unproven([column], examination.passed)), findings)
    if "exact" in results:  # shows what a study against the exact solution would measure
        floors = [Floor(l1(difference(reference, results["exact"]), length), "the grid; only more cells lower it")]
        errors = [[norms(difference(results[K], results["exact"]), problem.dx)] for K in levels]
        own = labels | {"quantity": "mean against exact", "refined": "K + 1"}
        expected = method.order("mean", problem.dimension)
        assess(
            Series(own, sizes, errors, expected, floors, "the exact solution", against=EXACT), findings, judged=False
        )
    findings.extend(examination.findings)
    return findings


def _distance_in_xi(result: xr.Dataset, reference: xr.Dataset, dimension: int) -> Array:
    """The L²(ξ) norm in each cell. A smaller basis is the start of a larger one, so Parseval gives it."""
    few, many = (final(each, "density_modes") for each in (result, reference))
    few, many = (modes.reshape(*[round(len(modes) ** (1 / dimension))] * dimension, -1) for modes in (few, many))
    gap = many - np.pad(few, [(0, len(many) - len(few))] * dimension + [(0, 0)])
    return np.linalg.norm(gap.reshape(-1, gap.shape[-1]), axis=0)
