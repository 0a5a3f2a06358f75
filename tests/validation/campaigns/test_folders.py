"""Mishaps with the output folder: two runs at once, a ~, and a full disk."""

import resource
import subprocess
import sys
from contextlib import contextmanager

import pytest
from trafficuq.cases import InputError, load_case
from trafficuq.methods import solve
from trafficuq.reports import plot_result, write_report
from trafficuq.validation import Check, Findings, run_campaign
from trafficuq.validation.campaigns.store import Store

HOLDER = "import locket, sys; lock = locket.lock_file(sys.argv[1]); lock.acquire(); print(flush=True); input()"
TEXT_ONLY = Findings([Check("a/b", 0.5, "≤ 1", "pass")], about={"versions": {}, "solves": {}})


@pytest.fixture(autouse=True)
def campaign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.toml").write_text('cases = ["shock"]\ncells = 4\nmethods = ["qmc"]\nstudies = ["diagram"]')


@contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_second_run_is_refused_until_the_first_has_ended(cli, tmp_path):
    write_report("out", TEXT_ONLY)
    stored = (tmp_path / "out/store/findings.json").read_bytes()
    command = [sys.executable, "-c", HOLDER, "out/store/lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        refusals = [cli("run", "c.toml", "--out", "out"), cli("report", "out/../out")]
        first.kill()
    assert all(status == 2 and "another run is writing to out" in errors for status, _, errors in refusals)
    assert (tmp_path / "out/store/findings.json").read_bytes() == stored
    assert cli("report", "out")[0] == 0


def test_a_run_holds_its_folder_from_solving_to_drawing(cli, monkeypatch):
    import locket
    from trafficuq import reports

    def between_the_two(folder, *arguments, **options):
        with pytest.raises(locket.LockError):
            locket.lock_file(str((folder / "store/lock").resolve()), timeout=0).acquire()
        return []

    monkeypatch.setattr(reports, "write_report", between_the_two)
    assert "Report: " in cli("run", "c.toml")[1]


def test_a_folder_can_be_checked_without_being_made(tmp_path):
    Store("new/out").check()
    assert not (tmp_path / "new").exists()
    with pytest.raises(InputError, match=r"cannot write to c.toml/out: .*c.toml is no folder"):
        Store("c.toml/out").check()


def test_a_tilde_is_the_home_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    (tmp_path / "c.toml").rename(tmp_path / "home/c.toml")
    (tmp_path / "home/mine.toml").write_text('[initial]\nshape = "constant"\ndensity = 0.3')
    (tmp_path / "home/c.toml").write_text((tmp_path / "home/c.toml").read_text().replace("shock", "~/mine.toml"))
    run_campaign("~/c.toml", "~/solved")
    write_report("~/drawn", TEXT_ONLY)
    status, output, _ = cli("report", "~/drawn")
    assert (status, str(tmp_path / "home/drawn/report.html") in output) == (0, True)
    assert (tmp_path / "home/solved/store/findings.json").exists()
    assert not (tmp_path / "~").exists()


def test_a_full_disk_names_the_picture():
    result = solve(load_case("shock"), cells=4)
    with files_of_at_most(4096), pytest.raises(InputError, match=r"cannot write a\.pdf: File too large"):
        plot_result(result, "a.pdf")


def test_a_full_disk_names_the_file_and_loses_nothing(tmp_path):
    run_campaign("c.toml", "warm")  # numba's cache is not the subject
    with (
        files_of_at_most(500),
        pytest.raises(InputError, match=r"cannot write out/store/solves/\w+\.npz: File too large"),
    ):
        run_campaign("c.toml", "out")
    write_report("out", TEXT_ONLY)
    page = (tmp_path / "out/report.html").read_bytes()
    for size, name in ((30, "store/findings.json"), (2000, "report.html")):
        with files_of_at_most(size), pytest.raises(InputError, match=f"cannot write out/{name}: File too large"):
            write_report("out", TEXT_ONLY)
    assert (tmp_path / "out/report.html").read_bytes() == page
    assert not list(tmp_path.rglob("*.partial"))
    assert write_report("out") == []
