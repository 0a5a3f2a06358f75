import numpy as np
import pytest
from made_up_traffic import TRUTH, from_cell_transmission, made_up, with_noise
from trafficuq.cases import InputError, load_case
from trafficuq.cases.detectors import read_field
from trafficuq.methods import Declined, SolveError
from trafficuq.methods.problem import Problem
from trafficuq.validation import calibrate, validate
from trafficuq.validation.calibration import misfit
from trafficuq.validation.calibration.fitted_case import destinations


def saved(table, path):
    table.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def traffic():
    return made_up(entering_speed=76)  # cars that speed up show the relaxation time


@pytest.fixture(scope="module")
def fit(traffic, tmp_path_factory):
    field = saved(with_noise(traffic, seed=0, size=0.6, memory=0.7), tmp_path_factory.mktemp("fit") / "noisy.csv")
    return calibrate(field, cells=36)


def test_known_parameters_are_recovered_within_intervals_that_say_something(fit):
    found = fit.parameters.set_index("parameter")
    assert all(found.q025[name] <= truth <= found.q975[name] for name, truth in TRUTH.items())
    diagram = found.drop("epsilon")
    assert found.determined.all() and (diagram.q975 < 1.4 * diagram.q025).all()


def test_a_long_queue_on_another_freeway_gives_its_parameters(tmp_path):
    """Its length leaves the fit a very narrow valley."""
    found = calibrate(saved(from_cell_transmission(seed=0), tmp_path / "rush.csv"), model="lwr", cells=32).parameters
    truth = [67, 190, 12.5]
    assert found.best.tolist() == pytest.approx(truth, rel=0.04)
    assert (found.q025 < truth).all() and (found.q975 > truth).all() and found.determined.all()


def test_the_band_covers_another_day_only_with_the_models_own_error(fit, traffic, tmp_path):
    field = saved(with_noise(traffic, seed=1, size=0.6, memory=0.7), tmp_path / "next.csv")
    scores = validate(fit.case, field, samples=32).scores
    assert scores.coverage.min() > 0.9 and not scores.fitted_on_it.any()
    assert validate(fit.case.changed({"calibration.error": None}), field, samples=32).scores.coverage.min() < 0.85


def test_the_saved_case_is_the_fitted_one(fit, tmp_path):
    paths = fit.save(tmp_path / "new folder" / 'a "fit".toml')
    case, xi = load_case(paths[0]), np.linspace(0, 1, 9)[:, None]
    assert (case.road, case.initial, case.calibration) == (fit.case.road, fit.case.initial, fit.case.calibration)
    assert all(np.array_equal(case.values(xi)[name], fit.case.values(xi)[name]) for name in TRUTH)


def test_free_flow_says_nothing_of_a_queue(tmp_path):
    fit = calibrate(saved(from_cell_transmission(seed=1, drop=0), tmp_path / "night.csv"), model="lwr", cells=16)
    assert fit.case.calibration.undetermined == ("jam_density", "wave_speed")
    assert fit.parameters.best[0] == pytest.approx(67, rel=0.01)
    assert (fit.parameters.q975 > 3 * fit.parameters.q025).tolist() == [False, True, True]


def test_no_sample_builds_a_queue_that_the_data_lack(tmp_path):
    """The exit is briefly dense, but passes all its flow. A low jam density would close it."""
    table = from_cell_transmission(seed=1, drop=0)
    is_dense = (table.Milepost == table.Milepost.max()) & table["Time (min)"].between(20, 23)
    table.loc[is_dense, "Speed (mph)"] = 18
    samples = calibrate(saved(table, tmp_path / "night.csv"), model="lwr", cells=16, fix={"free_speed": 67}).samples
    flow = table["Flow (veh/h)"][is_dense].median()
    assert (samples.wave_speed * (samples.jam_density - flow / 18)).min() > flow


def test_a_long_field_is_fitted_on_stretches_from_light_traffic_to_dense(traffic, tmp_path, monkeypatch):
    field = read_field(saved(traffic, tmp_path / "long.csv"))
    assert [len(given.t) for given, _, _ in misfit.stretches_of([field], [48])] == [91]
    monkeypatch.setattr(misfit, "_MOST_WORK", 1e3)
    levels = [field.density[start : start + 23].mean() for start in (0, 22, 45, 68)]
    chosen = sorted(measured[0].mean() for _, measured, _ in misfit.stretches_of([field], [48]))
    assert chosen == pytest.approx([min(levels), max(levels)], rel=0.15)


