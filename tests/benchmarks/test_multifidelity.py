"""The time in which multi-fidelity and plain Monte Carlo reach the same error in BGK's mean density.

The error is the L1 norm of the standard error at T. The pilot and the control's solves are in mfmc's time.
"""

import numpy as np
import pytest
from trafficuq.cases import load_case
from trafficuq.methods import MonteCarlo, MultifidelityMonteCarlo, solve

CASE = load_case("shock-rough-field")
SAMPLES, SEEDS = 64, 4


def run(method, cells):
    return solve(CASE, method, model="bgk", scheme="muscl", cells=cells, threads=1)


def error(result):
    return float(result.density_mean_se.values[-1].mean())


def matched(samples, cells, seeds):
    """mfmc's error over some seeds, and the independent samples that have it."""
    runs = [run(MultifidelityMonteCarlo(samples=samples, seed=seed), cells) for seed in range(seeds)]
    target = np.sqrt(np.mean([error(each) ** 2 for each in runs]))
    return target, round((np.mean([each.density_std.values[-1].mean() for each in runs]) / target) ** 2)


def test_mfmc(measure, sized):
    method = MultifidelityMonteCarlo(samples=sized(SAMPLES, 16))
    assert '"control": null' not in measure(lambda: run(method, sized(200, 20)), rounds=3).details


def test_mfmc_rival(measure, benchmark, sized):
    cells = sized(200, 20)
    target, samples = matched(sized(SAMPLES, 16), cells, sized(SEEDS, 1))
    benchmark.extra_info["samples"] = samples
    result = measure(lambda: run(MonteCarlo(samples=samples), cells), rounds=1, warm_up=False)
    assert error(result) == pytest.approx(target, rel=0.2)
