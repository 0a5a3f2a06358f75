"""A user's deterministic solver among a campaign's schemes."""

import pytest
from distributed import LocalCluster
from trafficuq.cases import InputError
from trafficuq.validation import run_campaign

# One step of any length: the exact solution of a constant state.
SOLVER = """
import numpy as np

def solve(task):
    settled, memory = 1 - task.density, np.exp(-RATE * task.final_time / task.epsilon)
    return {"density": task.density, "velocity": settled + (task.velocity - settled) * memory}

RATE = """
CASE = """
model = { epsilon = 1.0 }
initial = { shape = "constant", density = { uniform = [0.2, 0.4] }, velocity = 0.1 }
"""
CAMPAIGN = """
cases = ["relaxing.toml"]
cells = 4
schemes = [{ solver = "settling.py:solve" }]
methods = [{ method = "monte-carlo", samples = 8 }, { method = "collocation", nodes = 2 }, "galerkin"]
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "relaxing.toml").write_text(CASE)

    def run(rate=1, campaign=CAMPAIGN, **settings):
        (tmp_path / "settling.py").write_text(f"{SOLVER}{rate}")
        (tmp_path / "c.toml").write_text(campaign)
        return run_campaign(tmp_path / "c.toml", tmp_path / "out", **settings)

    return run


def test_it_is_judged_by_no_kernel(run):
    right = run()
    assert not right.failed
    assert {check.against for check in right.checks} == {"", "exact solution", "invariant", "same solver"}
    assert any("intrusive" in str(check.measured) for check in right.checks)


def test_its_runs_are_shared_out_on_a_cluster_and_are_stored_until_an_edit(run):
    campaign = CAMPAIGN + 'studies = ["diagram", "work-precision"]'
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", protocol="tcp://", **options) as cluster:
        found = run(campaign=campaign, scheduler=cluster.scheduler_address)
        tasks = {str(entry[0]).partition("-")[0] for entry in cluster.scheduler.transition_log}
    assert tasks >= {"simulate_span", "_advanced"}
    assert "work-precision/settling:solve" in {check.name for check in found.checks if check.status == "skip"}
    assert run(campaign=campaign).about["solves"]["reused"] == 2
    assert run(rate=2, campaign=campaign).about["solves"]["reused"] == 0


@pytest.mark.parametrize(
    ("schemes", "message"),
    [
        ('{ solver = "settling.py:solve", point = true }', "Did you mean 'points'"),
        ('{ solver = "settling.py:solve" }, { solver = "settling.py:solve", points = true }', "Give one a name"),
        ('"settling.py:solve"', "Your own is"),
    ],
)
def test_a_wrong_entry_is_refused_before_anything_runs(run, schemes, message):
    with pytest.raises(InputError, match=message):
        run(campaign=f'cases = ["shock"]\nschemes = [{schemes}]')
