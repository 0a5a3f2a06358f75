"""Waves leave an outflow road as if it went on, and a prescribed end lets in what a Riemann problem would."""

import numpy as np
import pytest
from helpers import riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Declined, Exact, Galerkin, solve
from trafficuq.methods.models.registry import MODELS
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes.registry import SCHEMES

TRIANGULAR = {"equilibrium": "triangular", "wave_speed": 0.25}
MEANS = ("density_mean", "velocity_mean")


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
    model = next(name for name, equations in MODELS.items() if not SCHEMES[scheme].decline(equations(case)))
    np.testing.assert_allclose(final(case, model, 40, scheme)[0], 0.2, atol=1e-4)


def test_galerkin_has_the_longer_road_too():
    case = riemann((uniform(0.8, 0.9), 0.2), (0.1, 0.2), road={"final_time": 8.0})
    result = solve(case, Galerkin(K=3), scheme="muscl")
    np.testing.assert_allclose(result.density_mean[-1, :75], 0.85, atol=0.01)


@pytest.mark.parametrize("scheme", ["llf", "muscl", "lagrangian"])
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

    def errors(scheme):
        """At the boundary, and of the same jump inside a longer road."""
        inside = final(riemann(left, right, gamma=gamma), model, 800, scheme)[0]
        inside = inside[400:] if side == "upstream" else inside[:400]
        return np.abs(final(case, model, 400, scheme)[0] - half).mean(), np.abs(inside - half).mean()

    own, inside = errors("muscl")
    assert own < 2 * inside + 2e-4
    own, inside = errors("lagrangian")
    assert own < max(6e-4, inside)  # a fan into a vacuum converges like Δx log Δx, wherever it starts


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


def series(*density, end=3.0, **velocity):
    return {"series": {"t": np.linspace(0, end, len(density)).tolist(), "density": list(density), **velocity}}


def between(upstream, downstream, density, end=3.0, **law):
    road = {"final_time": end, "upstream": upstream, "downstream": downstream}
    road = {name: value for name, value in road.items() if value}
    return load_case({"road": road, "model": law, "initial": {"shape": "constant", "density": density}})


def rough_series(rng, end):
    """Made-up detector data: empty road, traces, jams, standing and speeding cars, and one long outage."""
    density, speed = (
        np.where(rng.random(40) < 0.5, rng.choice(extremes, 40), rng.random(40))
        for extremes in ([0, 0, 1e-9, 1e-3, 1], [0, 1.4])
    )
    density[rng.integers(20) :][: rng.integers(25)] = 0
    return series(*density.tolist(), end=end, **{"velocity": speed.tolist()} if rng.random() < 0.7 else {})


TAKE_SERIES = [
    (model, scheme)
    for model, equations in MODELS.items()
    for scheme, stepper in SCHEMES.items()
    if not ((driven := equations(between(series(0, 1), None, 0.3))).decline() or stepper.decline(driven))
]


@pytest.mark.parametrize(("model", "scheme"), TAKE_SERIES)
def test_rough_series_leave_a_possible_road(model, scheme):
    """An outage drains the road for so long that its densities pass through every order of magnitude."""
    laws = [{"gamma": 0.6}, {"gamma": 2}, {}, TRIANGULAR, *[{"equilibrium": "kinetic"}] * (model == "arz")]
    for seed in range(30):
        rng = np.random.default_rng(seed)
        end, law = (4.0, 400.0)[seed % 2], laws[rng.integers(len(laws))] | {"epsilon": [1e-6, 3.0, np.inf][seed % 3]}
        case = between(rough_series(rng, end), rough_series(rng, end), float(rng.choice([0, 0.3, 1])), end, **law)
        found = Problem(case, model, 16, scheme, times=tuple(np.linspace(0, end, 21))).simulate([[0.5]])
        assert found.density.min() >= 0, seed
        # No car is faster than its w. MUSCL's lines in ρ and w let v dip below 0 beside a standing queue.
        assert -0.02 < found.velocity.min() <= found.velocity.max() <= 2.4, seed


