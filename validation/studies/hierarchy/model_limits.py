"""The links of the hierarchy: cars to ARZ and BGK to ARZ under refinement, and both to LWR as ε falls."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....cases import Case, load_case
from ....methods import Collocation, Exact, Galerkin
from ....methods.arrays import ROUND_OFF, averaged
from ....methods.galerkin.algebra import Algebra
from ....methods.galerkin.bases import Basis
from ....methods.galerkin.projection import project_initial
from ....methods.models.dense import apply
from ....methods.problem import Problem
from ....methods.quantities import COLUMNS
from ....methods.schemes.ensemble import advance
from ...checks.norms import difference, final, l1
from ...checks.observed_order import ORDER_TOLERANCE, fit_order
from ...execution.jobs import Job, Study, solving
from ...findings import EXACT, INDEPENDENT, Findings, at_least, at_most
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
    yield "hierarchy/BGK and ARZ/the paper's cases", exact_gaps(shock, load_case("rarefaction"))
    yield "hierarchy/BGK and ARZ/slower drivers behind a jump", no_gap(slower)
    yield "hierarchy/BGK and ARZ/faster drivers behind a jump", shows_gap(Problem(faster, "bgk", _CELLS[-1], "muscl"))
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
    labels = {"case": case.name, "reference": reference.description, "order": order, "road_length": case.road.length}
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


def _modes_from_projection(problem: Problem) -> xr.Dataset:
    """Galerkin's split systems from the projected data, where under this scheme it would take those at its nodes."""
    basis = Basis("haar", _K)
    ensemble = advance(problem, project_initial(problem, basis), basis.nodes.points)
    modes = {f"{name}_modes": basis.to_modes(getattr(ensemble, name)) for name in ("density", "velocity")}
    return xr.Dataset({name: (("mode", "t", "x"), each) for name, each in modes.items()})


def bgk_to_arz(name: str, case: Case, order: float | None) -> Study:
    """x and w are refined together. Without an `order`, the closure fails and the gap is only shown."""
    jobs, method = {}, Galerkin(K=_K)
    for cells in _CELLS:
        kinetic = at_final_time(Problem(case, "bgk", cells, w_nodes=cells // 6 + 1))
        jobs["bgk", cells] = solving(kinetic, method.changed(keep_g=True), "g_modes", "density_modes", "velocity_modes")
    fluid = at_final_time(Problem(case, cells=8 * _CELLS[-1], scheme="lagrangian"))
    jobs["arz", 0] = Job(_modes_from_projection, (fluid,), f"{case.name}/arz/reference")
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
    labels = {"data": name, "road_length": length}
    findings.add_columns("bgk_to_arz", labels, cells=_CELLS, distance=gaps, closure_residual=residuals)
    if order:
        fit = fit_order(np.array(_CELLS), np.array(gaps)[:, None])
        note = "The order at which the modes of ρ and ρv approach those of ARZ, from a fine Lagrangian run."
        findings.checks.append(
            at_least(f"hierarchy/BGK to ARZ/{name}", fit.order, (1 - ORDER_TOLERANCE) * order, note, INDEPENDENT)
        )
    return findings


def _exact_jobs(case: Case, cells: int = 100) -> dict[Any, Job]:
    problems = {model: at_final_time(Problem(case, model, cells)) for model in ("bgk", "arz")}
    return {(case.name, model): solving(problem, Exact(samples=2**14)) for model, problem in problems.items()}


def exact_gaps(*cases: Case) -> Study:
    """What ARZ's closure costs at a jump, from both models' exact solutions."""
    results = yield {key: job for case in cases for key, job in _exact_jobs(case).items()}
    findings = Findings()
    for case in cases:
        kinetic, fluid = results[case.name, "bgk"], results[case.name, "arz"]
        gaps = {column: difference(kinetic, fluid, column) for column in COLUMNS}
        distances = {name: l1(gap, case.road.length) for name, gap in gaps.items()}
        findings.add("bgk_arz_gap", case=case.name, **distances, road_length=case.road.length)
        findings.add_columns("bgk_arz_gap_profiles", {"case": case.name}, x=kinetic.x.values, **gaps)
    return findings


def no_gap(case: Case) -> Study:
    """Where nobody overtakes, two solutions that were derived apart must be the same."""
    results = yield _exact_jobs(case)
    pair = results[case.name, "bgk"], results[case.name, "arz"]
    gap = max(np.abs(difference(*pair, column)).max() for column in COLUMNS)
    note = "The largest difference between the two exact solutions, in any column."
    return Findings([at_most("hierarchy/BGK and ARZ/the same where nobody overtakes", gap, ROUND_OFF, note, EXACT)])


def shows_gap(problem: Problem) -> Study:
    """A scheme for BGK must be nearer to BGK's exact solution than half way to ARZ's."""
    case, run = problem.case, solving(at_final_time(problem), Galerkin(K=31, viscosity="local"))
    results = yield _exact_jobs(case, problem.cells) | {"run": run}
    error, gap = (
        l1(difference(results[key], results[case.name, "bgk"]), case.road.length) for key in ("run", (case.name, "arz"))
    )
    note = f"The distance of {problem.scheme}'s mean density from BGK's exact one, over the exact gap of {gap:.2g}."
    return Findings([at_most("hierarchy/BGK and ARZ/the scheme shows the gap", error / gap, 0.5, note, EXACT)])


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
    findings.add_columns(
        "to_lwr", {"model": model, "road_length": case.road.length}, epsilon=epsilons, distance=by_epsilon
    )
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
