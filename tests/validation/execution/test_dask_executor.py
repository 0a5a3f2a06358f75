"""A real scheduler and two worker processes, all on 127.0.0.1."""

import math
import shutil
import socket
import subprocess
import sys

import pytest
from distributed import Client, Future, LocalCluster
from helpers import ROOT
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Galerkin
from trafficuq.methods.problem import Problem
from trafficuq.validation import run_campaign
from trafficuq.validation.execution import dask_executor, jobs, local_executor

CAMPAIGN = """
cases = ["shock", "synthetic-profile"]
cells = 20
methods = ["galerkin", { method = "monte-carlo", samples = 6000 }, "qmc", "mlmc", "sent_along:Antithetic"]
studies = ["diagram", { study = "compare", cases = ["steady"], cells = 4, methods = ["galerkin"] }]
"""


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    shutil.copy(ROOT / "examples/antithetic.py", folder / "sent_along.py")
    (folder / "c.toml").write_text(CAMPAIGN)
    return folder / "c.toml", run_campaign(folder / "c.toml", folder / "out")


def assert_same(found, expected):
    assert found.checks == expected.checks
    for table in ("diagrams", "profiles", "errors"):
        assert len(found.table(table)) > 0
        assert found.table(table).equals(expected.table(table))


def test_a_killed_worker_changes_nothing(local, tmp_path, monkeypatch):
    """The workers start in an empty folder, so the user's method and table can only come with the tasks."""
    monkeypatch.setattr(dask_executor, "SPLIT_ABOVE", 1e6)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as scheduler:
        address = scheduler.scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
        ]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            progress = lambda done, total, label: done == 5 and workers[0].kill()  # noqa: E731
            findings = run_campaign(local[0], tmp_path / "out", scheduler=address, progress=progress)
            assert (workers[0].wait(10), workers[1].poll()) == (-9, None)
            assert any("_simulate_and_reduce" in str(entry[0]) for entry in scheduler.scheduler.transition_log)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert_same(findings, local[1])


def test_a_local_cluster_gives_the_local_results(local, tmp_path):
    findings = run_campaign(local[0], tmp_path, workers=2)
    assert_same(findings, local[1])
    assert findings.about["threads"] == [1]


def test_a_missing_scheduler_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_executor, "CONNECT_SECONDS", 1)
    with socket.socket() as ours:  # bound but not listening, so nothing else can be there
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run_campaign("quick", tmp_path, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.fixture
def in_process():
    """One worker on a thread of this process, which is quick to start."""
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "memory_limit": "20GB"}
    with LocalCluster(host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0", **options) as scheduler:
        yield scheduler


@pytest.fixture
def small(tmp_path):
    (tmp_path / "c.toml").write_text('cases = ["shock"]\ncells = 8\nmethods = ["monte-carlo", "qmc"]')
    return tmp_path / "c.toml"


@pytest.mark.parametrize("name", ["numpy", "pandas", "xarray", "solver version"])
def test_a_worker_with_other_versions_is_refused(in_process, small, tmp_path, monkeypatch, name):
    assert name in jobs.environment()
    monkeypatch.setattr(dask_executor, "environment", lambda: jobs.environment() | {name: "0.1"})
    with pytest.raises(InputError, match=f"a worker has {name} .*, not 0.1"):
        run_campaign(small, tmp_path / "out", scheduler=in_process.scheduler_address)
    assert not (tmp_path / "out").exists()


def test_a_worker_that_joins_later_is_held_to_the_same_versions(in_process, small, tmp_path, monkeypatch):
    with dask_executor.executor_for(in_process.scheduler_address, None) as executor:
        monkeypatch.setattr(local_executor, "environment", lambda: jobs.environment() | {"numpy": "0.1"})
        with pytest.raises(InputError, match=r"a worker has numpy 0\.1"):
            list(executor([jobs.Job(dict, (), "anything")]))


@pytest.mark.parametrize("split_above", [math.inf, 0])
def test_losing_the_last_worker_is_an_error_that_keeps_what_is_solved(
    in_process, small, tmp_path, monkeypatch, split_above
):
    for name, value in (("WORKER_WAIT_SECONDS", 0.5), ("_POLL_SECONDS", 0.1), ("SPLIT_ABOVE", split_above)):
        monkeypatch.setattr(dask_executor, name, value)
    methods = ", ".join(f'{{ method = "monte-carlo", samples = 8, seed = {seed} }}' for seed in range(20))
    small.write_text(f'cases = ["shock"]\ncells = 8\nmethods = [{methods}]\nstudies = ["diagram"]')

    def progress(done, total, label):
        if done == 3:
            in_process.sync(in_process.workers[0].close)

    with pytest.raises(InputError, match=r"has had no worker for 0\.5 seconds"):
        run_campaign(small, tmp_path / "out", scheduler=in_process.scheduler_address, progress=progress)
    assert run_campaign(small, tmp_path / "out").about["solves"]["reused"] >= 3


def test_losing_the_last_worker_with_a_finished_result_is_an_error(in_process, monkeypatch):
    monkeypatch.setattr(dask_executor, "WORKER_WAIT_SECONDS", 0.5)
    monkeypatch.setattr(dask_executor, "_POLL_SECONDS", 0.1)
    fetch = Future.result

    def too_late(future, timeout=None):
        if worker := in_process.workers.get(0):
            in_process.sync(worker.close)
        return fetch(future, timeout)

    monkeypatch.setattr(Future, "result", too_late)
    with (
        dask_executor.executor_for(in_process.scheduler_address, None) as executor,
        pytest.raises(InputError, match=r"has had no worker for 0\.5 seconds"),
    ):
        list(executor([jobs.Job(dict, (), "anything")]))


def test_a_solve_larger_than_its_worker_is_declined(in_process):
    job = jobs.solving(Problem(load_case("shock"), cells=1000), Galerkin(K=2**14 - 1))
    job.vet()
    in_process.workers[0].memory_manager.memory_pause_fraction = False
    in_process.workers[0].memory_manager.memory_limit = 2**29
    with dask_executor.executor_for(in_process.scheduler_address, None) as executor:
        ((_, refusal),) = executor([job])
    assert "the limits are 0.4 GiB for one worker" in refusal.reason
