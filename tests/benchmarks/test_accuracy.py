"""Time to an accuracy, through `solve`.

The error is the L1 error of the mean plus that of the standard deviation at T, on the solve's own grid. Every solver
and the exact solution take the same 64 midpoints of ξ, so the error is the scheme's alone.
"""

import json
import shutil
from functools import cache

import numpy as np
import pytest
from hard_cases import HARD_CASES, exact_prescribed_states
from peers import with_c
from peers.common import in_blocks
from trafficuq.cases import load_case
from trafficuq.methods import Exact, Galerkin, solve

POINTS = 64
METHOD = Galerkin(K=POINTS - 1, viscosity="local")
MIDPOINTS = (np.arange(POINTS)[:, None] + 0.5) / POINTS
CASES = ["rarefaction", "vacuum", "shock", "prescribed-states"]


def case_of(name):
    return HARD_CASES[name][1] if name in HARD_CASES else load_case(name)


def error(fields, name, model):
    cells = fields["density_mean"].shape[-1]
    if name == "prescribed-states":
        exact = exact_prescribed_states(POINTS, cells)
    else:
        exact = solve(load_case(name), Exact(samples=POINTS), model=model, cells=cells)
    return sum(
        2 * np.abs(np.asarray(fields[each]) - exact[each].values)[-1].mean() for each in ("density_mean", "density_std")
    )


def run(name, model, scheme, cells, threads=2):
    return solve(case_of(name), METHOD, model=model, scheme=scheme, cells=cells, threads=threads)


@cache
def muscl_error(name, cells):
    return error(run(name, "arz", "muscl", cells), name, "arz")


def cells_for(name, model, target):
    """The fewest from 100 on, in steps of 19%."""
    ladder = (2 * round(50 * 2 ** (step / 4)) for step in range(32))
    return next(cells for cells in ladder if error(run(name, model, "lagrangian", cells), name, model) <= target)


@pytest.mark.parametrize("name", CASES)
def test_muscl(measure, benchmark, sized, name):
    result = measure(lambda: run(name, "arz", "muscl", sized(3200, 50)), 2, rounds=3, warm_up=False)
    benchmark.extra_info["error"] = error(result, name, "arz")
    assert benchmark.extra_info["error"] < sized(2e-3, 0.1)


@pytest.mark.parametrize("name", CASES)
def test_lagrangian(measure, benchmark, sized, name):
    target = muscl_error(name, sized(3200, 50))
    cells = benchmark.extra_info["cells"] = cells_for(name, "arz", target)
    assert error(measure(lambda: run(name, "arz", "lagrangian", cells), 2, rounds=50), name, "arz") <= target


@cache
def pyclaw(name, cells):
    peer, shape = pytest.importorskip("peers.with_pyclaw"), load_case(name).initial
    left = shape.left.density.inverse_cdf(MIDPOINTS)
    start = np.where(np.arange(cells) < cells / 2, left, shape.right.density)
    density = peer.lwr(start, None, order=2, cfl=0.9, is_ring=False)[0]
    return {"density_mean": density.mean(axis=0), "density_std": density.std(axis=0)}


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
def test_peers_pyclaw(measure, sized, name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # it writes a log
    pytest.importorskip("peers.with_pyclaw")  # a skip inside the timing would leave a benchmark without a time
    found = measure(lambda: pyclaw.__wrapped__(name, sized(3200, 50)), rounds=1, warm_up=False)
    assert error(found, name, "lwr") < sized(1e-3, 0.05)


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
def test_lagrangian_lwr(measure, benchmark, sized, name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    target = error(pyclaw(name, sized(3200, 50)), name, "lwr")
    cells = benchmark.extra_info["cells"] = cells_for(name, "lwr", target)
    assert error(measure(lambda: run(name, "lwr", "lagrangian", cells), 2, rounds=9), name, "lwr") <= target


def test_lagrangian_one_thread(measure, sized):
    result = measure(lambda: run("rarefaction", "arz", "lagrangian", sized(3200, 50), threads=1), rounds=20)
    assert result.density_std.max() > 0


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_peers_c(measure, benchmark, sized, tmp_path):
    advance, cells = with_c.build(tmp_path, "lagrangian", cfl=0.9), sized(3200, 50)
    found, own = (
        measure(lambda: in_blocks(advance, MIDPOINTS, cells, POINTS, load_case("rarefaction")), rounds=20),
        run("rarefaction", "arz", "lagrangian", cells),
    )
    benchmark.extra_info["updates"] = own.cell_updates
    for field in ("density_mean", "velocity_mean"):
        assert np.abs(found[field] - own[field].values).mean() < 1e-9, field


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
def test_accuracy(measure, sized, name):
    """A scheme is named, or the exact solution would be taken."""
    case, accuracy = load_case(name), sized(1e-3, 0.05)
    result = measure(lambda: solve(case, accuracy=accuracy, scheme="lagrangian", threads=2), 2, rounds=3)
    assert json.loads(result.details)["reached"]


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_case(measure, sized, name):
    (model, case), accuracy = HARD_CASES[name], sized(1e-3, 0.05)
    result = measure(lambda: solve(case, model=model, accuracy=accuracy, threads=2), 2, rounds=3)
    assert json.loads(result.details)["reached"]
