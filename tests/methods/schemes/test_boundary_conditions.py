"""Waves leave an outflow road as if it went on, and a prescribed end lets in what a Riemann problem would."""

import numpy as np
import pytest
from helpers import riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Declined, Exact, Galerkin, solve
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes.registry import SCHEMES

TRIANGULAR = {"equilibrium": "triangular", "wave_speed": 0.25}


def final(case, model="arz", cells=100, scheme="muscl"):
    ensemble = Problem(case, model, cells, scheme).simulate([[0.5]])
    return np.stack([ensemble.density[0, -1], ensemble.velocity[0, -1]])


@pytest.mark.parametrize(("scheme", "error"), [("llf", 0.06), ("muscl", 2e-3), ("lagrangian", 1e-12)])
def test_a_contact_leaves_congested_traffic_as_it_was(scheme, error):
    case = riemann((0.9, 0.2), (0.1, 0.2), road={"final_time": 8.0})
    coarse, fine = (np.abs(final(case, cells=n, scheme=scheme).T - [0.9, 0.2]).mean() for n in (100, 400))
    assert fine < min(error, 0.6 * coarse + 1e-12)


@pytest.mark.parametrize(
    ("model", "scheme"), [("arz", "llf"), ("arz", "muscl"), ("lwr", "muscl"), ("bgk", "llf"), ("arz", "lagrangian")]
)
@pytest.mark.parametrize(
    ("left", "right", "law"),
    [((0.2, 0.9), (0.7, 0.3), {}), ((0.9, 0.1), (0.3, 0.2), {"epsilon": 2.0}), ((0.8, 0.4), (0.6, 0.1), {"gamma": 2})],
)
def test_the_road_is_a_part_of_a_longer_one(model, scheme, left, right, law):
    short, long = (
        final(riemann(left, right, road={"final_time": 6.0, **ends}, **law), model, cells, scheme)
        for ends, cells in (({}, 40), ({"start": -10.0, "end": 12.0}, 440))
    )
    np.testing.assert_allclose(short, long[:, 200:240], atol=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_road_goes_on_with_the_value_at_its_end(scheme):
    case = load_case({"road": {"final_time": 8.0}, "initial": {"shape": "sine", "mean": 0.2, "amplitude": 0.1}})
    np.testing.assert_allclose(final(case, cells=40, scheme=scheme)[0], 0.2, atol=1e-4)


def test_galerkin_has_the_longer_road_too():
    case = riemann((uniform(0.8, 0.9), 0.2), (0.1, 0.2), road={"final_time": 8.0})
    result = solve(case, Galerkin(K=3), scheme="muscl")
    np.testing.assert_allclose(result.density_mean[-1, :75], 0.85, atol=0.01)


@pytest.mark.parametrize("scheme", ["llf", "muscl"])
@pytest.mark.parametrize("model", ["arz", "lwr"])
@pytest.mark.parametrize(
    ("law", "flow"), [({}, 0.15 * 0.85), (TRIANGULAR, 0.15), (TRIANGULAR | {"epsilon": 0.1}, 0.15)]
)
def test_a_jam_at_the_end_lets_nobody_through_and_the_queue_grows_at_the_shocks_speed(model, scheme, law, flow):
    road = {"final_time": 4.0, "upstream": {"density": 0.15}, "downstream": {"density": 1.0}}
    case = load_case({"road": road, "model": law, "initial": {"shape": "constant", "density": 0.15}})
    density = final(case, model, 200, scheme)[0]
    assert density.mean() * 2 == pytest.approx(0.3 + 4 * flow, abs=1e-9)
    assert (density > 0.575).mean() * 2 == pytest.approx(4 * flow / 0.85, abs=0.01)


@pytest.mark.parametrize("side", ["upstream", "downstream"])
@pytest.mark.parametrize(
    ("left", "right"),
    [((0.7, 0.2), (0.2, 0.7)), ((0.3, 0.7), (0.75, 0.2)), ((0.2, 0.8), (0.4, 0.5)), ((0.6, 0.1), (0.3, 0.9))],
)
@pytest.mark.parametrize(("model", "gamma"), [("arz", 1), ("arz", 1.5), ("lwr", 1)])
def test_a_prescribed_end_gives_one_half_of_the_exact_riemann_solution(model, gamma, left, right, side):
    whole = solve(riemann(left, right, gamma=gamma), Exact(), model=model, cells=800).density_mean.values[-1]
    outer, inner, half = (left, right, whole[400:]) if side == "upstream" else (right, left, whole[:400])
    state = dict(zip(("density", "velocity"), inner, strict=True))
    road = {"end": 1.0, side: dict(zip(("density", "velocity"), outer, strict=True))}
    case = load_case({"road": road, "model": {"gamma": gamma}, "initial": {"shape": "constant", **state}})
    own, inside = final(case, model, 400)[0], final(riemann(left, right, gamma=gamma), model, 800)[0]
    inside = inside[400:] if side == "upstream" else inside[:400]
    assert np.abs(own - half).mean() < 2 * np.abs(inside - half).mean() + 2e-4  # as good as a jump inside the road


@pytest.mark.parametrize("model", ["arz", "lwr"])
@pytest.mark.parametrize(("scheme", "order"), [("llf", 1), ("muscl", 2)])
def test_a_series_with_a_random_gain_travels_down_a_free_road(model, scheme, order):
    t = np.linspace(0, 3, 3001)
    series = {"t": t.tolist(), "density": (0.05 + 0.05 * np.sin(t) ** 2).tolist()}
    road = {"final_time": 3.0, "upstream": {"series": series, "scale": uniform(0.5, 1.5)}}
    case = load_case({"road": road, "model": TRIANGULAR, "initial": {"shape": "constant", "density": 0.06}})
    errors = []
    for cells in (100, 200):
        problem = Problem(case, model, cells, scheme)
        expected = 1.2 * (0.05 + 0.05 * np.sin(3 - problem.x) ** 2)
        errors.append(np.abs(problem.simulate([[0.7]]).density[0, -1] - expected).mean())
    assert np.log2(errors[0] / errors[1]) > 0.9 * order


@pytest.mark.parametrize(("model", "scheme"), [("bgk", "llf"), ("arz", "lagrangian")])
def test_what_cannot_take_a_prescribed_end_says_why(model, scheme):
    with pytest.raises(Declined, match="cannot take a prescribed boundary condition: "):
        Problem(load_case("shock").changed({"road.upstream": {"density": 0.2}}), model, scheme=scheme)
