"""Work shared with other processes."""

import subprocess
import sys

import psutil
import pytest
import xarray as xr
from trafficuq.cases import load_case
from trafficuq.methods import MonteCarlo
from trafficuq.methods.parallel import resources
from trafficuq.methods.problem import Problem
from trafficuq.validation.execution import local_executor
from trafficuq.validation.execution.jobs import Job, solving
from trafficuq.validation.execution.process_pool import side_by_side

# The script has no __main__ guard. Its own process waits until the other has taken a piece that makes it fail, one that
# cannot be sent, a good one, and one that kills it.
SCRIPT = """
from pathlib import Path
from pieces import work
from trafficuq.methods.parallel import resources
from trafficuq.validation.execution.process_pool import side_by_side
print("started")
pieces = ["wait", "fail", (each for each in ()), "good", "die"]
with resources(threads=2):
    print(*sorted(outcome for _, outcome in side_by_side(work, pieces, 1)))
"""
PIECES = """
import multiprocessing, os, time
from pathlib import Path
def work(piece):
    where = "there" if multiprocessing.parent_process() else "here"
    if where == "there":
        assert piece != "fail"
        if piece == "die":
            Path("died").touch()
            os._exit(1)
    while piece == "wait" and not Path("died").exists():
        time.sleep(0.05)
    return f"{piece if isinstance(piece, str) else 'unsent'}-{where}"
"""


def test_a_script_without_a_guard_runs_once_and_loses_no_piece(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "pieces.py").write_text(PIECES)
    output = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True, timeout=120)
    assert output.split() == ["started", "die-here", "fail-here", "good-there", "unsent-here", "wait-here"]


def test_an_error_or_ctrl_c_is_raised_here_and_no_process_is_left():
    with resources(threads=2), pytest.raises(ValueError, match="two"):
        list(side_by_side(int, ["1", "two", "3"], 1))
    with resources(threads=2), pytest.raises(KeyboardInterrupt):
        for _ in side_by_side(int, ["1", "2", "3"], 1):
            raise KeyboardInterrupt
    assert not [each for each in psutil.Process().children() if "popen_loky_posix" in " ".join(each.cmdline())]


def test_only_small_untimed_solves_and_auxiliary_jobs_run_side_by_side(monkeypatch):
    shared = []

    def recording(function, jobs, least_each):
        shared.extend(jobs)
        return ((job, function(job)) for job in jobs)

    monkeypatch.setattr(local_executor, "_JOBS_FOR_A_PROCESS", 1)
    monkeypatch.setattr(local_executor, "side_by_side", recording)
    problem = Problem(load_case("shock"), cells=10)
    small = [solving(problem, MonteCarlo(samples=300, seed=seed)) for seed in (0, 1)]
    timed = solving(problem, MonteCarlo(samples=300), timed=True)
    auxiliary = Job(xr.Dataset, (), "a reference")
    with resources(threads=2):
        results = {job.key: result for job, result in local_executor.run_here([*small, timed, auxiliary])}
    assert shared == [auxiliary, *small]
    assert (results[small[0].key].threads, results[timed.key].threads) == (1, 2)
    xr.testing.assert_equal(results[small[0].key], results[timed.key])
    assert not solving(problem, MonteCarlo(samples=10**7)).is_small
