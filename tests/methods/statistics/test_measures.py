"""Realisations, and the queue lengths and travel times that come from them."""

import json

import numpy as np
import pytest
import xarray as xr
from helpers import constant, riemann, uniform
from laws import under_any_law
from trafficuq.cases import InputError, load_case
from trafficuq.methods import (
    Collocation,
    Exact,
    Galerkin,
    MonteCarlo,
    MultifidelityMonteCarlo,
    MultilevelMonteCarlo,
    QuasiMonteCarlo,
    SolveWarning,
    solve,
)
from trafficuq.methods.statistics.measures import mean_and_percentiles

pytestmark = pytest.mark.filterwarnings("ignore::trafficuq.methods.SolveWarning")
INCIDENT = load_case(
    {
        "units": {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"},
        "road": {"end": 5, "final_time": 24, "upstream": {"density": 15}, "downstream": {"density": uniform(60, 80)}},
        "model": {"equilibrium": "triangular", "free_speed": 100, "jam_density": 120, "wave_speed": 20},
        "initial": {"shape": "constant", "density": 15},
    }
)


@pytest.mark.parametrize(
    "settings",
    [{"method": Exact(samples=2)}, {"scheme": "llf"}, {"scheme": "muscl"}, {"scheme": "lagrangian", "model": "arz"}],
)
def test_behind_a_bottleneck_the_measures_have_their_closed_forms(settings):
    result = solve(
        INCIDENT, **{"method": Collocation(nodes=2), "model": "lwr"} | settings, cells=800, realisations=True
    )
    queue, t = result.inputs.sel(input="downstream.density").values[:, None], result.t.values
    outflow = 20 * (120 - queue)
    travel = 60 * (75 + 1500 * t / 60) / outflow - t
    arrives = t + travel < 23.9
    np.testing.assert_allclose(result.travel_time.values[arrives], travel[arrives], rtol=0.01)
    assert np.isnan(result.travel_time.values[t + travel > 24.1]).all()
    length = (1500 - outflow) / (queue - 15) * t / 60
    np.testing.assert_allclose(result.queue_length[:, -1], length[:, -1], rtol=0.01)
    np.testing.assert_allclose(result.flow[:, -1, -20], outflow[:, 0], rtol=1e-3)
    assert json.loads(result.details)["travel_time_error"] < 0.01


def test_bgk_has_the_travel_time_of_its_counts():
    case = riemann((0.2, "equilibrium"), (0.9, "equilibrium"), 1.8, {"final_time": 9})
    result = solve(case, model="bgk", scheme="semi-lagrangian", cells=400, realisations=True)
    assert result.travel_time[0, 0] == pytest.approx((1.8 * 0.2 + 0.2 * 0.9) / 0.09, rel=0.01)


@pytest.mark.parametrize(("density", "expected"), [(0.0, 2.0), (0.4, 2 / 0.6), (1.0, np.nan)])
def test_a_uniform_road_takes_its_length_over_its_speed(density, expected):
    result = solve(constant(density).changed({"road.final_time": 5}), cells=10, realisations=True)
    np.testing.assert_allclose(result.travel_time[0, :5], expected, rtol=1e-5)
    np.testing.assert_allclose(result.queue_length, 2 * (density > 0.5))


@pytest.mark.parametrize(
    "settings",
    [
        {"method": MonteCarlo(samples=1200)},
        {"method": QuasiMonteCarlo(samples=32)},
        {"method": Collocation(nodes=3)},
        {"method": Galerkin(K=2)},
        {"method": Galerkin(K=3, basis="multiwavelet"), "scheme": "lagrangian"},
        {"method": Exact(samples=50)},
        {"accuracy": 0.05},
        {"accuracy": 0.05, "scheme": "lagrangian"},
        {"method": Collocation(nodes=2), "solver": under_any_law(flux="hll")},
    ],
)
def test_the_weighted_realisations_are_the_result(settings):
    case = riemann((uniform(0.1, 0.4), 0.6), (0.7, {"triangular": [0.1, 0.2, 0.3]}))
    plain, result = (solve(case, cells=10, times=[0, 0.5, 1], realisations=keep, **settings) for keep in (False, True))
    count = result.sizes["realisation"]
    unbiased = count / (count - 1) if type(settings.get("method")) is MonteCarlo else 1
    for name in ("density", "velocity"):
        weighted = result[name].weighted(result.weight)
        np.testing.assert_allclose(weighted.mean("realisation"), result[f"{name}_mean"], atol=1e-12)
        np.testing.assert_allclose(weighted.var("realisation") * unbiased, result[f"{name}_std"] ** 2, atol=1e-12)
    np.testing.assert_allclose(result.density[:, 0, 0], result.inputs.sel(input="left.density"), atol=1e-9)
    xr.testing.assert_allclose(result[list(plain)], plain, atol=1e-12)
    assert result.weight.sum() == pytest.approx(1)


def test_a_random_field_is_no_scalar_input():
    case = load_case("shock").changed({"initial.noise": {"std": 0.02, "length": 0.2, "terms": 2}})
    result = solve(case, Galerkin(K=1), cells=10, realisations=True)
    assert result.inputs.sel(input="noise").isnull().all()
    assert list(solve(case, QuasiMonteCarlo(samples=8), cells=10, realisations=True).input) == ["left.density"]


@pytest.mark.parametrize(
    "method",
    [MultilevelMonteCarlo(), MultifidelityMonteCarlo(), Collocation(grid="sparse"), Galerkin(basis="polynomial")],
)
def test_a_method_without_a_weighted_sample_names_one_that_has(method):
    with pytest.raises(InputError, match=r"no weighted sample.*Use qmc"):
        solve(load_case("shock-relaxed"), method, realisations=True)


def test_the_limits_count_the_realisations():
    with pytest.raises(InputError, match=r"too large.*lower samples"):
        solve(load_case("shock"), MonteCarlo(samples=10**7), cells=200, realisations=True)


def test_too_few_output_times_are_a_warning():
    case = load_case("ring").changed({"road.final_time": 12, "initial.amplitude": 0.35, "model.gamma": 1})
    with pytest.warns(SolveWarning, match="too few for the travel time"):
        solve(case, Collocation(nodes=2), times=np.linspace(0, 12, 5), realisations=True)


def test_too_few_realisations_are_a_warning():
    case = constant(uniform(0.1, 0.9)).changed({"road.final_time": 25})
    few, many = (solve(case, Collocation(nodes=n), model="lwr", cells=10, realisations=True) for n in (8, 64))
    assert ["realisations are too few" in each.warnings for each in (few, many)] == [True, False]
    found = mean_and_percentiles(many.travel_time.values, many.weight.values, (0.95,))[1, 0]
    assert found == pytest.approx(2 / (1 - 0.86), rel=0.01)


def test_a_smeared_tail_of_traffic_is_a_warning():
    case = riemann((0.0, "equilibrium"), (0.2, "equilibrium"), 0.2, {"final_time": 8})
    smeared, sharp = (solve(case, method, model="lwr", realisations=True) for method in (None, Exact()))
    assert ["behind the last vehicle" in each.warnings for each in (smeared, sharp)] == [True, False]
    # The last car's exit is a kink in the counts, which only more output times can place.
    assert 0 <= sharp.travel_time[0, 0] - 1.8 / 0.8 < sharp.t[1]
    assert "output times are too few" in sharp.warnings


def test_cars_that_do_not_arrive_leave_unknown_what_they_would_decide():
    values = np.where(np.arange(100) < 90, np.arange(100.0), np.nan)[:, None]
    mean, median, high = mean_and_percentiles(values, np.full(100, 0.01), (0.5, 0.95))[:, 0]
    assert (np.isnan(mean), median, np.isnan(high)) == (True, pytest.approx(49.5), True)


def test_the_command_refuses_a_file_that_cannot_hold_them(cli):
    status, _, error = cli("solve", "shock", "--realisations", "--out", "a.csv")
    assert (status, ".nc" in error) == (2, True)
