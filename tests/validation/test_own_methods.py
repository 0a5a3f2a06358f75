import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, statuses
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Exact, SolveError, save_result, solve
from trafficuq.validation import run_campaign, score

SHOCK = load_case("shock")


def test_the_example_takes_part_in_every_study(tmp_path):
    findings = run_campaign(ROOT / "examples/own-method.toml", tmp_path)
    assert not findings.failed
    assert statuses(findings, "nxi/shock/arz/antithetic") == {"pass"}
    for table in ("errors", "work_precision"):
        assert "antithetic" in set(findings.table(table).method)
    assert set(findings.table("orders").query("family == 'antithetic'").study) == {"nxi", "dx"}
    assert len((ROOT / "examples/antithetic.py").read_text().splitlines()) < 50


def test_a_bare_method_and_a_crashing_one(tmp_path):
    (tmp_path / "bare_methods.py").write_text(
        "import numpy as np\n"
        "class Median:\n"
        "    def solve(self, problem): return {'density_mean': problem.simulate([[0.5]]).density[0]}\n"
        "class Crash:\n"
        "    def solve(self, problem): return 1 / 0\n"
    )
    (tmp_path / "c.toml").write_text(
        'cases = ["rarefaction"]\ncells = 10\nmethods = ["bare_methods:Median", "bare_methods.Crash"]\n'
        'studies = ["compare", "nxi", "dx", "work-precision"]\nbudget = 0.001'
    )
    findings = run_campaign(tmp_path / "c.toml", tmp_path / "out")
    assert {check.measured for check in findings.checks if check.name.startswith("solve/")} == {
        "ZeroDivisionError: division by zero"
    }
    assert findings.table("errors").quantity.tolist() == ["density_mean"]
    assert set(findings.table("work_precision").method) == {"Median"}
    assert run_campaign(tmp_path / "c.toml", tmp_path / "out").about["solves"]["computed"] == 0
    with (tmp_path / "bare_methods.py").open("a") as source:
        source.write("# edited\n")
    assert run_campaign(tmp_path / "c.toml", tmp_path / "out").about["solves"]["computed"] > 0


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "must return a mapping"),
        ({"density_mean": np.ones(4)}, "has shape"),
        ({"density_mean": np.full((3, 4), np.nan)}, "density_mean is nan"),
        ({"density_mean": np.ones((3, 4)), "density_sd": 1}, "Did you mean 'density_std'"),
    ],
)
def test_wrong_answers_are_refused(answer, message):
    with pytest.raises(SolveError, match=message):
        solve(SHOCK, type("Wrong", (), {"solve": lambda self, problem: answer})(), cells=4)


def test_score_gives_the_errors_that_a_campaign_gives(tmp_path):
    (tmp_path / "c.toml").write_text('cases = ["shock"]\ncells = 30\nmethods = ["galerkin"]')
    expected = run_campaign(tmp_path / "c.toml", tmp_path / "out").table("errors")
    save_result(solve(SHOCK, cells=30), tmp_path / "mine.csv")
    found = score(SHOCK, tmp_path / "mine.csv").table("errors").query("t == 1")
    np.testing.assert_allclose(found[["L1", "L2", "Linf"]], expected[["L1", "L2", "Linf"]], rtol=1e-9)


def test_score_takes_an_uneven_grid_with_one_column_from_a_spreadsheet(tmp_path):
    x = 2 * np.linspace(0, 1, 60) ** 1.5
    exact = solve(SHOCK, Exact(samples=2048), cells=1000, times=[1]).density_mean[0]
    table = pd.DataFrame({"Density Mean": np.interp(x, exact.x, exact) + 0.01, "X": x, "other": 1})
    table[::-1].to_csv(tmp_path / "a.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    (row,) = score(SHOCK, tmp_path / "a.csv").rows["errors"]
    assert (row["L1"], row["Linf"]) == pytest.approx((0.02, 0.01), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,rho\n0.5,1\n1.5,1", "none of the result columns"),
        ("t,x,density_mean\n1,0.5,1\n2,1.5,1", "row 3: t = 2 is outside"),
        ("x,density_mean\n0.1,1\n0.2,1", "does not cover the road"),
        ("x,density_mean\n0.5,1\n0.5,1", "row 3: .* is repeated"),
    ],
)
def test_score_refuses_what_it_cannot_place(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        score(SHOCK, tmp_path / "a.csv")
