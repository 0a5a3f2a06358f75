"""Programs as people wrap and write them: none may give a wrong number in silence."""

import itertools
import json
import os
import pickle
import shlex
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
from helpers import constant, uniform
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Collocation, SolveError, SolveWarning, solve
from trafficuq.methods.external.command import Command
from trafficuq.methods.external.function import Function
from trafficuq.methods.external.scheme import ExternalScheme
from trafficuq.methods.external.solver import SolverFailure, Task
from trafficuq.validation import run_campaign

RHO = np.array([0.25, 0.5])
TASK, CASE = Task(RHO, 1 - RHO, RHO), constant(uniform(0.2, 0.6))
SETTINGS = {"cells": 4, "times": [1.0]}


def writing(folder, text):
    (folder / "answer").write_text(text)
    return Command("sh -c 'cp answer $1' {initial} {out}", folder)


@pytest.mark.parametrize(
    "text",
    [
        "density velocity\n# t = 1.0\n0.25 0.75\n0.5 0.5\n",
        "# density velocity\n0.25 0.75\n0.5 0.5\n# 120 steps\n",
        " density velocity other\n  2.5E-01  7.5E-01 0\n  5.0E-01  5.0E-01 9.9-121\n",
        "% density velocity\n0.25 0.75\n0.5 0.5\n",
        '"density" "velocity"\n"1" 0.25 0.75\n"2" 0.5 0.5\n',
        "# density,velocity\n2.5e-01 7.5e-01\n5.0e-01 5.0e-01\n",
        "# density velocity\n0.25\t0.75\n0.5\t0.5\n",
        *(f"rho,{name}\n0.25,0.75\n0.5,0.5\n" for name in ("v", "u", "speed")),
        "x,density,velocity\n1.5,0.5,0.5\n0.5,0.25,0.75\n",
    ],
)
def test_an_output_is_read_as_programs_write_it(tmp_path, text):
    assert np.array_equal(writing(tmp_path, text)(TASK)[:2], [RHO, 1 - RHO])


def test_fortran_leaves_out_the_e_of_a_long_exponent(tmp_path):
    assert writing(tmp_path, "density\n0.25\n9.5-121\n")(TASK).density[1] == 9.5e-121


def test_the_time_and_the_columns_that_are_left_are_kept(tmp_path):
    assert writing(tmp_path, "t,density,vel\n0.9,0.25,1\n0.9,0.5,1\n")(TASK)[1:] == (None, 0.9, ("vel",))
    answer = Function(lambda problem: {"rho": RHO, "speed": RHO, "u": np.ones((2, 2)), "time": 0.9})(TASK)
    assert (answer.velocity.tolist(), *answer[2:]) == (RHO.tolist(), 0.9, ("u",))


def test_a_function_may_give_its_edges_and_all_its_times():
    answer = Function(lambda problem: {"density": RHO[::-1], "x": [2, 1, 0], "t": [0, 0.4, 0.9]})(TASK)
    assert (answer.density.tolist(), answer.time) == (RHO.tolist(), 0.9)


@pytest.mark.parametrize(
    ("text", "cause"), [("x,density\n0,0.2\n1,0.2\n", "another grid"), ("t,density\n0,0.2\n0,0.2\n", "its time is 0")]
)
def test_another_grid_or_time_is_refused(tmp_path, monkeypatch, text, cause):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(SolverFailure, match=cause):
        writing(tmp_path, text)(TASK)


