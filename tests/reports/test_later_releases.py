"""The folders, fitted cases and results that the releases after the first stored open whole."""

import json
import re
import tarfile

import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT
from trafficuq.cases import load_case
from trafficuq.methods import solve
from trafficuq.reports import page, plot_result, write_report
from trafficuq.validation import validate
from trafficuq.validation.campaigns.store import Store

RELEASED = ROOT / "tests/reports/released"
RELEASES = ("2ab5e97", "0e89390")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for release in RELEASES:
        with tarfile.open(RELEASED / release / "folders.tar.xz") as archive:
            archive.extractall(folder / release, filter="data")
    return folder


@pytest.mark.parametrize(
    ("release", "name", "words"),
    [
        ("2ab5e97", "campaign", "117 passed, 0 failed"),
        ("2ab5e97", "validation", "6.34 veh/km"),
        ("0e89390", "campaign", "73 passed, 0 failed"),
        ("0e89390", "check", "The likeliest cause is shift"),
    ],
)
def test_every_figure_and_table_is_back(stored, monkeypatch, release, name, words):
    def build_only(plot):  # saving is most of the time, and other tests do it
        assert any(axes.has_data() for axes in plot.draw().axes), plot.name
        return b"", b""

    monkeypatch.setattr(page, "render", build_only)
    stored, written = stored / release, (RELEASED / release / "written.txt").read_text("utf-8").splitlines()
    assert write_report(stored / name) == []
    files = [each for each in written if each.startswith(name)]
    assert files and [each for each in files if not (stored / each).exists()] == []
    html = (stored / name / "report.html").read_text(encoding="utf-8")
    assert words in html and not re.search(r"\bnan\b", html)


@pytest.mark.parametrize("release", RELEASES)
def test_stored_solves_load(stored, release):
    stored = stored / release
    solves = [Store(stored / "campaign").load(path.stem) for path in (stored / "campaign/store/solves").iterdir()]
    assert [type(each) for each in solves] == [xr.Dataset] * 5


def test_the_fitted_case_predicts_what_it_did(stored):
    stored = stored / "2ab5e97"
    before = pd.read_csv(stored / "validation/tables/prediction.csv")
    now = validate(stored / "fitted.toml", "us101-0820", samples=16).prediction
    pd.testing.assert_frame_equal(now, before, atol=1e-4, rtol=0, check_dtype=False)  # the members are float32


@pytest.mark.parametrize("release", RELEASES)
def test_a_result_is_drawn_and_solved_again(stored, release):
    before = xr.load_dataset(stored / release / "result.nc")
    assert plot_result(before).axes
    now = solve(load_case(json.loads(before.case)), cells=8)
    for name in before.data_vars:
        xr.testing.assert_allclose(now[name], before[name], atol=1e-12, rtol=0)
