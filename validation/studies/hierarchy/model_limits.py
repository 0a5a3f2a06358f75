"""The links of the hierarchy: cars to ARZ and BGK to ARZ under refinement, and both to LWR as ε falls."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....cases import Case, load_case
from ....methods import Collocation, Exact, Galerkin
from ....methods.arrays import averaged
from ....methods.galerkin.algebra import Algebra
from ....methods.galerkin.bases import Basis
from ....methods.models.dense import apply
from ....methods.problem import Problem
from ...checks.norms import difference, final, l1
from ...checks.observed_order import ORDER_TOLERANCE, fit_order
from ...execution.jobs import Job, Study, solving
from ...findings import EXACT, SAME_KERNEL, Findings, at_least, at_most
from ...references import at_final_time, read_reference, reference_jobs

_K = 3
_CELLS = (50, 100, 200, 400)
_PLATOONS = (100, 200, 400, 800)


def limit_studies() -> Iterator[tuple[str, Study]]:
    ring, shock = load_case("ring"), load_case("shock")
    # w = v + h(ρ) is 1.05 on the right, and the left one lies wholly below or above that.
    slower = shock.changed({"initial.left.velocity": 0.55})
    faster = shock.changed({"initial.left.velocity": 1.0, "initial.left.density": {"uniform": [0.15, 0.25]}})
    spread = ring.changed({"model.equilibrium": "kinetic", "initial.mean": {"uniform": [0.65, 0.75]}})
    for name, case, order in (
        ("one speed, smooth", ring, 1.0),
        ("one speed, slower drivers behind a jump", slower, 0.5),
        ("one speed, faster drivers behind a jump", faster, None),
        ("several speeds, smooth", spread, None),
    ):
        yield f"hierarchy/BGK to ARZ/{name}", bgk_to_arz(name, case, order)
    for model in ("arz", "bgk"):
        yield f"hierarchy/{model.upper()} to LWR", to_lwr(model)
    # The shock is left out: the platoons follow it exactly, so no distance is left to fall.
    for name, is_smooth in (("ring", True), ("rarefaction", False), ("vacuum", False), ("jamiton", False)):
        yield f"hierarchy/follow-the-leader to ARZ/{name}", cars_to_arz(load_case(name), is_smooth)


def cars_to_arz(case: Case, is_smooth: bool) -> Study:
    """The Lagrangian scheme is the follow-the-leader model, with a platoon of cars in each cell."""
    problems = {cells: at_final_time(Problem(case, cells=cells, scheme="lagrangian")) for cells in _PLATOONS}
    jobs = {cells: solving(problem, Collocation(nodes=512)) for cells, problem in problems.items()}
    coarsest = problems[_PLATOONS[0]]
    results = yield jobs | reference_jobs(coarsest, _PLATOONS)

    findings, references = Findings(), {cells: read_reference(problems[cells], results) for cells in _PLATOONS}
    gaps = np.array([l1(difference(results[cells], references[cells].result), case.road.length) for cells in _PLATOONS])
    reference, order = references[_PLATOONS[-1]], fit_order(np.array(_PLATOONS), gaps[:, None]).order
    labels = {"case": case.name, "reference": reference.description, "order": order}
    findings.add_columns("cars_to_arz", labels, platoons=_PLATOONS, distance=gaps)
    expected = coarsest.stepper.order if is_smooth else coarsest.stepper.rough_order
    note = f"The order of the mean density's distance as the platoons shrink, against {reference.description}."
    title = f"hierarchy/follow-the-leader to ARZ/{case.name}"
    findings.checks.append(at_least(title, order, (1 - ORDER_TOLERANCE) * expected, note, reference.kind))
    return findings


def closure_residual(result: xr.Dataset, length: float) -> float:
    """The norm of ∫ w² g dw − P(q) P(ρ)⁻¹ q: L² in ξ and L1 in x."""
    g, w, algebra = final(result, "g_modes"), result.w.values, Algebra(Basis("haar", _K))
    rho, q, second = (np.einsum("mwx,w->xm", g, w**power) for power in range(3))
    closed = apply(algebra.matrix(q), np.linalg.solve(algebra.matrix(rho), q[..., None])[..., 0])
    return l1(np.linalg.norm(second - closed, axis=1), length)


def bgk_to_arz(name: str, case: Case, order: float | None) -> Study:
    """x and w are refined together. Without an `order`, the closure fails and the gap is only shown."""
    jobs, method = {}, Galerkin(K=_K)
    for cells in _CELLS:
        kinetic = at_final_time(Problem(case, "bgk", cells, w_nodes=cells // 6 + 1))
        jobs["bgk", cells] = solving(kinetic, method.changed(keep_g=True), "g_modes", "density_modes", "velocity_modes")
    fluid = at_final_time(Problem(case, cells=8 * _CELLS[-1], scheme="muscl"))
    jobs["arz", 0] = solving(fluid, method, "density_modes", "velocity_modes")
    results = yield jobs

    findings, length, algebra = Findings(), case.road.length, Algebra(Basis("haar", _K))

    def moments(result: xr.Dataset, cells: int) -> np.ndarray:
        rho, v = (final(result, f"{each}_modes").T for each in ("density", "velocity"))
        return averaged(np.vstack([rho.T, apply(algebra.matrix(rho), v).T]), cells)

    gaps = [
        l1(
            np.linalg.norm(moments(results["bgk", cells], cells) - moments(results["arz", 0], cells), axis=0),
            length,
        )
        for cells in _CELLS
    ]
    residuals = [closure_residual(results["bgk", cells], length) for cells in _CELLS]
    findings.add_columns("bgk_to_arz", {"data": name}, cells=_CELLS, distance=gaps, closure_residual=residuals)
    if order:
        fit = fit_order(np.array(_CELLS), np.array(gaps)[:, None])
        note = "The order at which the modes of ρ and ρv approach those of ARZ on a fine grid, in the same time loop."
        findings.checks.append(
            at_least(f"hierarchy/BGK to ARZ/{name}", fit.order, (1 - ORDER_TOLERANCE) * order, note, SAME_KERNEL)
        )
    return findings


def to_lwr(model: str) -> Study:
    """The distance from LWR's exact solution falls with ε down to the grid's error, and that with Δx."""
    case, method = load_case("shock"), Galerkin(K=15, viscosity="local")
    epsilons, findings = (1.0, 0.3, 0.1, 0.03, 0.01, 1e-8), Findings()
    runs = [(epsilon, _CELLS[-1]) for epsilon in epsilons] + [(1e-8, cells) for cells in _CELLS]
    jobs: dict[Any, Job] = {"lwr": solving(at_final_time(Problem(case, "lwr", _CELLS[-1])), Exact(samples=2**12))}
    for epsilon, cells in runs:
        problem = at_final_time(Problem(case.changed({"model.epsilon": epsilon}), model, cells))
        jobs[epsilon, cells] = solving(
            replace(problem, w_nodes=17) if problem.equations.is_kinetic else problem, method
        )
    results = yield jobs

    gaps = [l1(difference(results[run], results["lwr"]), case.road.length) for run in runs]
    by_epsilon, by_cells = np.array(gaps[: len(epsilons)]), np.array(gaps[len(epsilons) :])
    findings.add_columns("to_lwr", {"model": model}, epsilon=epsilons, distance=by_epsilon)
    prefix, order = f"hierarchy/{model.upper()} to LWR", fit_order(np.array(_CELLS), by_cells[:, None]).order
    findings.checks += [
        at_most(
            f"{prefix}/the distance falls with ε",
            max(by_epsilon[1:] / by_epsilon[:-1]),
            1,
            "The largest ratio of a distance to the one before.",
            EXACT,
        ),
        at_least(
            f"{prefix}/what is left at ε = 1e-8 is the grid's error",
            order,
            (1 - ORDER_TOLERANCE) / 2,
            "Its order in Δx.",
            EXACT,
        ),
    ]
    return findings
