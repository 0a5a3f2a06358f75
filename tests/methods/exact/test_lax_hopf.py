import numpy as np
import pytest
from helpers import riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Exact, solve
from trafficuq.methods.exact.exact import exact_ensemble
from trafficuq.methods.exact.scaled import Scaled
from trafficuq.methods.exact.solutions import LaxHopf
from trafficuq.methods.problem import Problem

MIDDLE = np.array([[0.5]])
DIAGRAMS = {"greenshields": {}, "triangular": {"equilibrium": "triangular", "wave_speed": 0.4}}


def table(x, density, road, model):
    profile = {"rows": list(range(len(x))), "x": list(x), "density": list(density)}
    return load_case({"road": road, "model": model, "initial": {"shape": "table", "file": "t", "profile": profile}})


def godunov(case, x, density, cells):
    """Demand and supply, in NumPy, on a road three times as long unless its ends are given."""
    road, wave = case.road, case.model.wave_speed
    flow = (lambda rho: np.minimum(rho, wave * (1 - rho))) if wave else (lambda rho: rho * (1 - rho))
    corner, dx = wave / (1 + wave) if wave else 0.5, road.length / cells
    before, after = (cells * (road.boundary == "outflow" and not end) for end in (road.upstream, road.downstream))
    rho = np.interp(road.start + dx * (np.arange(-before, cells + after) + 0.5), x, density)
    steps = int(road.final_time / dx) + 1
    for time in (np.arange(steps) + 0.5) * road.final_time / steps:
        ghosts = [rho[-1], rho[0]] if road.boundary == "periodic" else [rho[0], rho[-1]]
        for side, end in enumerate((road.upstream, road.downstream)):
            if end:
                ghosts[side] = np.interp(time, end.series.t, end.series.density) if end.series else end.density
        padded = np.concatenate([ghosts[:1], rho, ghosts[1:]])
        passing = np.minimum(flow(np.minimum(padded[:-1], corner)), flow(np.maximum(padded[1:], corner)))
        rho = rho - road.final_time / steps / dx * np.diff(passing)
    rho = rho[before : before + cells]
    return [each.reshape(30, -1).mean(axis=1) for each in (rho, flow(rho + 1e-30) / (rho + 1e-30))]


@pytest.mark.parametrize("diagram", DIAGRAMS)
@pytest.mark.parametrize("ends", ["periodic", "outflow", "upstream", "downstream", "upstream downstream"])
@pytest.mark.parametrize("seed", [0, 1])
def test_godunovs_scheme_tends_to_it_on_random_data(diagram, ends, seed):
    rng = np.random.default_rng([seed, len(ends)])
    x, density = np.sort([0, 1, *rng.random(8)]), rng.uniform(-0.2, 1.2, 10).clip(0, 1)
    road = {"end": 1.0, "final_time": 0.4 if seed else 3.0 if " " in ends else 0.9}
    if ends in ("periodic", "outflow"):
        road["boundary"] = ends
    else:
        for name in ends.split():
            states = rng.uniform(-0.1, 0.6 if name == "upstream" else 1.1, 6).clip(0, 1)
            road[name] = {"series": {"t": np.linspace(0, road["final_time"], 6).tolist(), "density": states.tolist()}}
    case = table(x, density, road, DIAGRAMS[diagram])
    exact = exact_ensemble(Problem(case, "lwr", 30), MIDDLE)
    found = np.array([exact.density[0, -1], exact.velocity[0, -1]])
    coarse, fine = (np.abs(found - godunov(case, x, density, cells)).mean(axis=1) for cells in (120, 1920))
    assert np.all(fine <= coarse / 4)  # order ½, that of a smeared contact, which the triangular diagram has


@pytest.mark.parametrize(
    ("left", "right"),
    [((0.9, 0.3), (0.2, 1.0)), ((0.3, 0.5), (0.7, 0.1)), ((0.8, 0.4), (0, 0.1)), ((0, 1), (0.6, 0.9))],
)
def test_it_equals_the_riemann_solution_where_w_is_uniform(left, right):
    problem = Problem(riemann(left, right, position=uniform(0.8, 1.2), closure="mixed"), cells=37)
    xi = np.linspace(0, 1, 5)[:, None]
    found = LaxHopf(problem).simulate(Scaled(problem.case, problem.case.values(xi)), problem.edges)
    expected = exact_ensemble(problem, xi)
    assert expected.shares.any()
    for name in ("density", "velocity", "shares"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-12)


def test_a_sine_follows_its_characteristics_and_after_ages_is_a_sawtooth():
    sine = {"shape": "sine", "mean": 0.4, "amplitude": 0.1}
    case = load_case({"road": {"boundary": "periodic", "final_time": 1e4}, "initial": sine})
    result = solve(case, Exact(), model="lwr", cells=50, times=[1, 1e4])
    y = np.linspace(-1, 3, 400_001)
    rho = 0.4 + 0.1 * np.sin(np.pi * y)
    count = np.interp(np.linspace(0, 2, 51), y + 1 - 2 * rho, 0.4 * y - 0.1 * np.cos(np.pi * y) / np.pi - rho**2)
    np.testing.assert_allclose(result.density_mean[0], np.diff(count) / 0.04, atol=2e-7, rtol=0)
    np.testing.assert_allclose(np.median(np.diff(result.density_mean[1])), -0.04 / 2e4, rtol=1e-3)
    assert result.density_mean[1].mean() == pytest.approx(0.4, abs=1e-9)


@pytest.mark.parametrize(("diagram", "inflow"), [("greenshields", 0.16), ("triangular", 0.2)])
def test_a_closed_end_keeps_every_vehicle_and_the_queue_grows_at_the_shock_speed(diagram, inflow):
    road = {"upstream": {"density": 0.2}, "downstream": {"density": 1.0}, "final_time": 4.0}
    case = load_case({"road": road, "model": DIAGRAMS[diagram], "initial": {"shape": "constant", "density": 0.2}})
    result = solve(case, Exact(), model="lwr", cells=20, times=[4])
    queue = np.clip((result.x + 0.05 - (2 - 4 * inflow / 0.8)) / 0.1, 0, 1)
    np.testing.assert_allclose(result.density_mean[0], 0.2 + 0.8 * queue, atol=1e-10)


def test_units_scale_each_realisation():
    def case(jam, free, length, minutes):
        road = {"end": length, "final_time": minutes, "upstream": {"density": 0.1 * 120}}
        model = {"equilibrium": "triangular", "wave_speed": 20, "free_speed": free, "jam_density": jam}
        initial = {"shape": "sine", "mean": 0.3 * 120, "amplitude": 0.25 * 120}
        units = {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"}
        return load_case({"units": units, "road": road, "model": model, "initial": initial})

    found = exact_ensemble(Problem(case(uniform(100, 120), uniform(60, 100), 5, 2), cells=20), np.array([[1.0, 1.0]]))
    twin = {
        "road": {"end": 5, "final_time": 2 * 100 / 60, "upstream": {"density": 0.1}},
        "model": {"equilibrium": "triangular", "wave_speed": 0.2},
        "initial": {"shape": "sine", "mean": 0.3, "amplitude": 0.25},
    }
    expected = exact_ensemble(Problem(load_case(twin), cells=20), MIDDLE)
    np.testing.assert_allclose(found.density, 120 * expected.density, atol=1e-8)
    np.testing.assert_allclose(found.velocity, 100 * expected.velocity, atol=1e-8)
    np.testing.assert_allclose(found.shares, expected.shares, atol=1e-9)
