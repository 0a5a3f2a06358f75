import os
import re
import shlex
import shutil
import signal
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from trafficuq.cases import InputError
from trafficuq.methods import Declined
from trafficuq.methods.external.command import Command
from trafficuq.methods.external.function import Function
from trafficuq.methods.external.loading import load
from trafficuq.methods.external.solver import SolverFailure, Task, TimedOut

RHO = np.array([0.1, 0.2, 1 / 3, 0.4])
TASK = Task(RHO, 1 - RHO, RHO)


def shell(script, placeholders="", **settings):
    """In the script, $0 is the initial file and $1 the one to write."""
    return Command(f"sh -c {shlex.quote(script)} {{initial}} {{out}} {placeholders}", **settings)


def has_ended(pid):
    for _ in range(200):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False


def test_a_program_gets_the_problem_in_full_precision(tmp_path):
    solver = shell(
        'cp "$0" "$1"; head -n 1 "$0" > seen; echo "$2" $3 $4 >> seen', "'n {cells}' {epsilon} {end}", folder=tmp_path
    )
    answer = solver(TASK)
    assert np.array_equal(answer[:2], [RHO, 1 - RHO])
    assert (tmp_path / "seen").read_text() == "x,density,velocity,q\nn 4 inf 2.0\n"


def test_a_program_may_write_the_density_alone():
    assert shell('cut -d, -f2 "$0" > "$1"')(TASK).velocity is None


def test_a_program_is_only_given_what_it_is_told_and_may_decline():
    with pytest.raises(Declined, match=r"gamma = 2.0 needs a command with \{gamma\}"):
        shell("exit 1")(Task(RHO, RHO, RHO, gamma=2.0))
    with pytest.raises(Declined, match="not for me"):
        shell("echo not for me; exit 3")(TASK)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("exit 7", "exited with status 7"),
        ("kill -TERM $$", "ended by signal 15"),
        ("true", "wrote nothing"),
        ('head -n 3 "$0" > "$1"', "2 rows, for 4 cells"),
        ('printf "density\\n1\\n-nan\\n1\\n1\\n" > "$1"', "NaN or infinite in 1 cells, first at x = 0.75"),
        ('tail -n 4 "$0" > "$1"', "no row is a header with density"),
    ],
)
def test_a_program_that_misbehaves_leaves_all_that_repeats_it(script, cause):
    with pytest.raises(SolverFailure) as raised:
        shell(f"echo last $((1 + 1)) words >&2; {script}")(TASK)
    message = str(raised.value)
    kept = Path(re.search(r"which is kept: (.*)", message)[1])
    assert cause in message
    assert "command: sh -c" in message
    assert message.endswith("last 2 words")
    assert len(kept.read_text().splitlines()) == 5
    shutil.rmtree(kept.parent)


def test_the_time_limit_ends_a_program_and_its_children(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(TimedOut, match="time limit of 1 s"):
        shell("sleep 30 & echo $! > pid; wait", folder=tmp_path, time_limit=1)(TASK)
    assert has_ended(int((tmp_path / "pid").read_text()))


def test_ctrl_c_ends_the_program(tmp_path):
    def interrupt():
        while not (tmp_path / "ready").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        shell("echo $$ > pid; sleep 0.2; touch ready; exec sleep 30", folder=tmp_path)(TASK)
    signal.signal(signal.SIGINT, before)
    assert has_ended(int((tmp_path / "pid").read_text()))


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("sh {cels} {initial} {out}", "Did you mean 'cells'"),
        ("sh {initial}", r"needs \{out\}"),
        ("./absent {initial} {out}", "no executable program"),
        ("sh '{initial} {out}", "No closing quotation"),
    ],
)
def test_a_bad_command_is_refused_before_it_runs(template, cause):
    with pytest.raises(InputError, match=cause):
        Command(template)


def test_a_function_may_work_in_place_and_read_the_data_either_way():
    def solve(problem):
        problem.density[:] = problem.initial["q"] + problem.initial.x
        return {"density": problem.density}

    assert Function(solve)(TASK).density == pytest.approx(RHO + np.array([0.25, 0.75, 1.25, 1.75]))
    assert TASK.density[0] == 0.1


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda problem: 1 / 0, r"ZeroDivisionError.*\n  at: .*test_solvers.py"),
        (lambda problem: problem.density, "not a mapping"),
        (lambda problem: {"density": problem.x * np.nan}, "NaN or infinite in 4 cells"),
        (lambda problem: time.sleep(30), "time limit"),
    ],
)
def test_a_function_that_misbehaves_is_named_with_its_problem(function, cause):
    with pytest.raises(SolverFailure, match=f"(?s){cause}.*cells = 4"):
        Function(function, time_limit=0.5)(TASK)


def test_an_edit_changes_the_digest_and_what_is_imported(tmp_path):
    file, digests = tmp_path / "edited_solver.py", set()
    for value in (1, 2):
        file.write_text(f"def solve(problem): return {{'density': 0 * problem.x + {value}}}")
        function = Function(load(f"{file}:solve").value)
        assert function(TASK).density[0] == value
        digests |= {function.digest, Command(f"sh {file} {{initial}} {{out}}").digest}
    assert len(digests) == 4
    with pytest.raises(InputError, match="Did you mean 'solve'"):
        load(f"{file}:solv")
