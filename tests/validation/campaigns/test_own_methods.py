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


LEVEL = """
import numpy as np
from level_helper import OFFSET

class Level:
    def solve(self, problem):
        return {"density_mean": np.full((len(problem.t), problem.cells), OFFSET + VALUE)}

VALUE = """


def level_found(folder, name, value, offset=0.0):
    """What a campaign in `folder` stores for a class that returns `offset + value`, each from a file of its own."""
    folder.mkdir(exist_ok=True)
    (folder / "own.py").write_text(f"{LEVEL}{value}")
    (folder / "level_helper.py").write_text(f"OFFSET = {offset}")
    (folder / "c.toml").write_text(f'cases = ["steady"]\ncells = 2\nmethods = [{{ import = "{name}" }}]')
    profiles = run_campaign(folder / "c.toml", folder / "out").table("profiles")
    return profiles.query("method == 'Level'").density_mean.mean()


@pytest.mark.parametrize("name", ["own:Level", "own.Level", "own.py:Level"])
def test_the_code_that_runs_is_the_code_on_the_disk(tmp_path, name):
    first, second = tmp_path / "first", tmp_path / "second"
    assert level_found(first, name, 0.1) == pytest.approx(0.1)
    assert level_found(first, name, 0.2) == pytest.approx(0.2)
    assert level_found(first, name, 0.2, offset=0.1) == pytest.approx(0.3)
    assert level_found(second, name, 0.4, offset=0.2) == pytest.approx(0.6)
    assert level_found(first, name, 0.1, offset=0.4) == pytest.approx(0.5)
