"""A user's diagram and hesitation under the schemes, the exact solutions and a user's solver."""

import json
import warnings

import numpy as np
import pytest
from helpers import constant, distance, riemann, uniform
from laws import DIAGRAMS, HESITATIONS, arz_waves, osher, under_any_law
from scipy.optimize import brentq
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Collocation, Declined, Exact, Galerkin, QuasiMonteCarlo, diffusion_coefficient, solve

pytestmark = pytest.mark.filterwarnings("ignore::trafficuq.methods.SolveWarning")
ROAD, EDGES = {"final_time": 0.45}, (np.linspace(0, 2, 101) - 1) / 0.45
COLUMNS = ["density_mean", "density_std", "density_q025", "velocity_mean", "velocity_std", "p_unstable"]
SCHEMES = [("arz", "llf"), ("arz", "muscl"), ("arz", "lagrangian"), ("lwr", "muscl"), ("bgk", "semi-lagrangian")]


def jump(left, right, **model):
    return riemann((left, "equilibrium"), (right, "equilibrium"), road=ROAD, **model)


@pytest.mark.parametrize(("model", "scheme"), [*SCHEMES, ("lwr", "llf"), ("bgk", "llf")])
@pytest.mark.parametrize("ends", [{}, {"road.upstream": {"density": 0.4}, "road.downstream": {"density": 0.9}}])
def test_formulas_give_the_built_in_results(model, scheme, ends):
    if ends and model == "bgk":
        return
    built_in = load_case("shock-relaxed").changed({"model.gamma": 2, "model.closure": "arz"} | ends)
    table = {"speed": "1 - rho", "hesitation": "rho**2", "epsilon": built_in.model.epsilon}
    results = [
        solve(case, Galerkin(K=3), model=model, scheme=scheme, cells=40)
        for case in (built_in, load_case(built_in.to_dict() | {"model": table}))
    ]
    for name in COLUMNS:
        np.testing.assert_allclose(results[1][name], results[0][name], atol=1e-6)


@pytest.mark.parametrize(
    "method", [Galerkin(K=3), Collocation(nodes=4), QuasiMonteCarlo(samples=16), Exact(samples=64)]
)
def test_a_random_parameter_is_a_random_gamma(method):
    sides = (0.3, 0.7), (0.7, 0.2)
    first = solve(riemann(*sides, gamma=uniform(1, 2), closure="arz"), method, cells=40)
    second = solve(riemann(*sides, hesitation="rho^n", parameters={"n": uniform(1, 2)}), method, cells=40)
    for name in COLUMNS:
        np.testing.assert_allclose(second[name], first[name], atol=1e-6)


@pytest.mark.parametrize("name", DIAGRAMS)
@pytest.mark.parametrize("states", [(0.9, 0.05), (0.25, 1.0), (0.0, 0.6), (1.0, 0.0)])
def test_exact_is_oshers_formula(name, states):
    text, speed = DIAGRAMS[name]
    found = solve(jump(*states, speed=text), Exact(), model="lwr").density_mean[-1]
    np.testing.assert_allclose(found, osher(lambda rho: rho * speed(rho), *states, EDGES), atol=2e-5)


@pytest.mark.parametrize("name", HESITATIONS)
@pytest.mark.parametrize("states", [((0.3, 0.7), (0.7, 0.1)), ((0.7, 0.1), (0.3, 0.6)), ((0.3, 0.2), (0.2, 0.95))])
def test_exact_solves_arz_with_any_hesitation(name, states):
    text, h = HESITATIONS[name]
    found = solve(riemann(*states, road=ROAD, hesitation=text), Exact()).density_mean[-1]
    np.testing.assert_allclose(found, arz_waves(h, *states, EDGES), atol=1e-6)


def test_oshers_speed_and_risk_are_those_of_the_closed_form_across_a_vacuum():
    sides = (uniform(0.3, 0.6), 0.1), (0.3, 0.9)
    first = solve(riemann(*sides, gamma=2, closure="arz"), Exact(samples=16))
    second = solve(riemann(*sides, hesitation="rho**2"), Exact(samples=16))
    assert json.loads(second.details)["solution"] == "Osher's formula"
    for name in COLUMNS:
        np.testing.assert_allclose(second[name], first[name], atol=1e-5)


