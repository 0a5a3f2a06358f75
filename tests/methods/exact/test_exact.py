import numpy as np
import pytest
from helpers import distance, reference, riemann, uniform
from trafficuq.cases import load_case
from trafficuq.cases.case import Model, Road
from trafficuq.cases.schema.boundary_conditions import BoundaryCondition
from trafficuq.methods import Collocation, Declined, Exact, diffusion_coefficient, solve
from trafficuq.methods.exact import exact
from trafficuq.methods.exact.exact import exact_ensemble
from trafficuq.methods.exact.solutions import solution_of
from trafficuq.methods.models.stability import CLOSURES
from trafficuq.methods.problem import Problem
from trafficuq.methods.statistics.points import even_points


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
def test_exact_table(name):
    result = solve(load_case(name), Exact(), times=[1]).isel(t=0)
    for column, expected in reference(f"exact_{name}").items():
        closure = column.removeprefix("p_unstable_")
        found = result.p_unstable_by_closure.sel(closure=closure) if closure in CLOSURES else result[column]
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 if column.endswith(("mean", "std")) else 1e-4)


@pytest.mark.parametrize("gamma", [0.5, 1, 2, 3])
@pytest.mark.parametrize(
    ("left", "right"),
    [((0.4, 0.1), (0.3, 0.9)), ((0.3, 0.7), (0.6, 0.3)), ((0.6, 0.2), (0, 0.1)), ((0, 0.9), (0.5, 0.3))],
    ids=["vacuum", "shock", "empty ahead", "empty behind"],
)
def test_the_scheme_tends_to_the_exact_solution(left, right, gamma):
    case = riemann(left, right, gamma=gamma, road={"final_time": 0.6})
    coarse, fine = (
        distance(solve(case, Collocation(nodes=1), cells=cells, scheme="muscl"), solve(case, Exact(), cells=cells))
        for cells in (100, 800)
    )
    assert fine < coarse / np.sqrt(8)


def test_exact_velocity_in_a_fan_and_in_vacuum():
    result = solve(riemann((0.4, 0.1), (0.3, 0.9)), Exact(), times=[1]).isel(t=0)
    assert result.velocity_mean.sel(x=1.11, method="nearest") == pytest.approx((0.5 + 0.11) / 2)
    assert result.density_mean.sel(x=1.71, method="nearest") == 0
    assert result.velocity_mean.sel(x=1.71, method="nearest") == pytest.approx(0.71)


def test_a_jump_between_stable_densities_has_no_risk():
    risk = solve(load_case("shock"), Exact(samples=512), times=[1]).p_unstable.isel(t=0)
    assert not risk.where((risk.x < 0.96) | (risk.x > 1.3), 0).any()
    assert risk.max() > 0.1


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("model", ["arz", "lwr"])
def test_the_risk_with_a_random_gamma_is_that_of_points(closure, model):
    case = riemann((0.9, 0.05), (0.3, 0.6), gamma=uniform(1.2, 3), closure=closure)
    xi = (np.arange(8)[:, None] + 0.5) / 8
    points = exact_ensemble(Problem(case, model, cells=4000, times=(0.5,)), xi)
    unstable = diffusion_coefficient(points.density[:, 0], closure=closure, gamma=points.gamma[:, None]) < -1e-12
    risk = solve(case, Exact(samples=8), model=model, cells=10, times=[0.5]).p_unstable[0]
    assert unstable.any()
    np.testing.assert_allclose(risk, unstable.reshape(8, 10, -1).mean(axis=(0, 2)), atol=3 / 400)


@pytest.mark.parametrize("count", [1, 2, 30, 1000])
def test_blocks_and_passes_do_not_change_the_statistics(monkeypatch, count):
    problem = Problem(load_case("three-inputs"), cells=9)
    expected = problem.statistics(exact_ensemble(problem, even_points(count, 3)))
    monkeypatch.setattr(exact, "_VALUES_IN_BLOCK", 200)
    monkeypatch.setattr(exact, "_VALUES_IN_PASS", 12 * count)
    for name, found in exact.exact_fields(solution_of(problem), count).items():
        np.testing.assert_allclose(found, expected[name], atol=1e-13)


@pytest.mark.parametrize("epsilon", ["inf", 1.0])
def test_a_jump_at_the_end_of_the_road_enters_it(epsilon):
    result = solve(riemann((0.2, 0.8), (0.6, 0.4), position=0.0, epsilon=epsilon), Exact(), cells=10)
    np.testing.assert_allclose(result.density_mean[-1], [0.2] + [0.6] * 9)


@pytest.mark.parametrize(
    ("name", "changes", "model", "reason"),
    [
        ("shock", {"model.gamma": uniform(1, 2)}, "bgk", "overtake"),
        ("shock", {"road.boundary": "periodic"}, "bgk", "overtake"),
        ("shock-relaxed", {"initial.left.density": 0.35}, "bgk", "overtake"),  # one w, which relaxes to another
        ("shock-relaxed", {}, "arz", "varies along this road"),
        ("shock", {"road.boundary": "periodic"}, "arz", "varies along this road"),
        ("shock", {"road.upstream": {"density": 0.1}}, "arz", "every velocity is 'equilibrium'"),
        (
            "shock-relaxed",
            {"model.equilibrium": "triangular", "model.wave_speed": 0.3},
            "arz",
            "varies along this road",
        ),
        ("steady", {"road.downstream": {"density": 0.9, "velocity": 0.5}}, "arz", "every velocity"),
        ("steady", {"road.downstream": {"density": 0.9}, "model.gamma": 2}, "arz", "only for"),
        ("ring", {}, "arz", "Model lwr has one"),
        ("ring", {"model.gamma": uniform(1, 2)}, "arz", "only for"),
        ("ring", {"model.gamma": 1, "model.equilibrium": "kinetic"}, "arz", "only for"),
        ("synthetic-profile", {}, "arz", "varies along this road"),
    ],
)
def test_what_has_no_exact_solution_is_declined(name, changes, model, reason):
    with pytest.raises(Declined, match=reason):
        solve(load_case(name).changed(changes), Exact(), model=model)


def test_every_key_of_a_case_has_been_thought_of():
    """A new key changes the solution. Teach `solution_of` to use it or to decline it, and then list it here."""
    assert set(Road.model_fields) == {"start", "end", "boundary", "final_time", "upstream", "downstream"}
    assert set(BoundaryCondition.model_fields) == {"density", "velocity", "file", "scale", "series"}
    laws = {"gamma", "epsilon", "equilibrium", "velocities", "closure", "free_speed", "jam_density", "wave_speed"}
    assert set(Model.model_fields) == laws | {"speed", "hesitation", "parameters"}


@pytest.mark.parametrize("sobol", [False, True])
def test_progress_rises_evenly_to_the_end(sobol):
    seen = []
    solve(load_case("shock"), Exact(samples=8192, sobol=sobol), threads=1, progress=lambda done, *_: seen.append(done))
    assert seen[-1] == 99
    assert 0 < np.diff([0, *seen]).min() <= np.diff([0, *seen]).max() <= 15
