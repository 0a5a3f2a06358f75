import json
import tracemalloc

import numpy as np
import pytest
from helpers import constant, distance, riemann, uniform
from scipy import stats
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Exact, MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo, SolveWarning, solve
from trafficuq.methods.parallel import resources
from trafficuq.methods.problem import Problem
from trafficuq.methods.result import with_own_risk
from trafficuq.methods.statistics.points import Span, random_points, sobol_points

SHOCK = load_case("shock")


@pytest.mark.parametrize(
    "method", [MonteCarlo(samples=3000), QuasiMonteCarlo(samples=4096), MultilevelMonteCarlo()], ids=lambda m: m.name
)
def test_numbers_depend_on_the_seed_and_not_on_threads(method):
    one, two, five = (solve(SHOCK, method, cells=30, threads=threads) for threads in (1, 2, 5))
    assert one.equals(two)
    assert one.equals(five)
    assert not one.equals(solve(SHOCK, method.changed(seed=1), cells=30))


@pytest.mark.parametrize("points", [random_points, sobol_points])
def test_batches_are_pieces_of_one_stream(points):
    np.testing.assert_array_equal(points(3, Span(1, 0, 8192), 2)[4000:4200], points(3, Span(1, 4000, 200), 2))


def test_streamed_statistics_equal_those_of_all_samples():
    result = solve(SHOCK, MonteCarlo(samples=20000), cells=30)
    density = Problem(SHOCK, cells=30).simulate(random_points(0, Span(0, 0, 20000), 1)).density
    np.testing.assert_allclose(result.density_mean, density.mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(result.density_std, density.std(axis=0, ddof=1), atol=1e-12)
    for name, level in (("density_q025", 0.025), ("density_q975", 0.975)):
        low, high = np.quantile(density, [level - 2e-4, level + 2e-4], axis=0)
        slack = np.ptp(density, axis=0) / 512 / 10 + 1e-15
        assert np.all((low - slack <= result[name]) & (result[name] <= high + slack))


def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        solve(SHOCK, MonteCarlo(samples=samples), cells=20, threads=1)
        return (tracemalloc.get_traced_memory()[1], tracemalloc.stop())[0]

    peak(4)
    assert peak(100_000) < 1.2 * peak(10_000)


def assert_covers_95_percent(outcomes, truth, name, cell):
    def covers(outcome):
        fields = with_own_risk(SHOCK, outcome.fields)
        half_width = outcome.details["confidence_factor"] * fields[f"{name}_se"][-1, cell]
        return abs(fields[name][-1, cell] - truth[name].values[-1, cell]) <= half_width

    hits = sum(map(covers, outcomes))
    assert stats.binomtest(hits, len(outcomes), 0.95).pvalue > 1e-3, f"{name}: {hits} of {len(outcomes)}"


def over_seeds(case, method, count):
    problem = Problem(case, cells=10, times=(1.0,))
    with resources(1):
        return [method.changed(seed=seed).run(problem) for seed in range(count)]


@pytest.mark.parametrize("method", [MonteCarlo(samples=512), QuasiMonteCarlo(samples=512)], ids=lambda m: m.name)
def test_confidence_intervals_cover_the_truth(method):
    case = load_case("three-inputs")
    truth = solve(case, Collocation(nodes=32, risk_nodes=2**17), cells=10, times=[1])
    outcomes = over_seeds(case, method, 200)
    for name in ("density_mean", "density_std", "velocity_mean", "p_unstable"):
        assert_covers_95_percent(outcomes, truth, name, 5)


def test_multilevel_intervals_cover_the_finest_grid():
    outcomes = over_seeds(SHOCK, MultilevelMonteCarlo(max_level=2, tolerance=0.02), 150)
    truth = solve(SHOCK, Collocation(nodes=64), cells=40, times=[1]).coarsen(x=4).mean()
    assert_covers_95_percent(outcomes, truth, "density_mean", 5)


@pytest.mark.parametrize("name", ["rarefaction", "vacuum"])
def test_multilevel_adds_levels_to_meet_its_tolerance(name):
    case, exact = load_case(name), solve(load_case(name), Exact(samples=4096))
    loose, tight = (solve(case, MultilevelMonteCarlo(tolerance=tolerance)) for tolerance in (0.03, 0.008))
    assert distance(loose, exact) < 0.03
    assert distance(tight, exact) < 0.008
    assert len(json.loads(tight.details)["samples"]) > len(json.loads(loose.details)["samples"])


@pytest.mark.parametrize("limit", [{"max_level": 2}, {"max_updates": 1e5}])
def test_multilevel_says_when_it_stops_short(limit):
    with pytest.warns(SolveWarning, match="was not reached"):
        solve(load_case("rarefaction"), MultilevelMonteCarlo(tolerance=0.004, **limit))


def test_the_default_tolerance_follows_the_units():
    units = {"length": "m", "time": "s", "speed": "m/s", "density": "veh/km"}
    scaled = constant(uniform(0.2, 0.4))
    changes = {
        "road.end": 2000.0,
        "model.free_speed": 30.0,
        "model.jam_density": 125.0,
        "initial.density": uniform(25, 50),
    }
    cases = scaled, scaled.changed({"units": units} | changes)
    twin, found = (solve(case, MultilevelMonteCarlo(), cells=4) for case in cases)
    assert json.loads(found.details)["samples"] == json.loads(twin.details)["samples"]
    assert MultilevelMonteCarlo(tolerance=0.01).resolved(Problem(cases[1])).tolerance == 0.01
    rung = MultilevelMonteCarlo(tolerance=MultilevelMonteCarlo().ladder(1)[0])
    assert rung.resolved(Problem(cases[1])).tolerance == pytest.approx(0.02 * 125 * 1000)


def test_qmc_rounds_up_and_says_so():
    with pytest.warns(SolveWarning, match="raised to 1024"):
        solve(constant(uniform(0.2, 0.3)), QuasiMonteCarlo(samples=1000), cells=2)


def test_six_inputs_with_an_exact_solution():
    sides = (uniform(0.2, 0.4), uniform(0.5, 0.7)), (uniform(0.6, 0.8), uniform(0.3, 0.4))
    case = riemann(*sides, uniform(0.9, 1.1), gamma=uniform(1, 2))
    exact = solve(case, Exact(samples=2**13))
    assert distance(solve(case, MultilevelMonteCarlo(tolerance=0.005)), exact) < 0.005
