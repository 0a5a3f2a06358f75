"""μ against the kinetic solver: its linearisation, and the fate of a small wave."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ....cases import Case, load_case
from ....methods import Galerkin, diffusion_coefficient
from ....methods.arrays import Array
from ....methods.galerkin.bases import Basis
from ....methods.galerkin.dense_marching import DenseRun
from ....methods.models.equilibria.kinetic import maxwellian
from ....methods.problem import Problem
from ...execution.jobs import Job, Study, solving
from ...findings import EXACT, INVARIANT, Check, Findings, at_least, at_most, verdict

_DENSITIES = (0.4, 0.55, 0.6, 0.6513, 0.7, 0.75, 0.85, 0.95)
_W_NODES = 321
_EPSILON = 0.01


def dispersion_studies() -> Iterator[tuple[str, Study]]:
    yield "hierarchy/dispersion", linearised()
    yield "hierarchy/small wave", small_waves()
    yield "hierarchy/stop-and-go", stop_and_go()


def _ring(density: float, amplitude: float) -> Case:
    changes = {"initial.mean": density, "initial.amplitude": amplitude, "initial.waves": 1}
    return load_case("stop-and-go").changed(changes | {"model.epsilon": _EPSILON, "model.gamma": 1})


def slow_eigenvalue(problem: Problem) -> xr.Dataset:
    """μ = −Re λ / (ε k²) for the slow eigenvalue λ of −ikA + (∂M/∂g − I)/ε, as k → 0.

    A and ∂M/∂g are those of the solver on its grid in w, the latter by differences. x stays continuous.
    """
    run = DenseRun(problem, Basis("haar", 0), "spectral")
    state, step = run.initial[:1], 1e-5
    up, down = (run.system.equilibrium(state * (1 + sign * step)) for sign in (1, -1))
    response = (up - down).ravel() / (2 * step * state.sum())
    relaxation = (response[:, None] - np.eye(len(response))) / _EPSILON
    jacobian, wave_numbers = run.system.jacobian(state)[0], np.array([0.01, 0.02]) / _EPSILON
    slow = np.array([np.linalg.eigvals(relaxation - 1j * k * jacobian).real.max() for k in wave_numbers])
    longer, shorter = -slow / (_EPSILON * wave_numbers**2)
    # Extrapolation removes the term in k²; a smaller k would drown λ in the round-off of the differences.
    return xr.Dataset(attrs={"mu": float(4 * longer - shorter) / 3})


def linearised() -> Study:
    problems = {rho: Problem(_ring(rho, 0.0), "bgk", cells=2, w_nodes=_W_NODES) for rho in _DENSITIES}
    results = yield {rho: Job(slow_eigenvalue, (each,), f"dispersion at {rho}") for rho, each in problems.items()}

    findings, density = Findings(), np.array(_DENSITIES)
    formula, measured = diffusion_coefficient(density), np.array([results[rho].mu for rho in _DENSITIES])
    spacing = np.diff(problems[_DENSITIES[0]].w)[0]
    # Sharing a mass f between two nodes adds up to f Δw²/4 to the second moment, and moves with h(ρ).
    bound = density * spacing + np.abs(maxwellian(density, 5)[1]).sum(axis=1) * spacing**2 / 4
    findings.add_columns("dispersion", {}, density=density, formula=formula, linearised=measured, bound=bound)
    curve = np.linspace(0.35, 1, 261)
    findings.add_columns("mu", {}, density=curve, mu=diffusion_coefficient(curve))
    note = f"The largest gap at {len(density)} densities, over the error that {_W_NODES} nodes in w allow."
    findings.checks.append(
        at_most(
            "hierarchy/dispersion/μ matches the slow eigenvalue",
            max(abs(measured - formula) / bound),
            1,
            note,
            EXACT,
        )
    )
    return findings


def _amplitude(result: xr.Dataset) -> Array:
    return 2 * np.abs(np.fft.rfft(result.density_mean.values, axis=1)[:, 1]) / result.sizes["x"]


def small_waves() -> Study:
    """A wave of number k changes at the rate −ε μ k². MUSCL keeps the scheme's own damping well below it."""
    times, densities = tuple(np.linspace(0, 1, 11)), (0.65, 0.9)
    problems = {rho: Problem(_ring(rho, 1e-3), "bgk", 200, "muscl", w_nodes=161, times=times) for rho in densities}
    results = yield {rho: solving(problem, Galerkin(K=0, viscosity="local")) for rho, problem in problems.items()}

    findings = Findings()
    for rho in densities:
        amplitude, mu = _amplitude(results[rho]), float(diffusion_coefficient(rho))
        predicted, rate = (
            -_EPSILON * mu * (2 * np.pi) ** 2,
            float(np.polyfit(times[1:], np.log(amplitude[1:]), 1)[0]),
        )
        labels = {"density": rho, "mu": mu, "rate": rate, "predicted_rate": predicted}
        findings.add_columns("small_wave", labels, t=times, amplitude=amplitude / amplitude[0])
        title = f"hierarchy/small wave/{'grows' if mu < 0 else 'decays'} at ρ = {rho}, where μ = {mu:.3g}"
        holds = abs(rate - predicted) <= 0.1 * abs(predicted)
        findings.checks.append(Check(title, rate, f"rate −εμk² = {predicted:.3g} ± 10%", verdict(holds), "", EXACT))
    return findings


def stop_and_go() -> Study:
    case = load_case("stop-and-go").changed({"initial.mean": 0.535})
    problems = {model: Problem(case, model, cells=400, scheme="muscl") for model in ("arz", "bgk")}
    results = yield {model: solving(problem, Galerkin(K=0, viscosity="local")) for model, problem in problems.items()}

    findings = Findings()
    for model, problem in problems.items():
        density = results[model].density_mean.values
        for t, profile in zip(problem.t, density, strict=True):
            findings.add_columns("stop_and_go", {"model": model, "t": t}, x=problem.x, density=profile)
        growth, note = (
            np.ptp(density[-1]) / np.ptp(density[0]),
            "The range of densities at the end over that at the start.",
        )
        findings.checks.append(
            at_least(f"hierarchy/stop-and-go/the perturbation grows under {model}", growth, 5, note, INVARIANT)
        )
    return findings
