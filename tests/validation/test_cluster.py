"""A real scheduler and two worker processes, all on 127.0.0.1."""

import shutil
import socket
import subprocess
import sys

import pytest
from distributed import Client, LocalCluster
from helpers import ROOT
from trafficuq.cases import InputError
from trafficuq.validation import cluster, run_campaign

CAMPAIGN = """
cases = ["shock", "synthetic-profile"]
cells = 20
replicates = 4
methods = ["galerkin", { method = "monte-carlo", samples = 6000 }, "qmc", "mlmc", "sent_along:Antithetic"]
studies = ["compare", { study = "nxi", cases = ["shock"], methods = ["qmc"] }]
"""


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    shutil.copy(ROOT / "examples/antithetic.py", folder / "sent_along.py")
    (folder / "c.toml").write_text(CAMPAIGN)
    return folder / "c.toml", run_campaign(folder / "c.toml", folder / "out")


def assert_same(found, expected):
    assert found.checks == expected.checks
    for table in ("profiles", "errors", "convergence"):
        assert found.table(table).equals(expected.table(table))


def test_a_killed_worker_changes_nothing(local, tmp_path, monkeypatch):
    """The workers start in an empty folder, so the user's method and table can only come with the tasks."""
    monkeypatch.setattr(cluster, "SPLIT_ABOVE", 1e6)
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
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as ours:  # bound but not listening, so nothing else can be there
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run_campaign("quick", tmp_path, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_worker_with_other_solvers_is_refused():
    with pytest.raises(RuntimeError, match="solver version"):
        cluster._on_worker("another", str, "")
