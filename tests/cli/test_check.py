"""The guide runs examples/muscl.c through this command too, with and without its bug."""

from pathlib import Path

import pandas as pd
from trafficuq.reports import page

GODUNOV = """
from trafficuq.validation.catalogue.known import CHECKED

def solve(problem):
    if problem.boundary == "periodic" or problem.density.min() != 0.25:
        raise NotImplementedError("only the strong shock")
    return CHECKED["godunov"].solver(problem)
"""


def test_a_solver_that_passes_what_it_takes_exits_with_0_and_has_no_diagnosis(cli, monkeypatch):
    monkeypatch.setattr(page, "render", lambda plot: (bytes(20), b""))  # the guide draws them
    Path("shock_only.py").write_text(GODUNOV)
    status, output, _ = cli("check", "shock_only.py:solve", "--out", "checked")
    assert status == 0
    assert "1 passed, 0 failed, 0 inconclusive, 11 not run" in output
    assert Path("checked/tables/diagnosis.csv").read_text() == "cause,evidence\n"
    assert list(pd.read_csv("checked/checks.csv")) == ["name", "measured", "expected", "status"]
    assert "Signed errors of the density" in Path("checked/report.html").read_text()


def test_the_exit_status_tells_a_crash_from_bad_input_and_from_nothing_run(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert cli("check", "--command", "sh -c 'exit 3' {initial} {out}")[0] == 3
    assert cli("check", "--command", "sh -c 'exit 3' {initial}")[0] == 2
    status, output, _ = cli("check", "--command", "sh -c 'echo no $((1 + 1)); exit 1' {initial} {out}")
    assert status == 1
    assert all(words in output for words in ("exited with status 1", "command: sh -c", "no 2", "initial.csv"))
