import re

import pandas as pd
import pytest
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Galerkin, MonteCarlo
from trafficuq.methods.problem import Problem
from trafficuq.reports import write_report
from trafficuq.reports.content import file_stem
from trafficuq.validation import Check, Findings, run_campaign
from trafficuq.validation.execution import jobs
from trafficuq.validation.execution import scheduler as runner
from trafficuq.validation.studies import sensitivity
from trafficuq.validation.studies.hierarchy import dispersion, model_limits
from trafficuq.validation.studies.paper import steady_state, waves
from trafficuq.validation.studies.work_precision import study

NAME = r"=<script>x</script> $\bad{$ & 50% ../{{7*7}}"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a.toml").write_text(f"name = '{NAME}'\n[initial]\nshape = 'constant'\ndensity = 0.3")
    (tmp_path / "c.toml").write_text(
        f"cases = ['a.toml']\ncells = 4\nmethods = [{{ method = 'qmc', name = '_{NAME}' }}]"
    )
    run_campaign(tmp_path / "c.toml", tmp_path / "out")
    return tmp_path / "out"


def test_users_names_stay_text_and_nothing_is_solved(folder, monkeypatch):
    monkeypatch.setattr(jobs.Job, "run", None)
    write_report(folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;x&lt;/script&gt; $\\bad{$ &amp; 50% ../{{7*7}}" in page
    assert set(pd.read_csv(folder / "tables/errors.csv").case) == {f"'{NAME}"}
    assert sorted(path.suffix for path in (folder / "figures").glob("compare-*")) == [".pdf", ".png"]
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))


def test_file_names_are_safe_and_distinct():
    stems = {file_stem(name) for name in ("a/b", "a b", "a-b", "A-b", "../" * 100)}
    assert len(stems) == 5
    assert all(re.fullmatch(r"[a-z0-9_-]{1,90}", stem) for stem in stems)


def test_the_folder_never_loses_the_users_files(folder):
    (folder / "figures").mkdir()
    for name in ("report.html", "notes.txt", "figures/mine.png"):
        (folder / name).write_text(name)
    assert write_report(folder) == [folder / "report.kept-1.html"]
    assert write_report(folder) == []
    (folder / "tables/errors.csv").write_text("edited")
    write_report(folder, Findings([Check("a/b", 2.0, "≤ 1", "fail")], about={"versions": {}, "solves": {}}))
    kept = [(folder / name).read_text() for name in ("report.kept-1.html", "notes.txt", "tables/errors.csv")]
    assert kept == ["report.html", "notes.txt", "edited"]
    assert [path.name for path in (folder / "figures").iterdir()] == ["mine.png"]
    assert "0 passed, 1 failed" in (folder / "report.html").read_text(encoding="utf-8")


def test_every_other_section_draws(tmp_path, monkeypatch):
    monkeypatch.setattr("trafficuq.reports.page.render", lambda plot: plot.draw() and (b"", b""))  # saving is slow
    methods = {"galerkin haar": Galerkin(K=3), "monte-carlo": MonteCarlo(samples=64), "mine": Collocation(nodes=3)}
    problem = Problem(load_case("three-inputs"), cells=10)
    studies = [
        *(study(problem, methods, 0.002) for study in (study.work_precision, study.by_dimension)),
        sensitivity.sensitivity(problem, methods),
        model_limits.to_lwr("arz"),
        model_limits.bgk_to_arz("smooth", load_case("ring"), 1),
        *(study() for study in (dispersion.linearised, steady_state.steady_state, waves.waves)),
    ]
    write_report(tmp_path, runner.run_studies(("", study) for study in studies))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == len(list((tmp_path / "figures").glob("*.pdf"))) == 14
    assert not re.search(r"\bnan\b", re.sub(r'"data:[^"]*"', "", page))