def test_a_command_line_keeps_its_words(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/somebody")
    (script := tmp_path / "mine").write_text('echo "$VAR" "$@" > told; cp "${12}" "${13}"')  # it has no #! line
    script.chmod(0o755)
    Command(r"VAR=1 ./mine c{1} ~/data C:\data\a.txt {{print}} {problem}", tmp_path)(TASK)
    told = (tmp_path / "told").read_text().split()
    assert " ".join(told[:3] + told[4:-2]) == "1 c{1} /home/somebody/data {print} 2 0.0 2.0 1.0 1.0 inf outflow"


@pytest.mark.parametrize(
    ("text", "mode", "cause"),
    [(b"#!/bin/sh\r\n", 0o755, "CRLF"), (b"#!/bin/sh\n", 0o644, r"chmod \+x"), (b"#!/absent\n", 0o755, "'/absent'")],
)
def test_a_script_that_cannot_start_gets_the_true_cause(tmp_path, text, mode, cause):
    (tmp_path / "mine").write_bytes(text)
    (tmp_path / "mine").chmod(mode)
    with pytest.raises(InputError, match=cause):
        Command("./mine {problem}", tmp_path)


def test_a_windows_path_is_not_mangled():
    with pytest.raises(InputError, match=r"C:\\solvers\\mine.exe"):
        Command(r"C:\solvers\mine.exe {problem}")


def with_shared_state(problem, shared={}):  # noqa: B006
    shared["density"] = problem.density
    time.sleep(0.005)
    return {"density": shared["density"], "velocity": 1 - shared["density"]}


def test_runs_go_one_at_a_time_unless_more_are_asked_for():
    result = solve(CASE, Collocation(nodes=16), solver=with_shared_state, **SETTINGS)
    np.testing.assert_allclose(result.density_std, 0.4 / 12**0.5)


def disturbed_in_pairs(pairs, is_victim_slower):
    """A solver whose first runs go in so many pairs. The run of lower density reads the other's, whichever is first."""
    shared, calls, both = {}, itertools.count(), threading.Barrier(2, timeout=60)

    def solver(problem):
        density = problem.density
        if next(calls) < 2 * pairs:
            shared[both.wait()] = density
            both.wait()
            density = max(shared.values(), key=np.sum)
        time.sleep(0.002 * ((density is not problem.density) == is_victim_slower))
        return {"density": density, "velocity": 1 - density}

    return solver


@pytest.mark.parametrize("is_victim_slower", [False, True])
@pytest.mark.parametrize(
    ("nodes", "times", "pairs"),
    [(16, 1, 8), (64, 1, 32), (5, 24, 24), (128, 1, 32)],
    ids=["in step", "in step for long", "the last batch goes on alone", "only the first half"],
)
def test_runs_that_disturb_each_other_stop_the_solve(nodes, times, pairs, is_victim_slower):
    solver, times = disturbed_in_pairs(pairs, is_victim_slower), np.linspace(1, 0, times, endpoint=False)[::-1]
    with pytest.raises(SolveError, match="disturb each other"):
        solve(CASE, Collocation(nodes=nodes), solver=solver, threads=2, cells=4, times=times)


def test_a_solver_that_is_random_by_design_is_reported():
    def noisy(problem):
        return {"density": problem.density + 1e-3 * np.random.default_rng().random(problem.cells)}

    with pytest.warns(SolveWarning, match="random by design"):
        solve(CASE, Collocation(nodes=16), solver=noisy, threads=2, **SETTINGS)


@pytest.mark.parametrize(("bad", "cause"), [(np.nan, "NaN"), (1e4, "blew up")])
def test_one_bad_run_is_an_error_that_names_its_inputs(bad, cause):
    def solver(problem):
        return {"density": np.where(problem.density > 0.55, bad, problem.density)}

    with pytest.raises(SolveError, match=rf"(?s){cause}.*realisation: density = 0\.5"):
        solve(CASE, Collocation(nodes=4), solver=solver, **SETTINGS)


def test_no_warning_advises_an_accuracy():
    def smeared(problem):
        return {"density": np.convolve(np.pad(problem.density, 3, "edge"), np.ones(7) / 7, "valid"), "time": 0.99}

    with pytest.warns(SolveWarning):
        result = solve(load_case("shock"), Collocation(nodes=2), solver=smeared, times=[1.0], estimate=True)
    assert "cannot be trusted" in result.warnings
    assert "output times by up to 1.00%" in result.warnings
    assert "accuracy" not in result.warnings


def test_stored_results_are_not_reused_after_an_edit_of_a_file_that_no_digest_covers(tmp_path):
    (tmp_path / "outer.sh").write_text(". ./inner")
    entry = "{ command = 'sh outer.sh {initial} {out}' }"
    (tmp_path / "case.toml").write_text("[initial]\nshape = 'constant'\ndensity = 0.4")
    (tmp_path / "c.toml").write_text(
        f"cases = ['case.toml']\nstudies = ['compare']\nmethods = ['collocation']\nschemes = [{entry}]"
    )
    outcomes = []
    for script in ("cp $1 $2", "cp $1 $2", "awk -F, '{print NR == 1 ? $2 : $2 / 2}' $1 > $2"):
        (tmp_path / "inner").write_text(script)
        findings = run_campaign(tmp_path / "c.toml", tmp_path / "out")
        outcomes.append((findings.about["solves"]["computed"] > 0, findings.failed))
    assert outcomes == [(True, False), (False, False), (True, True)]


def test_a_function_whose_module_holds_a_lock_reaches_another_process(tmp_path):

    (tmp_path / "locked.py").write_text(
        "import ctypes, threading\nlock, library = threading.Lock(), ctypes.CDLL(None)\n"
        "def solve(problem):\n    with lock:\n        return library.abs(-3)\n"
    )
    sent = pickle.dumps(ExternalScheme.of("locked.py:solve", tmp_path))
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).solver.function(None))"
    assert json.loads(subprocess.check_output([sys.executable, "-c", script], input=sent)) == 3


def test_sigterm_ends_the_program(tmp_path):
    command = f"sh -c {shlex.quote('echo $$ > pid.new; mv pid.new pid; exec sleep 60')} {{problem}}"
    arguments = [sys.executable, "-m", "trafficuq.cli", "check", "--command", command]
    with subprocess.Popen(arguments, cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}) as running:
        while running.poll() is None and not (tmp_path / "pid").exists():
            time.sleep(0.02)
        running.send_signal(signal.SIGTERM)
    assert running.returncode == 130
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
