import re
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr
from trafficuq.methods import Galerkin, SolveError


def test_a_campaign_and_its_redrawing(cli, tmp_path):
    (tmp_path / "c.toml").write_text('cases = ["steady"]\ncells = 4\nmethods = ["galerkin", "collocation"]')
    status, output, _ = cli("run", "c.toml", "--out", "r")
    assert (status, "0 failed" in output) == (0, True)
    checks = pd.read_csv(tmp_path / "r/checks.csv")
    assert (list(checks), set(checks.status)) == (["name", "measured", "expected", "status"], {"pass"})
    assert pd.read_csv(tmp_path / "r/tables/timings.csv").method.tolist() == ["galerkin haar", "collocation", "exact"]
    page = (tmp_path / "r/report.html").read_bytes()
    assert page.index(b"Findings") < page.index(b"Contents") < page.index(b"<figure>")
    (tmp_path / "r/report.html").unlink()
    assert cli("report", "r")[0] == 0
    assert (tmp_path / "r/report.html").read_bytes() == page


def test_solve_then_score(cli, tmp_path):
    status, output, _ = cli(
        "solve", "shock", "--method", "monte-carlo", "--samples", 64, "--cells", 10, "--out", "a/r.csv"
    )
    assert (status, "standard error" in output, len(pd.read_csv(tmp_path / "a/r.csv"))) == (0, True, 30)
    status, output, _ = cli("score", "shock", "a/r.csv", "--out", "scored")
    assert (status, "density_q975" in output) == (0, True)
    assert "<figure>" in (tmp_path / "scored/report.html").read_text(encoding="utf-8")


def test_errors_are_shown_as_road_averages_and_stored_as_integrals(cli, tmp_path):
    (tmp_path / "long.toml").write_text('[road]\nend = 9\n[initial]\nshape = "constant"\ndensity = 0.3')
    x = [0.45 + 0.9 * cell for cell in range(10)]
    pd.DataFrame({"t": 1.0, "x": x, "density_mean": 0.3 + 0.011}).to_csv(tmp_path / "own.csv", index=False)
    _, output, _ = cli("score", "long.toml", "own.csv", "--out", "scored")
    assert re.search(r"density_mean\W+0\.011\W+0\.011\W+0\.011", output)
    page = (tmp_path / "scored/report.html").read_text(encoding="utf-8")
    assert "The road-averaged error of the mean density is 0.011 " in page
    stored = pd.read_csv(tmp_path / "scored/tables/errors.csv").iloc[0]
    assert [stored.L1, stored.L2, stored.road_length] == pytest.approx([0.099, 0.033, 9])


def test_the_modes_of_g(cli, tmp_path):
    assert cli("solve", "shock", "--model", "bgk", "--K", 3, "--keep-g", "--cells", 10, "--out", "g.nc")[0] == 0
    result = xr.load_dataset(tmp_path / "g.nc")
    xr.testing.assert_allclose(result.g_modes.sum("w"), result.density_modes)


def test_converge_prints_orders(cli):
    status, output, _ = cli("converge", "rarefaction", "--in", "K", "--K", 31, "--cells", 20)
    assert (status, "fitted order: 1.0" in output, "4 passed" in output) == (0, True, True)


@pytest.mark.parametrize(("basis", "status", "text"), [("haar", 0, "stays hyperbolic"), ("legendre", 1, "first lost")])
def test_hyperbolicity(cli, basis, status, text):
    found, output, _ = cli("hyperbolicity", "shock", "--basis", basis, "--K", 4)
    assert (found, text in output) == (status, True)


def test_list(cli):
    status, output, _ = cli("list")
    assert status == 0
    assert all(name in output for name in ("rarefaction", "paper", "mlmc"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve shok", "Did you mean 'shock'?"),
        ("solve shock --samples 5", "samples = 5 does not apply to method galerkin"),
        ("solve shock --method exact --dt 0.01", "dt does not apply"),
        ("solve shock --dt 0.5", "breaks the CFL condition"),
        ("solve shock --scheme muscl --cfl 0.9", "at most 0.5"),
        ("solve shock --cells 0", "cells = 0"),
        ("solve shock --K -1", "K = -1"),
        ("solve shock --time 2", "must increase within"),
        ("solve shock --w-nodes 5", "applies to model bgk"),
        ("solve shock --out r.txt", "must end in .csv or .nc"),
        ("solve shock --cells 1000000000000", "too large"),
        ("converge shock --in dx --cells 1000000000000", "too large"),
        ("converge shock --in K --dt 0.5", "breaks the CFL condition"),
        ("hyperbolicity shock --K 1000000", "too large"),
        ("hyperbolicity shock --method qmc", "only a Galerkin system"),
        ("converge shock --in dx --level 0 --level 100", "levels = 0"),
        ("report nowhere", "does not exist"),
        ("score shock nothing.csv", "cannot read"),
        ("run quick --workers 0", "workers = 0"),
    ],
)
def test_bad_input_exits_2_with_the_cause(cli, command, message):
    status, _, errors = cli(*command.split())
    assert (status, message in errors) == (2, True), errors


def test_a_failed_solve_exits_1(cli, monkeypatch, tmp_path):
    def fail(self, problem):
        raise SolveError("it turned negative")

    monkeypatch.setattr(Galerkin, "run", fail)
    assert cli("solve", "shock")[::2] == (1, "the solve failed: it turned negative\n")
    (tmp_path / "c.toml").write_text('cases = ["shock"]\ncells = 4\nmethods = ["galerkin"]')
    assert cli("run", "c.toml")[0] == 1
    assert "it turned negative" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


def test_running_out_of_memory_is_named(cli, monkeypatch):
    def fail(self, problem):
        raise MemoryError

    monkeypatch.setattr(Galerkin, "run", fail)
    assert cli("solve", "shock")[::2] == (1, "the solve failed: out of memory.\n")


@pytest.mark.parametrize(
    ("package", "slow"), [("cli", {"numpy", "pydantic", "rich"}), ("validation", {"scipy.stats", "scipy.signal"})]
)
def test_help_and_workers_start_without_the_libraries_that_they_do_not_need(package, slow):
    script = f"import sys, trafficuq.{package}; print(*{slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