def test_cars_that_cannot_brake_have_no_exact_solution():
    with pytest.raises(InputError, match="h stays too low"):
        solve(riemann((0.3, 0.9), (0.5, 0.1), hesitation="min(rho, 0.5)"), Exact())


@pytest.mark.parametrize("speed", [DIAGRAMS["newell"][0], DIAGRAMS["trapezoid"][0], "1 - 0.7 * rho"])
def test_lax_hopf_takes_any_concave_flow_with_boundary_conditions(speed):
    road = {"upstream": {"density": 0.25}, "downstream": {"density": 0.95}, "final_time": 3}
    case = load_case(
        {"road": road, "model": {"speed": speed}, "initial": {"shape": "sine", "mean": 0.5, "amplitude": 0.4}}
    )
    exact = solve(case, Exact(), model="lwr", cells=1600)
    fine = solve(case, Collocation(nodes=1), model="lwr", scheme="muscl", cells=1600)
    assert max(distance(exact, fine), distance(exact, fine, "velocity_mean")) < 2e-3


@pytest.mark.parametrize(("model", "scheme"), SCHEMES)
def test_every_scheme_finds_the_entropy_solution_of_a_flow_that_is_not_concave(model, scheme):
    """With the monotonised central limiter the error stalls."""
    case = jump(1.0, 0.0, speed=DIAGRAMS["drake"][0])
    errors = [
        distance(
            solve(case, Exact(), cells=cells),
            solve(case, Collocation(nodes=1), model=model, scheme=scheme, cells=cells),
        )
        for cells in (800, 3200)
    ]
    assert errors[1] < errors[0] / 2.5


@pytest.mark.parametrize("scheme", ["llf", "muscl", "lagrangian"])
def test_a_singular_hesitation_keeps_the_density_below_the_jam_density(scheme):
    case = riemann((0.5, 0.9), (0.8, 0.0), road=ROAD, hesitation=HESITATIONS["singular"][0])
    result = solve(case, Collocation(nodes=1), scheme=scheme, cells=400)
    assert result.density_mean.max() < 0.81
    assert distance(result, solve(case, Exact(), cells=400)) < 1e-3


@pytest.mark.parametrize(("model", "scheme"), [("lwr", "lagrangian"), ("arz", "muscl")])
def test_a_queue_enters_at_capacity_where_the_flow_ends_level(model, scheme):
    road = {"final_time": 2, "upstream": {"density": 0.6}}
    case = load_case(
        {"road": road, "model": {"speed": "(1 - rho)^2"}, "initial": {"shape": "constant", "density": 0.1}}
    )
    result = solve(case, Collocation(nodes=1), model=model, scheme=scheme, cells=400)
    assert 2 * result.density_mean[-1].mean() == pytest.approx(0.2 + 2 * (4 / 27 - 0.081), abs=2e-3)


def test_a_standing_queue_discharges_where_the_flow_ends_level():
    case = jump(1.0, 0.2, speed="(1 - rho)^2")
    result = solve(case, Collocation(nodes=1), model="bgk", scheme="semi-lagrangian", cells=800)
    assert distance(result, solve(case, Exact(), cells=800)) < 5e-3


def test_the_critical_state_of_a_triangle_has_the_free_speed():
    case = jump(0.8, 0.05, speed="min(1, c * (1/rho - 1))", parameters={"c": uniform(0.1, 0.6)})
    result = solve(case, Exact(samples=64), model="lwr").isel(t=-1, x=slice(50, None))
    np.testing.assert_allclose([result.velocity_mean, result.velocity_std + 1], 1, atol=1e-6)


def test_cars_that_have_reached_their_w_leave_a_vacuum_ahead():
    case = riemann((0.5, 0.1), (0.2, 0.8), road=ROAD, equilibrium="triangular", wave_speed=0.5)
    result = solve(case, Collocation(nodes=1), scheme="lagrangian", cells=1600)
    assert distance(result, solve(case, Exact(), cells=1600)) < 2e-3


