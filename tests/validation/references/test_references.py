from dataclasses import replace

import numpy as np
import pytest
from helpers import constant, riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Declined
from trafficuq.methods.exact.exact import exact_ensemble, exact_fields
from trafficuq.methods.exact.solutions import solution_of
from trafficuq.methods.problem import Problem
from trafficuq.methods.quantities import COLUMNS
from trafficuq.validation.campaigns.store import Store
from trafficuq.validation.execution.jobs import Results
from trafficuq.validation.references import at_final_time, fine_run, on_grid, read_reference, reference_jobs, spectral
from trafficuq.validation.references.estimate import distances

UNITS = {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"}
XI = np.array([[0.1], [0.8]])


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    monkeypatch.setattr(fine_run, "BUDGET", 0.2)


def reference_of(problem, **options):
    jobs = reference_jobs(problem, **options)
    return read_reference(problem, Results({key: job.run() for key, job in jobs.items()}, {}))


@pytest.mark.parametrize(
    ("name", "changes", "settings", "outside", "kind", "words"),
    [
        ("shock", {}, {}, False, "exact solution", "exact"),
        ("ring", {}, {}, False, "independent solver", "pseudo-spectral"),
        ("ring", {"road.final_time": 4.0}, {}, False, "independent solver", "lagrangian"),
        ("ring", {"model.epsilon": 1e-7}, {}, False, "independent solver", "lagrangian"),
        ("shock-relaxed", {}, {"scheme": "muscl"}, False, "independent solver", "lagrangian"),
        ("shock-relaxed", {}, {"scheme": "lagrangian"}, False, "independent solver", "muscl"),
        ("shock-relaxed", {}, {"scheme": "lagrangian"}, True, "independent solver", "lagrangian"),
        ("shock", {}, {"model": "bgk"}, False, "exact solution", "exact"),
        ("shock", {"model.gamma": 2}, {"model": "bgk"}, False, "independent solver", "semi-lagrangian"),
        ("shock-relaxed", {}, {"model": "bgk", "scheme": "semi-lagrangian"}, False, "independent solver", "muscl"),
        ("shock", {"road.upstream": {"density": 0.1}}, {}, False, "independent solver", "lagrangian"),
        ("shock", {"road.upstream": {"density": 0.1}}, {"scheme": "lagrangian"}, False, "independent solver", "muscl"),
    ],
)
def test_the_reference_is_the_most_independent_one(name, changes, settings, outside, kind, words):
    problem = at_final_time(Problem(load_case(name).changed(changes), cells=10, **settings))
    reference = reference_of(problem, outside=outside)
    assert (reference.kind, reference.independent) == (kind, kind != "same kernel")
    assert words in reference.description
    assert set(reference.errors) == set(COLUMNS) <= set(reference.result)
    assert 0 < reference.error < 0.05


def test_one_stored_job_serves_several_grids(tmp_path):
    problem, store = Problem(load_case("shock-relaxed"), cells=10), Store(tmp_path)
    job = reference_jobs(problem, grids=(15, 20))["reference"]
    with store.opened():
        store.save(job.key, job.run())
    results = Results({"reference": store.load(job.key)}, {})
    coarse, odd, fine = (read_reference(on_grid(problem, cells), results).result for cells in (10, 15, 20))
    np.testing.assert_allclose(odd.x, on_grid(problem, 15).x)
    for name in ("density_mean", "p_unstable"):
        np.testing.assert_allclose(coarse[name], fine[name].coarsen(x=2).mean(), atol=1e-12)
        np.testing.assert_allclose(odd[name].mean("x"), fine[name].mean("x"), atol=1e-12)


def assert_honest(problem, estimate, truth, slack, sufficient=0.0):
    """The stated error of each column covers the true one, and the mean's is not far above it."""
    actual = distances(problem, estimate.fields, truth)
    for name in COLUMNS:
        assert actual[name][-1] <= estimate.errors[name][-1] + 1e-7, name
    assert estimate.errors["density_mean"][-1] <= max(slack * actual["density_mean"][-1] + 1e-7, sufficient)


@pytest.mark.parametrize("scheme", ["muscl", "lagrangian"])
@pytest.mark.parametrize("name", ["rarefaction", "shock", "vacuum", "three-inputs", "jamiton"])
def test_a_fine_run_knows_its_error(name, scheme):
    problem = at_final_time(Problem(load_case(name), cells=25, scheme=scheme))
    assert_honest(
        problem,
        fine_run.fine_run(problem, [25])[0][25],
        exact_fields(solution_of(problem), 2**13 if problem.dimension > 1 else 2**11),
        20,
        sufficient=2 * fine_run._SUFFICIENT,
    )


@pytest.mark.parametrize(
    ("case", "scheme"),
    [
        (riemann((uniform(0.3, 0.5), 0.1), (0.3, 0.9), 0.8, gamma=2, closure="arz"), "muscl"),
        (riemann((0.0, 0.0), (uniform(0.3, 0.8), 0.2)), "muscl"),
        (riemann((0.0, 0.0), (uniform(0.3, 0.8), 0.2)), "lagrangian"),
    ],
    ids=["false risk in a vacuum", "false speed on an empty road", "a step in ξ between two nodes"],
)
def test_a_fine_run_states_the_errors_that_refining_hides(case, scheme):
    problem = at_final_time(Problem(case, cells=25, scheme=scheme))
    assert_honest(problem, fine_run.fine_run(problem, [25])[0][25], exact_fields(solution_of(problem), 2**16), 20)


def test_the_exact_reference_allows_for_a_step_between_its_points():
    """The risk is P(ρ > ½), and the step lies just past a point at which every midpoint rule of 2ⁿ points agrees."""
    risk = 0.25 + 2e-5
    case = constant(uniform(0.4 + 0.1 * risk, 0.5 + 0.1 * risk))
    reference = reference_of(at_final_time(Problem(case, cells=4)))
    assert 0 < 2 * float(abs(reference.result.p_unstable - risk).max()) <= reference.errors["p_unstable"] < 1e-3


@pytest.mark.parametrize("model", ["arz", "bgk"])
def test_the_spectral_reference_knows_its_error(model):
    """With γ = 1 at equilibrium both models are LWR: BGK has all its cars at the node w = 1."""
    case = load_case("ring").changed({"model.gamma": 1, "model.epsilon": 0.5, "initial.waves": 2, "road.end": 4.0})
    problem = at_final_time(Problem(case, model, cells=30, w_nodes=3 if model == "bgk" else None))
    estimate = spectral.spectral_run(problem, [30])[0][30]
    assert_honest(
        problem, estimate, exact_fields(solution_of(replace(problem, model="lwr", w_nodes=None)), 2**13), 1000
    )
    assert estimate.errors["density_mean"].max() < (1e-4 if model == "bgk" else 1e-6)  # bgk takes looser steps


@pytest.mark.parametrize("inputs", [0, 2, 4])
def test_the_spectral_reference_with_other_numbers_of_inputs(inputs):
    spans = {
        "initial.mean": (60, 90),
        "model.free_speed": (50, 70),
        "initial.amplitude": (5, 15),
        "model.jam_density": (140, 160),
    }
    values = {path: uniform(*span) if n < inputs else span[0] for n, (path, span) in enumerate(spans.items())}
    case = load_case("ring").changed({"units": UNITS, "model.gamma": 1, "model.closure": "mixed", **values})
    problem = at_final_time(Problem(case, cells=10))
    estimate = spectral.spectral_run(problem, [10])[0][10]
    actual = distances(problem, estimate.fields, exact_fields(solution_of(problem), 2**13 if inputs else 1))
    for name in COLUMNS:  # Lax-Hopf's chords are good to a few parts in ten million
        assert actual[name] <= estimate.errors[name] + 1e-4, name
    assert estimate.errors["density_mean"] < (0.2 if inputs == 4 else 0.002)


def test_the_spectral_solver_knows_when_the_wave_breaks():
    """The steepest slope of 1 − 2ρ is −0.2π, so characteristics first cross at t = 1.59."""
    case = load_case("ring").changed({"model.gamma": 1, "road.final_time": 1.6})
    early = Problem(case, times=(1.1,))
    np.testing.assert_allclose(spectral.simulate(early, XI).density, exact_ensemble(early, XI).density, atol=1e-6)
    with pytest.raises(Declined, match=r"no longer smooth at t = 1\.[2-5]"):
        spectral.simulate(replace(early, times=(1.6,)), XI)
    with pytest.raises(Declined, match="no longer smooth"):
        spectral.simulate(
            Problem(case.changed({"initial.amplitude": 1e-3, "road.final_time": 170, "initial.mean": 0.5})), XI
        )
    with pytest.raises(Declined, match="whole waves"):
        spectral.simulate(Problem(riemann((0.2, 0.5), (0.4, 0.5))), XI)


def test_the_spectral_reference_scales_each_realisation():
    model = {"gamma": 2, "epsilon": 0.3, "free_speed": uniform(60, 120), "jam_density": 150}
    initial = {"shape": "sine", "mean": 75, "amplitude": 15, "velocity": 48}
    road = {"boundary": "periodic", "final_time": 0.25}
    case = load_case({"units": UNITS, "road": road, "model": model, "initial": initial})
    twin = load_case("ring").changed({"model.epsilon": 0.6, "initial.mean": 0.5, "initial.velocity": 0.4})
    found, expected = (spectral.simulate(Problem(each), np.ones((1, 1))) for each in (case, twin))
    np.testing.assert_allclose(found.density, 150 * expected.density, atol=1e-6)
    np.testing.assert_allclose(found.velocity, 120 * expected.velocity, atol=1e-6)
