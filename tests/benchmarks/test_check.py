"""`trafficuq check` from start to report, for a compiled solver and for the costliest one in NumPy."""

import subprocess
import sys

import pytest
from helpers import ROOT

PLACEHOLDERS = "{cells} {start} {end} {final_time} {gamma} {epsilon} {boundary} {initial} {out}"
WENO = "from trafficuq.validation.catalogue.known import CHECKED\nsolve = CHECKED['weno5'].solver\n"


@pytest.mark.parametrize("language", ["c", "numpy"])
def test_check(measure, benchmark, tmp_path, language):
    if benchmark.disabled:
        pytest.skip("it has no small size; the guide and the tests of check run the same")
    subprocess.run(["cc", "-O2", ROOT / "examples/muscl.c", "-o", tmp_path / "muscl", "-lm"], check=True)
    (tmp_path / "weno.py").write_text(WENO)
    solver = {"c": ["--command", f"./muscl {PLACEHOLDERS}", "--order", "2"], "numpy": ["weno.py:solve", "--order", "3"]}
    command = [sys.executable, "-m", "trafficuq.cli", "check", *solver[language], "--out", "checked"]
    assert b"12 passed" in measure(lambda: subprocess.check_output(command, cwd=tmp_path), rounds=1)
