"""BGK with relaxation: time to MUSCL's error, and to an accuracy, through `solve`.

The error is as in `test_accuracy.py`. There is no exact solution, so it is taken from a far finer semi-Lagrangian run
at the same Gauss nodes. What that scheme's error has in common with its own finer run is added back.
"""

import json
from functools import cache

import numpy as np
import pytest
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, solve
from trafficuq.methods.problem import Problem
from trafficuq.methods.statistics.moments import weighted_moments
from trafficuq.methods.statistics.quadrature import gauss

NODES, FINER = 16, 8
FAST = "semi-lagrangian"
pytestmark = pytest.mark.parametrize("name", ["shock-relaxed", "rarefaction-relaxed"])


def run(name, scheme, cells):
    return solve(load_case(name), Collocation(nodes=NODES), model="bgk", scheme=scheme, cells=cells, threads=2)


@cache
def finer_run(name, cells):
    return Problem(load_case(name), "bgk", cells, FAST, times=(1.0,)).simulate(gauss(NODES).points[:, None], False)


def error(result, name, fine_cells):
    cells = result.sizes["x"]
    truth = weighted_moments(finer_run(name, fine_cells).averaged(cells), gauss(NODES).weights)
    found = sum(
        2 * np.abs(result[each].values[-1] - truth[each][-1]).mean() for each in ("density_mean", "density_std")
    )
    return found / (1 - cells / fine_cells) if json.loads(result.settings)["scheme"] == FAST else found


@cache
def muscl_error(name, cells):
    return error(run(name, "muscl", cells), name, FINER * cells)


def test_bgk_muscl(measure, benchmark, sized, name):
    cells = sized(1600, 50)
    result = measure(lambda: run(name, "muscl", cells), 2, rounds=2, warm_up=False)
    benchmark.extra_info["error"] = error(result, name, FINER * cells)
    assert benchmark.extra_info["error"] < sized(2e-3, 0.1)


def test_bgk_semi_lagrangian(measure, benchmark, sized, name):
    """On the fewest cells that do as well, in steps of 19%."""
    peer = sized(1600, 50)
    target, ladder = muscl_error(name, peer), (2 * round(peer / 8 * 2 ** (step / 4)) for step in range(17))
    cells = next(cells for cells in ladder if error(run(name, FAST, cells), name, FINER * peer) <= target)
    benchmark.extra_info["cells"] = cells
    assert error(measure(lambda: run(name, FAST, cells), 2, rounds=9), name, FINER * peer) <= target


def test_bgk_accuracy(measure, benchmark, sized, name):
    case, accuracy = load_case(name), sized(1e-3, 0.05)
    result = measure(lambda: solve(case, model="bgk", accuracy=accuracy, threads=2), 2, rounds=1, warm_up=False)
    benchmark.extra_info["error"] = max(json.loads(result.details)["errors"].values())
    assert json.loads(result.settings)["scheme"] == FAST
