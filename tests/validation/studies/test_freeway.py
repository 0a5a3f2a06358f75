"""The default model on US-101, through the commands, and the checks of the campaign on its scores."""

from functools import partial

import pandas as pd
import pytest
from trafficuq.cases import load_case
from trafficuq.methods import Galerkin, solve
from trafficuq.reports.roads.section import roads
from trafficuq.reports.roads.words import headline, verdict_on
from trafficuq.validation import Findings, calibrate, validate
from trafficuq.validation.campaigns.campaign_file import load_campaign
from trafficuq.validation.execution.jobs import Results
from trafficuq.validation.studies import freeway
from trafficuq.validation.studies.freeway import checks_of


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return calibrate("us101-0805", cells=38).save(tmp_path_factory.mktemp("us101") / "fitted.toml")[0]


def test_triangular_arz_predicts_another_recording_and_a_wrong_wave_speed_does_not(fitted):
    case = load_case(fitted)
    assert "free_speed" in case.calibration.undetermined
    assert [check.status for check in checks_of(validate(case, "us101-0820", samples=64).findings)] == ["pass"] * 4
    wrong = validate(case.changed({"model.wave_speed": 16}), "us101-0820", samples=16).findings
    assert Findings(checks_of(wrong)).failed


def test_a_loss_is_said_plainly_and_the_prediction_outlives_a_redrawing(fitted, cli, tmp_path):
    status, output, _ = cli("validate", fitted, "us101-0750", "--samples", 16, "--out", "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert status == 0 and all("loses to plain interpolation" in text for text in (output, page))
    assert page.count("<img") == 3 and "Federal Highway Administration" in page
    assert cli("report", "out")[0] == 0
    prediction = pd.read_csv(tmp_path / "out" / "tables" / "prediction.csv")
    parts = [f"{name}_{part}" for name in ("density", "velocity") for part in ("mean", "q025", "q975")]
    assert (list(prediction), len(prediction)) == (["t", "x", *parts], 1640)


def test_solve_runs_the_fitted_case(fitted):
    result = solve(load_case(fitted), Galerkin(K=7), cells=20)
    assert 15 < result.density_mean.min() < result.density_mean.max() < 120 and result.density_std[-1].min() > 0.1


def test_the_campaign_fits_on_one_recording_and_judges_on_the_others(monkeypatch):
    assert [plan.entry.study for plan in load_campaign("freeway").plans] == ["freeway"]
    monkeypatch.setattr(freeway, "MODELS", [("lwr", "greenshields")])
    monkeypatch.setattr(freeway, "calibrate", partial(calibrate, cells=10))
    monkeypatch.setattr(freeway, "validate", partial(validate, samples=2))
    study = freeway.freeway()
    with pytest.raises(StopIteration) as end:
        study.send(Results({name: job.run() for name, job in next(study).items()}, {}))
    summary = roads(end.value.value, {}).summary.frame
    assert list(summary) == ["model", "us101-0820", "us101-0750", "us101-0805 (fitted)"]
    assert summary.iloc[0].tolist() == ["plain interpolation", "10.36, 7.27", "6.98, 6.48", "8.49, 7.31"]


def test_a_bad_destination_is_refused_before_the_fit(cli):
    status, _, errors = cli("calibrate", "us101-0805", "--out", "fitted.csv")
    assert status == 2 and "must end in .toml" in errors


def test_the_headline_chooses_its_model_without_the_fields_that_judge_it():
    rows = [
        {"field": field, "fitted_on_it": field == "a", "model": model, "equilibrium": "triangular", "quantity": name}
        | {"unit": "", "mae": error, "mae_ratio": error, "interpolation_mae": 1.0, "coverage": 0.5, "points": 9}
        for field, model, error in (("a", "arz", 0.5), ("a", "lwr", 0.6), ("b", "arz", 1.5), ("b", "lwr", 1.1))
        for name in ("density", "speed")
    ]
    text = headline(pd.DataFrame(rows))
    assert text.startswith("On b, ARZ with the triangular diagram has") and "It loses to plain interpolation" in text
    assert "too narrow" in text and "None of the 2 models" in text


def test_the_verdict_names_each_rival_and_each_quantity_where_they_differ():
    labels = {"field": "a", "fitted_on_it": False, "model": "arz", "equilibrium": "triangular", "unit": "u"}
    errors = {
        "mae": [2, 2],
        "interpolation_mae": [3, 4],
        "smoothing_mae": [2.5, 1.99],
        "causal_smoothing_mae": [2.03, 2],
    }
    text = verdict_on(pd.DataFrame(labels | errors | {"quantity": ["density", "speed"], "coverage": 0.9, "points": 9}))
    assert (
        "It beats plain interpolation (3 and 4). It beats adaptive smoothing (2.5 and 1.99) in density, and loses to "
        "it in speed. It is no better than causal smoothing (2.03 and 2)."
    ) in text
