"""The product's side of the targets in `targets.py`: whole calls of `solve`, mostly on two threads."""

import subprocess
import sys
import time
from itertools import product

import pytest
from peers.common import WAVE
from trafficuq.cases import load_case
from trafficuq.methods import Galerkin, MonteCarlo, solve
from trafficuq.methods.schemes.eulerian import Eulerian

CASE = load_case("rarefaction")
LAWS = {
    "arz": {},
    "gamma-2": {"model.gamma": 2},
    "gamma-3": {"model.gamma": 3},
    "gamma-1.5": {"model.gamma": 1.5},
    "relaxed": {"model.epsilon": 0.1},
    "relaxed-kinetic": {"model.epsilon": 0.1, "model.equilibrium": "kinetic"},
}
FORMULAS = {
    "pipes": {"speed": "1 - rho**2"},
    "newell": {"speed": "1 - exp(0.3 * (1 - 1/rho))"},
    "singular": {"hesitation": "0.4 * sqrt(rho / (1 - rho))"},
}


@pytest.mark.parametrize(
    ("law", "model", "samples", "threads"),
    [
        *((law, "arz", 4096, 2) for law in LAWS),
        ("arz", "arz", 4096, 1),
        ("arz", "lwr", 4096, 2),
        ("relaxed", "bgk", 128, 2),
    ],
    ids=[*LAWS, "one-thread", "lwr", "bgk"],
)
def test_monte_carlo(measure, sized, law, model, samples, threads):
    case, method = WAVE.changed(LAWS[law]), MonteCarlo(samples=sized(samples, 8))
    assert measure(lambda: solve(case, method, model=model, cells=400, threads=threads), threads).density_std.max() > 0


@pytest.mark.parametrize(("law", "model"), [*((law, "arz") for law in FORMULAS), ("newell", "lwr")])
def test_formula(measure, sized, law, model):
    case, method = load_case(WAVE.to_dict() | {"model": FORMULAS[law]}), MonteCarlo(samples=sized(4096, 8))
    assert measure(lambda: solve(case, method, model=model, cells=400, threads=2), 2).density_std.max() > 0


@pytest.mark.parametrize(
    ("name", "road"), [*product(("shock", "rarefaction"), ("reached", "whole")), ("ring", "whole")]
)
def test_muscl_steps(measure, sized, monkeypatch, name, road):
    monkeypatch.setattr(Eulerian, "skips_uniform_road", road == "reached")
    case, settings = load_case(name), {"scheme": "muscl", "cells": sized(1600, 8), "threads": 1}
    assert measure(lambda: solve(case, MonteCarlo(samples=64), **settings), rounds=9).density_std.max() > 0


@pytest.mark.parametrize("method", ["chaos", "samples"])
def test_rough_field(measure, sized, method):
    chosen = Galerkin(basis="polynomial", K=1) if method == "chaos" else MonteCarlo(samples=204)
    case, settings = load_case("ring-rough-field"), {"scheme": "muscl", "cells": sized(1600, 8), "threads": 1}
    assert measure(lambda: solve(case, chosen, times=[0.5], **settings), rounds=2).density_std.max() > 0


@pytest.mark.parametrize("keep", [False, True], ids=["without", "with"])
def test_realisations(measure, sized, keep):
    method, times = MonteCarlo(samples=sized(1024, 8)), [step / 40 for step in range(41)]
    assert measure(lambda: solve(CASE, method, times=times, realisations=keep)).density_std.max() > 0


def test_new_formula(measure):
    """Each call compiles a formula that no cache has."""

    def solve_anew():
        laws = {"speed": f"1 - exp({0.3 + time.time() % 1 / 100} * (1 - 1/rho))"}
        return solve(load_case(CASE.to_dict() | {"model": laws}), MonteCarlo(samples=8))

    assert measure(solve_anew, rounds=2).density_std.max() > 0


@pytest.mark.parametrize("viscosity", ["spectral", "local"])
@pytest.mark.parametrize("K", [63, 255, 2559])
def test_haar(measure, sized, K, viscosity):
    method = Galerkin(K=K, viscosity=viscosity)
    assert measure(lambda: solve(CASE, method, cells=sized(400, 8), threads=2), 2, rounds=9).sizes["mode"] == K + 1


@pytest.mark.parametrize("viscosity", ["spectral", "local"])
@pytest.mark.parametrize("form", ["tuned", "dense"])
def test_form(measure, sized, form, viscosity):
    method, is_tuned = Galerkin(K=63, viscosity=viscosity, form=form), form == "tuned"
    result = measure(lambda: solve(CASE, method, cells=sized(100, 4)), rounds=25 if is_tuned else 1, warm_up=is_tuned)
    assert result.sizes["mode"] == 64


@pytest.mark.parametrize("samples", [10**4, 10**5, 10**6])
def test_samples(measure, benchmark, sized, samples):
    count = sized(samples, 8)
    assert measure(lambda: solve(CASE, MonteCarlo(samples=count), threads=2), 2, rounds=2).density_std.max() > 0
    if not benchmark.disabled and sys.platform == "linux":  # a fresh process has a peak of its own
        script = (
            "from trafficuq.cases import load_case; from trafficuq.methods import MonteCarlo, solve;"
            f"solve(load_case('rarefaction'), MonteCarlo(samples={count}), threads=2);"
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        benchmark.extra_info["memory"] = int(subprocess.check_output([sys.executable, "-c", script]))


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "shock"]], ids=["help", "solve"])
def test_start_up(measure, arguments):
    assert measure(lambda: subprocess.check_output([sys.executable, "-m", "trafficuq.cli", *arguments]))
