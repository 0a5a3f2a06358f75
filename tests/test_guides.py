"""Every `sh` block of every guide runs, in order, in a scratch folder that holds a copy of examples/."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

GUIDES = sorted((ROOT / "docs/guides").glob("*.md"))
# A comment such as `# exits with 1` after a command says that it is meant to fail.
MEANT_TO_FAIL = re.compile(r"[ \t]+#.*\bexits? (?:with )?(\d).*$", re.MULTILINE)


def script_of(text):
    blocks = re.findall(r"^```sh\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    return MEANT_TO_FAIL.sub(r' && status=0 || status=$?; test "$status" = \1', "".join(blocks))


def run(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["bash", "-euxo", "pipefail", "-c", script]
    return subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)


def test_there_are_guides():
    assert {guide.stem for guide in GUIDES} >= {"check-my-solver", "cite-a-risk", "test-my-road"}


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_runs_and_has_its_picture(guide, tmp_path):
    text = guide.read_text(encoding="utf-8")
    pictures = re.findall(r"!\[[^]]*\]\(([^)]+)\)", text)
    assert pictures
    assert all((guide.parent / picture).is_file() for picture in pictures)
    assert "trafficuq " in script_of(text)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    finished = run(script_of(text), tmp_path)
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr[-2000:]


@pytest.mark.parametrize(
    ("block", "passes"),
    [("false\ntrue", False), ("false | true", False), ("false  # exits with 1", True), ("true  # exits with 1", False)],
)
def test_a_command_must_end_as_the_guide_says(tmp_path, block, passes):
    assert (run(script_of(f"```sh\n{block}\n```\n"), tmp_path).returncode == 0) == passes
