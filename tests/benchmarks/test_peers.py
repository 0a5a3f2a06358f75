"""The peers, each checked against the product on the same samples. `targets.py` takes each one's best block."""

import shutil
from functools import partial

import numpy as np
import pytest
from peers import with_c, with_numpy
from peers.common import WAVE, in_blocks
from trafficuq.methods import MonteCarlo, solve
from trafficuq.methods.problem import Problem
from trafficuq.methods.statistics.points import Span, random_points

CELLS = 400


@pytest.fixture
def race(measure, benchmark, sized):
    def run(advance, samples, block, case=WAVE, model="arz", tolerance=1e-11, threads=1):
        samples = sized(samples, 4)
        xi = random_points(0, Span(0, 0, samples), 1)
        in_blocks(advance, xi[:block], CELLS, block)  # compiles, where the peer does
        found = measure(lambda: in_blocks(advance, xi, CELLS, block), threads, rounds=3, warm_up=False)
        own = solve(case, MonteCarlo(samples=samples), model=model, cells=CELLS)
        benchmark.extra_info["updates"] = own.cell_updates
        for field, values in found.items():
            streamed = field.startswith("density_q") and samples > 1024  # binned in the product
            assert np.abs(values - own[field].values).mean() < max(tolerance, 1e-4 * streamed), field

    return run


@pytest.mark.parametrize("block", [32, 64, 128, 256])
def test_numpy(race, block):
    race(with_numpy.arz, 4096, block)


@pytest.mark.parametrize("block", [2, 8, 32])
def test_numpy_bgk(race, block):
    case = WAVE.changed({"model.epsilon": 0.1})
    race(partial(with_numpy.bgk, w=Problem(case, "bgk").w, epsilon=0.1), 128, block, case, "bgk")


@pytest.mark.parametrize("block", [64, 128, 256, 512, 1024])
def test_jax(race, monkeypatch, block):
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    race(pytest.importorskip("peers.with_jax").arz, 4096, block, threads=2)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_c(race, tmp_path):
    race(with_c.build(tmp_path), 4096, 64)


def test_pyclaw(race, monkeypatch, tmp_path):
    """Fewer samples, since its time is a plain loop over them. Its scheme differs by O(Δx)."""
    monkeypatch.chdir(tmp_path)  # it writes a log
    race(pytest.importorskip("peers.with_pyclaw").lwr, 128, 128, model="lwr", tolerance=2 / CELLS)