@pytest.mark.parametrize(
    "settings", [{"method": Exact()}, *({"model": model, "scheme": name} for model, name in SCHEMES)]
)
def test_an_empty_road_has_the_laws_own_speed(settings):
    result = solve(jump(0.0, 0.5, speed="0.6 * (1 - rho)"), **{"method": Collocation(nodes=1)} | settings)
    assert result.velocity_mean[-1, 0] == pytest.approx(0.6)


def test_the_risk_is_the_probability_that_h_rises_more_slowly_than_v_falls():
    case = constant(0.6, hesitation="b * sqrt(rho / (1 - rho))", parameters={"b": uniform(0.35, 0.45)})
    edge = 2 * 0.6**0.5 * 0.4**1.5
    for method in (Exact(samples=1024), Collocation(nodes=4), QuasiMonteCarlo(samples=1024)):
        np.testing.assert_allclose(solve(case, method, cells=4).p_unstable, (edge - 0.35) / 0.1, atol=5e-3)
    root = brentq(lambda rho: diffusion_coefficient(rho, hesitation=f"{edge} * sqrt(rho / (1 - rho))"), 0.3, 0.9)
    assert root == pytest.approx(0.6)


def test_the_dense_form_declines_what_its_viscosity_cannot_bound():
    with pytest.raises(InputError, match="not concave"):
        solve(load_case("non-concave"), Galerkin(basis="legendre", K=2))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"speed": "1 - rh0"}, "rh0"),
        ({"speed": "__import__('os').getcwd()"}, "only numbers"),
        ({"speed": "1 - rho if rho else 1"}, "only numbers"),
        ({"speed": "1 - rho * (1 - rho)"}, "rises at rho = 0.5"),
        ({"speed": "-0.3 * log(rho)"}, "unbounded"),
        ({"speed": "sqrt(0.5 - rho)"}, "not finite at rho = 0.50"),
        ({"hesitation": "1 - rho"}, "falls"),
        ({"speed": "1 - c * rho", "parameters": {"c": uniform(0.5, 1.5)}}, "negative at rho = .*c = 1.5"),
        ({"speed": "1" + " - rho / 1000" * 100}, "400"),
        ({"speed": "9**9**9**9"}, "finite"),
        ({"speed": "1 - rho", "equilibrium": "kinetic"}, "takes the place"),
        ({"speed": "1 - rho", "parameters": {"c": 1}}, "neither"),
    ],
)
def test_a_bad_formula_is_refused_with_the_place(model, cause):
    with warnings.catch_warnings(action="error"), pytest.raises(InputError, match=cause):
        constant(0.5, **model)


def test_a_users_function_gets_the_laws_and_the_parameters():
    case, seen = riemann((0.3, 0.7), (0.7, 0.1), hesitation="1 + a * rho", parameters={"a": uniform(1, 2)}), []

    def solver(problem):
        seen.append(problem.a)
        np.testing.assert_allclose(problem.q, problem.density * (problem.velocity + 1 + problem.a * problem.density))
        return under_any_law(flux="hll")(problem)

    result = solve(case, Collocation(nodes=2), solver=solver, times=[1.0])
    assert sorted(seen) == pytest.approx([1.5 - 12**-0.5, 1.5 + 12**-0.5])
    assert distance(result, solve(case, Exact(samples=64), times=[1.0])) < 0.03


def test_a_command_needs_a_placeholder_for_a_random_parameter(tmp_path):
    case, copy = load_case("non-concave"), f"sh -c 'cp $0 $1; echo $2 >> {tmp_path}/told' {{initial}} {{out}}"
    with pytest.raises(Declined, match=r"needs a command with \{critical\}"):
        solve(case, Collocation(nodes=1), solver={"command": copy})
    solve(case, Collocation(nodes=1), solver={"command": copy + " {critical}"})
    assert float((tmp_path / "told").read_text()) == pytest.approx(0.25)
