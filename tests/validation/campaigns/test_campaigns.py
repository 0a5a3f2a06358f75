import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Galerkin, SolveError
from trafficuq.reports import write_report
from trafficuq.validation import builtin_campaigns, converge, run_campaign
from trafficuq.validation.campaigns.campaign_file import load_campaign
from trafficuq.validation.campaigns.duplicate_labels import told_apart
from trafficuq.validation.campaigns.registry import studies_of
from trafficuq.validation.campaigns.store import Store
from trafficuq.validation.execution import jobs

CASE = '[initial]\nshape = "constant"\ndensity = { uniform = [0.6, 0.8] }\n'
CAMPAIGN = (
    'cases = ["mine.toml", "shock"]\ncells = 20\nmethods = ["galerkin", "monte-carlo", "qmc"]\nstudies = ["diagram"]'
)


@pytest.fixture
def run(tmp_path):
    (tmp_path / "mine.toml").write_text(CASE)
    (tmp_path / "c.toml").write_text(CAMPAIGN)
    return lambda out="out": run_campaign(tmp_path / "c.toml", tmp_path / out)


def same_numbers(first, second):
    return len(first.table("diagrams")) > 0 and first.table("diagrams").equals(second.table("diagrams"))


@pytest.mark.parametrize("name", builtin_campaigns())
def test_builtin_campaigns_plan_their_jobs(name):
    campaign = load_campaign(name)
    assert told_apart(campaign) == campaign
    studies = [study for plan in campaign.plans for _, study in studies_of(plan)]
    assert sum(len(next(study)) for study in studies[:8]) > 3


def test_only_what_changed_is_recomputed(run, tmp_path, monkeypatch):
    first, second = run(), run()
    total = first.about["solves"]["computed"]
    assert (second.about["solves"]["computed"], second.about["solves"]["reused"]) == (0, total)
    assert same_numbers(first, second)
    (tmp_path / "mine.toml").write_text('description = "only words"\n' + CASE)
    assert run().about["solves"]["computed"] == 0
    (tmp_path / "mine.toml").write_text(CASE.replace("0.8", "0.9"))
    assert run().about["solves"]["computed"] == total / 2
    monkeypatch.setattr(jobs, "solver_version", lambda: "another")
    assert run().about["solves"]["computed"] == total


def test_damaged_files_are_recomputed(run, tmp_path):
    first = run()
    cut, empty, flipped, swapped, *others = sorted((tmp_path / "out/store/solves").iterdir())
    cut.write_bytes(cut.read_bytes()[:-100])
    empty.write_bytes(b"")
    flipped.write_bytes(flipped.read_bytes().replace(b"wall_time", b"wall_tame"))
    shutil.copy(others[0], swapped)
    (tmp_path / "out/store/findings.json").write_text("{")
    again = run()
    assert again.about["solves"]["computed"] == 4
    assert same_numbers(first, again)


def test_a_killed_run_resumes_to_the_same_numbers(run, tmp_path):
    script = (
        "import os; from trafficuq.validation import run_campaign;"
        "run_campaign('c.toml', 'out', progress=lambda done, *_: done == 3 and os.kill(os.getpid(), 9))"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode != 0
    resumed = run()
    assert resumed.about["solves"]["reused"] == 3
    assert same_numbers(resumed, run("fresh"))


def test_one_failure_is_recorded_and_the_rest_go_on(run, monkeypatch):
    def break_on_mine(method, problem, solve=Galerkin.run):
        if problem.case.name == "mine":
            raise SolveError("it turned negative")
        return solve(method, problem)

    monkeypatch.setattr(Galerkin, "run", break_on_mine)
    findings = run()
    (failure,) = [check for check in findings.checks if check.status == "fail"]
    assert (failure.name.startswith("solve/mine"), failure.measured) == (True, "it turned negative")
    assert findings.about["solves"] == {"computed": 5, "reused": 0, "declined or failed": 1}


def test_a_study_that_repeats_another_keeps_its_rows_apart(run, tmp_path):
    entries = ", ".join(
        f'{{ study = "diagram", cells = {cells}, methods = [{{ method = "galerkin", K = {K} }}] }}'
        for cells, K in ((4, 0), (4, 3), (6, 3))
    )
    (tmp_path / "c.toml").write_text(f'cases = ["mine.toml"]\nstudies = [{entries}]')
    spreads = run().table("diagrams").groupby(["case", "grid"]).density_std.max().round(2)
    assert spreads.to_dict() == {
        ("mine", "llf, 4 cells"): 0,
        ("mine (study 2)", "llf, 4 cells"): 0.06,
        ("mine", "llf, 6 cells"): 0.06,
    }


def test_a_diagram_that_is_too_large_is_declined(run, tmp_path):
    (tmp_path / "c.toml").write_text(CAMPAIGN.replace("cells = 20", f"cells = {10**12}"))
    assert {"too large" in check.measured for check in run().checks} == {True}


def test_levels_may_be_an_array():
    found = converge(load_case("steady"), "K", levels=np.array([1, 3]), replicates=np.int64(2), cells=4)
    assert set(found.table("convergence")["size"]) == {2, 4}


def test_labels_are_stored_without_pickles(tmp_path):
    store, result = Store(tmp_path), xr.Dataset(coords={"closure": np.array(["kinetic", "arz"], dtype=object)})
    store.save("key", result)
    assert store.load("key").closure.values.tolist() == ["kinetic", "arz"]


def test_a_newer_store_is_refused(run, tmp_path):
    run()
    (tmp_path / "out/store/trafficuq-store.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="format version 99"):
        run()


def test_a_folder_of_format_1_opens(tmp_path):
    """Never regenerate this folder: it stands for what users have stored."""
    folder = shutil.copytree(ROOT / "tests/validation/format-1", tmp_path / "old")
    write_report(folder)
    assert "galerkin haar" in (folder / "report.html").read_text(encoding="utf-8")
    stored = [Store(folder).load(path.stem) for path in (folder / "store/solves").iterdir()]
    assert {result.sizes["x"] for result in stored} == {4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('case = ["shock"]', "Did you mean 'cases'?"),
        ('studies = ["compare"]', "cases is missing"),
        ('cases = ["shok"]', "Did you mean 'shock'?"),
        ('cases = ["shock"]\nstudies = ["compar"]', "Did you mean 'compare'?"),
        ('cases = ["shock"]\nmethods = [{ method = "qmc", K = 3 }]', "K = 3 does not apply to method qmc"),
        ('cases = ["shock"]\nmethods = [{ method = "qmc", sample = 3 }]', "Did you mean 'samples'?"),
        ('cases = ["shock"]\nmethods = ["qmc", "qmc"]', "listed twice"),
        ('cases = ["shock"]\nmethods = [{ import = "nowhere:Thing" }]', "No module named 'nowhere'"),
        ('cases = ["shock"]\nstudies = [{ study = "dx", levels = [100] }]', "at least two"),
        ('cases = ["shock"]\ndt = 0.01\ncfl = 0.3', "give one of them"),
    ],
)
def test_bad_campaigns_are_refused_before_anything_is_written(run, tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError) as error:
        run()
    assert message in str(error.value)
    assert not (tmp_path / "out").exists()