@pytest.mark.parametrize("law", [{}, TRIANGULAR], ids=["greenshields", "triangular"])
@pytest.mark.parametrize(
    ("upstream", "downstream", "density"),
    [
        ({"density": 0.18}, series(1, 1, 1, 0.1, 0.1, end=12.0), 0.5),
        (series(0.3, 0, 0, 0.9, 0.1, end=12.0), series(0.1, 0.8, 1, 0, end=12.0), 0.0),
        (series(0.9, 0.02, 0.3, end=12.0), None, 0.55),
        (None, series(0.1, 1, 1, 0.5, end=12.0), 0.15),
    ],
    ids=["a queue reaches the entrance", "the inflow stops", "upstream alone", "downstream alone"],
)
def test_moving_cells_converge_to_the_lax_hopf_solution(upstream, downstream, density, law):
    case, grid = between(upstream, downstream, density, 12.0, **law), {"model": "lwr", "times": (3, 6, 9, 12)}
    exact = solve(case, Exact(), cells=25, **grid)

    def errors(cells):
        found = Problem(case, cells=cells, scheme="lagrangian", **grid).simulate([[0.5]]).averaged(25)
        return [np.abs(found[i][0] - exact[name].values).mean() for i, name in enumerate(MEANS)]

    assert np.all(np.array(errors(400)) < np.minimum(np.array(errors(50)) / 3, 5e-3))


def test_moving_cells_keep_order_two_behind_a_smooth_inflow():
    case = between(series(*(0.2 - 0.1 * np.sin(np.linspace(0, 1.5, 3001)) ** 4).tolist()), None, 0.2)
    exact = solve(case, Exact(), model="lwr", cells=50).density_mean.values[-1]
    coarse, fine = (final(case, "lwr", cells, "lagrangian")[0].reshape(50, -1).mean(axis=1) for cells in (100, 400))
    assert np.abs(fine - exact).mean() < np.abs(coarse - exact).mean() / 14


@pytest.mark.parametrize("law", [{"gamma": 2}, {"epsilon": 0.1}, {"equilibrium": "kinetic"}, TRIANGULAR], ids=str)
def test_both_families_agree_on_drivers_who_differ(law):
    upstream = series(0.3, 0.8, 0.4, 0.6, velocity=[0.6, 0.2, 0.3, 0.5])
    case = between(upstream, series(0.7, 0.9, 0.3, 0.5, velocity=[0.3, 0, 0.6, 0.2]), 0.55, **law)

    def gap(cells):
        lagrangian, muscl = (final(case, "arz", cells, scheme) for scheme in ("lagrangian", "muscl"))
        return np.abs(lagrangian - muscl).mean()

    assert gap(800) < min(gap(100) / 2.5, 5e-3)


def test_the_thinnest_inflow_keeps_its_own_speeds():
    """Each car is slower than the one ahead, and keeps the speed v = 1 − t/6 that it entered with."""
    case = between(series(1e-6, 1e-6, velocity=[1.0, 0.5]), None, 0.0)
    x = Problem(case, cells=800).x
    assert np.abs(final(case, "arz", 800, "lagrangian")[1] - (0.5 + np.sqrt(0.25 + 4 * x / 6)) / 2).mean() < 3e-3


def test_a_vacuum_keeps_its_speed_after_the_cars_ahead_have_left():
    case = riemann((0.2, 0.1), (0.3, 0.9), road={"final_time": 2.0})
    found, longer = (
        final(each, scheme="lagrangian") for each in (case.changed({"road.downstream": {"density": 0}}), case)
    )
    np.testing.assert_allclose(found[:, 90:], longer[:, 90:], atol=0.01)


def test_a_shock_from_the_exit_does_not_tip_a_state_on_the_edge_of_instability():
    case = between(None, {"density": 0.7, "velocity": 0.1}, 0.5, 1.0, gamma=2).changed({"initial.velocity": 0.4})
    assert not solve(case, Galerkin(K=0), scheme="lagrangian").p_unstable.any()


def test_cells_that_enter_outgrow_their_arrays_and_no_number_changes():
    """Thin cells fill a closed road. The first realisation enlarges the arrays, and the second finds them so."""
    problem = Problem(between({"density": 0.05}, {"density": 1}, 0.0, 30.0), "lwr", 20, "lagrangian")
    first, second = problem.simulate([[0.5], [0.5]]).density
    np.testing.assert_array_equal(first, second)
    assert 2 * first[-1].mean() == pytest.approx(30 * 0.05 * 0.95, abs=1e-12)


def test_bgk_says_why_it_cannot_take_a_prescribed_end():
    with pytest.raises(Declined, match="cannot take a prescribed boundary condition: "):
        Problem(load_case("shock").changed({"road.upstream": {"density": 0.2}}), "bgk")
