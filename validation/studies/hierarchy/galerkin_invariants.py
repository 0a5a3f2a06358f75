"""The Galerkin solvers' own invariants: moments, conservation, the two forms, and independent values."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from ....cases import load_case
from ....methods import Collocation, Galerkin, MonteCarlo
from ....methods.galerkin.algebra import Algebra
from ....methods.galerkin.bases import TENSOR_BASES, Basis
from ....methods.models.dense import apply
from ....methods.problem import Problem
from ...checks.agreement import jobs_with_error, stated_error
from ...checks.norms import difference, final, l1
from ...execution.jobs import Study, solving
from ...findings import INDEPENDENT, INVARIANT, SAME_KERNEL, Check, Findings, at_least, at_most, verdict
from ...references import on_grid
from ..comparison import agreement
from ..hyperbolicity import examining

_TABLES = Path(__file__).parents[2] / "references" / "tables"


def solver_studies() -> Iterator[tuple[str, Study]]:
    for basis in TENSOR_BASES:
        yield f"hierarchy/Maxwellian/{basis}", maxwellian_moments(basis)
    for basis in ("haar", "multiwavelet"):
        yield f"hierarchy/BGK/{basis}", conservation(basis)
        yield f"hierarchy/forms/{basis}", forms_agree(basis)
    yield "hierarchy/BGK methods", methods_agree()
    yield "hierarchy/Legendre", legendre_reference()


def maxwellian_moments(basis: str) -> Study:
    """A constant road with ε = 1e-8 ends on its Maxwellian, whatever speed it starts with."""
    case = load_case("steady").changed({"model.epsilon": 1e-8, "model.gamma": 2, "initial.velocity": 0.6})
    case = case.changed({"initial.density": {"uniform": [0.3, 0.9]}})
    method = Galerkin(K=5, basis=basis, keep_g=True)
    result = (yield {"run": solving(Problem(case, "bgk", cells=4), method, "g_modes", "density_modes")})["run"]

    algebra, rho = Algebra(Basis(basis, 5)), result.density_modes.values[:, 0, 0]
    maxwellian = final(result, "g_modes")[..., 0]
    speed, hesitation = algebra.one - rho, apply(algebra.matrix(rho), rho)
    momentum = apply(algebra.matrix(speed) + algebra.matrix(hesitation), rho)
    prefix = f"hierarchy/Maxwellian/{basis}"
    return Findings(
        [
            at_most(f"{prefix}/UM1", np.abs(maxwellian.sum(axis=1) - rho).max(), 1e-12, "∫ M dw against ρ.", INVARIANT),
            at_most(
                f"{prefix}/UM2",
                np.abs(maxwellian @ result.w.values - momentum).max(),
                1e-12,
                "∫ w M dw against P(V)ρ + P(h)ρ from the triple products.",
                INVARIANT,
            ),
        ]
    )


def conservation(basis: str) -> Study:
    case = load_case("stop-and-go").changed({"initial.amplitude": 0.2, "road.final_time": 1.0})
    problem = Problem(case, "bgk", times=tuple(np.linspace(0, 1, 6)))
    result = (yield {"run": solving(problem, Galerkin(K=7, basis=basis, keep_g=True), "g_modes")})["run"]

    modes, space = result.g_modes.values, Basis(basis, 7)
    mass = modes.sum(axis=(2, 3)) * problem.dx
    lowest = np.tensordot(space.values(space.nodes.points), modes, axes=1).min()
    prefix = f"hierarchy/BGK/{basis}"
    return Findings(
        [
            at_most(
                f"{prefix}/mass is conserved", np.ptp(mass, axis=1).max(), 1e-12, "Every mode, on a ring.", INVARIANT
            ),
            at_least(f"{prefix}/g ≥ 0", lowest, -1e-14, "The least eigenvalue of P(g) at six times.", INVARIANT),
        ]
    )


def forms_agree(basis: str) -> Study:
    case = load_case("shock-relaxed").changed({"model.gamma": 2})
    settings = list(product(("arz", "bgk"), ("spectral", "local")))
    results = yield {
        (model, viscosity, form): solving(
            Problem(case, model, cells=30),
            Galerkin(K=5, basis=basis, viscosity=viscosity, form=form),
            "density_modes",
        )
        for (model, viscosity), form in product(settings, ("tuned", "dense"))
    }
    findings = Findings()
    for model, viscosity in settings:
        gap = difference(results[model, viscosity, "tuned"], results[model, viscosity, "dense"], "density_modes")
        title = f"hierarchy/forms/{basis}/{model}, {viscosity}: tuned equals dense"
        findings.checks.append(
            at_most(title, np.abs(gap).max(), 1e-10, "They share only the projected data.", INDEPENDENT)
        )
    return findings


def methods_agree() -> Study:
    problem = Problem(load_case("shock-relaxed").changed({"model.equilibrium": "kinetic"}), "bgk")
    methods = {
        "galerkin haar local": Galerkin(K=63, viscosity="local"),
        "monte-carlo": MonteCarlo(samples=1024),
        "collocation": Collocation(nodes=32),
    }
    jobs = jobs_with_error(problem, Galerkin(K=63), "spectral")
    jobs["finer"] = solving(on_grid(problem, 2 * problem.cells), Galerkin(K=63))
    for name, method in methods.items():
        jobs |= jobs_with_error(problem, method, name)
    results = yield jobs

    prefix, length = "hierarchy/BGK methods", problem.case.road.length
    checks = agreement(prefix, problem, methods, results)
    bound = l1(difference(results["spectral",], results["finer"]), length)
    pair = {"spectral": Galerkin(K=63), "monte-carlo": methods["monte-carlo"]}
    bound += sum(stated_error(problem, method, results, name, "density_mean") for name, method in pair.items())
    gap = l1(difference(results["spectral",], results["monte-carlo",]), length)
    note = "The viscosities differ, so the bound includes the change on halving Δx."
    return Findings(
        [
            *checks,
            at_most(f"{prefix}/galerkin haar/density_mean agrees with monte-carlo", gap, bound, note, SAME_KERNEL),
        ]
    )


def legendre_reference() -> Study:
    method = Galerkin(K=4, basis="legendre")
    problems = {name: Problem(load_case(name), dt=0.01) for name in ("rarefaction", "shock")}
    jobs = {name: solving(problem, method, "density_modes") for name, problem in problems.items()}
    results = yield jobs | {"eigenvalues": examining(problems["shock"], method)}

    findings = Findings()
    for name in problems:
        table = np.loadtxt(_TABLES / f"galerkin_{name}_legendre_K4.csv", delimiter=",", skiprows=1)
        gap = np.abs(final(results[name], "density_modes").T - table[:, 1:]).max()
        findings.checks.append(
            at_most(f"hierarchy/Legendre/{name}: modes match independent values", gap, 1e-9, "", INDEPENDENT)
        )
    largest = results["eigenvalues"].largest_imaginary
    title = "hierarchy/Legendre/shock: the loss of hyperbolicity is detected"
    findings.checks.append(
        Check(title, largest, "|Im λ| = 4.0e-3", verdict(f"{largest:.1e}" == "4.0e-03"), "", INDEPENDENT)
    )
    return findings
