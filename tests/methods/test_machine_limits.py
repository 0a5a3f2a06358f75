"""What a container or a batch job allows, read from made-up cgroup files."""

import math

import psutil
import pytest
from trafficuq.cases import load_case
from trafficuq.methods import Declined, Galerkin, limits, parallel, solve

V1 = "5:cpuset:/\n4:memory:/slurm/job/step\n2:cpu,cpuacct:/slurm/job/step\n0::/\n"


def machine(root, membership, files):
    for name, text in {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n" if name != "proc/self/cgroup" else text)
    return root


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/\n", {"memory.max": 1000}),
        ("0::/a/job/step\n", {"a/job/step/memory.max": "max", "a/job/memory.max": 1000, "a/other/memory.max": 5}),
        (V1, {"memory/slurm/job/memory.limit_in_bytes": 1000, "memory/memory.limit_in_bytes": 2**63 - 4096}),
        ("4:memory:/docker/not:mounted\n", {"memory/memory.limit_in_bytes": 1000}),
    ],
)
def test_the_tightest_memory_limit_counts(tmp_path, membership, files):
    assert limits.machine_memory(machine(tmp_path, membership, files)) == 1000


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/job/step\n", {"job/step/cpu.max": "max 100000", "job/cpu.max": "150000 100000"}, 1.5),
        (V1, {"cpu/slurm/job/cpu.cfs_quota_us": 25000, "cpu/slurm/job/cpu.cfs_period_us": 50000}, 0.5),
        (V1, {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, math.inf),
    ],
)
def test_cpu_quotas(tmp_path, membership, files, quota):
    assert parallel.cpu_quota(machine(tmp_path, membership, files)) == quota


def test_a_system_without_cgroups_has_the_whole_machine(tmp_path):
    assert (limits.machine_memory(tmp_path), parallel.cpu_quota(tmp_path)) == (psutil.virtual_memory().total, math.inf)


@pytest.mark.parametrize(("quota", "threads"), [(0.5, 1), (2.5, 3), (math.inf, 64)])
def test_threads_follow_the_quota_unless_the_user_sets_them(monkeypatch, quota, threads):
    monkeypatch.setattr(parallel, "cpu_quota", lambda: quota)
    monkeypatch.setattr(parallel.config, "NUMBA_NUM_THREADS", 64)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert parallel.thread_count() == threads
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert parallel.thread_count() == 64


def test_a_solve_must_fit_in_its_worker():
    with limits.worker_memory(1e4), pytest.raises(Declined, match="GiB for one worker"):
        solve(load_case("shock"), Galerkin(K=63))
    assert solve(load_case("shock"), Galerkin(K=63)).sizes["x"] == 100