def test_a_field_counts_once():
    with pytest.raises(InputError, match="the same data"):
        calibrate(["us101-0805", "us101-0805"])


@pytest.fixture(scope="module")
def rush(tmp_path_factory):
    table = from_cell_transmission(seed=0)
    return saved(table[table["Time (min)"].between(10, 35)], tmp_path_factory.mktemp("rush") / "rush.csv")


def test_a_parameter_is_held_in_any_unit_and_the_rest_are_fitted(rush, cli):
    options = ["--model", "lwr", "--cells", 16, "--fix", "free_speed=107.826048km/h", "--fix", "jam_density=190"]
    status, output, _ = cli("calibrate", rush, *options)
    model = load_case("fitted.toml").model
    assert (status, model.jam_density, "free_speed = 67 mph, held" in output) == (0, 190, True)
    assert model.free_speed == pytest.approx(67)
    assert model.wave_speed.inverse_cdf(np.array([0.5])) == pytest.approx(12.5, rel=0.04)


@pytest.mark.parametrize(
    ("fix", "message"),
    [
        ({"epsilon": 20}, "epsilon"),
        ({"free_speed": "fast"}, "give a number"),
        ({"free_speed": float("nan")}, "give a number"),
        ({"free_speed": "1,5"}, "no unit of speed"),
        ({"free_speed": "100 s"}, "no unit of speed"),
        ({"free_speed": -3}, "above 0"),
        ({"free_speed": "inf"}, "finite"),
        ({"free_speed": 60, "jam_density": 190, "wave_speed": 12}, "nothing to fit"),
    ],
)
def test_a_bad_value_to_hold_is_refused(rush, fix, message):
    with pytest.raises(InputError, match=message):
        calibrate(rush, model="lwr", fix=fix)


def test_an_interval_holds_its_best_value_at_the_edge_of_the_range(tmp_path):
    field = saved(made_up(entering_speed=76, epsilon=1e5), tmp_path / "unrelaxed.csv")
    fit = calibrate(field, cells=24, fix={name: value for name, value in TRUTH.items() if name != "epsilon"})
    found = fit.parameters.iloc[0]
    assert not found.determined and fit.samples.epsilon.quantile(0.975) < found.best == found.q975


def test_trials_that_break_down_are_passed_over_and_counted(rush, monkeypatch):
    simulate, fastest = Problem.simulate, 16

    def fragile(problem, xi, **options):
        if (problem.case.values(xi)["wave_speed"] > fastest).any():
            raise SolveError("the solution turned non-finite")
        return simulate(problem, xi, **options)

    monkeypatch.setattr(Problem, "simulate", fragile)
    options = {"model": "lwr", "cells": 16, "fix": {"free_speed": 67, "jam_density": 190}}
    fit = calibrate(rush, **options)
    assert fit.parameters.best[2] == pytest.approx(12.5, rel=0.04) and fit.parameters.determined.all()
    assert any("trials could not be solved" in note for note in fit.notes)
    fastest = 0
    with pytest.raises(SolveError, match="no trial of the fit could be solved: the solution turned non-finite"):
        calibrate(rush, **options)


def test_only_a_fits_own_samples_are_replaced(fit, tmp_path):
    case, samples = fit.save(tmp_path / "keep.toml")
    assert fit.save(case) == [case, samples]
    older = case.rename(tmp_path / "monday.toml")  # it still reads keep-samples.csv
    with pytest.raises(InputError, match=r"would replace .*keep-samples\.csv"):
        fit.save(case)
    case.write_text("".join(line for line in older.read_text().splitlines(True) if "SHA-256" not in line))
    assert destinations(case) == (case, samples)  # as the first releases wrote it
    older.replace(case)
    samples.write_text("my own")
    with pytest.raises(InputError, match="would replace"):
        fit.save(case)
    assert samples.read_text() == "my own"


def test_too_much_work_is_refused_at_once(fit, traffic, rush, tmp_path):
    slow = saved(traffic.assign(**{"t (s)": 1000 * traffic["t (s)"]}), tmp_path / "milliseconds.csv")
    for run in (calibrate, lambda field, **options: validate(fit.case, field, **options)):
        with pytest.raises(Declined, match=r"too large.*Lower cells"):
            run(rush, cells=10**6)
        with pytest.raises(InputError, match=r"2\.78 hours apart"):
            run(slow)
    with pytest.raises(Declined, match=r"too large.*samples"):
        validate(fit.case, rush, samples=10**9)
