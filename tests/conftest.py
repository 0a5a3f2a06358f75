import sys

import pytest
from hypothesis import settings
from trafficuq.cases import load_case
from trafficuq.cli import main
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes.registry import SCHEMES

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# The time loops of the models and schemes, in two shares that take about equally long to compile.
SHARES = {
    "gw0": [("arz", "llf"), ("arz", "muscl"), ("arz", "lagrangian")],
    "gw1": [("bgk", "llf"), ("bgk", "muscl"), ("bgk", "semi-lagrangian"), ("lwr", "llf"), ("lwr", "muscl")],
}


@pytest.fixture(scope="session", autouse=True)
def compiled_share(worker_id):
    """From a cold cache, workers would compile the same loops at the same time. So each starts with its own."""
    for model, name in SHARES.get(worker_id, []):
        for coupled in {False, SCHEMES[name].can_couple}:
            SCHEMES[name].prepare(Problem(load_case("shock"), model, scheme=name), coupled)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run a command in a scratch folder, and give (exit status, output, error output)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["trafficuq", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run
