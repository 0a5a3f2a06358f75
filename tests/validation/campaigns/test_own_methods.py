import numpy as np
import pytest
from helpers import ROOT, statuses
from trafficuq.cases import load_case
from trafficuq.methods import SolveError, solve
from trafficuq.validation import run_campaign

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
        'cases = ["steady"]\ncells = 10\nmethods = ["bare_methods:Median", "bare_methods.Crash"]\n'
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
