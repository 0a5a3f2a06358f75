import numpy as np
import pytest
from made_up_traffic import TRUTH, from_cell_transmission, made_up, with_noise
from trafficuq.cases import InputError, load_case
from trafficuq.cases.detectors import read_field
from trafficuq.validation import calibrate, validate
from trafficuq.validation.calibration import misfit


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
