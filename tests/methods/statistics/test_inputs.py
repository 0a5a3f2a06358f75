"""Every method must give back the mean and the spread of an input, however peaked or coarse it is."""

import json

import numpy as np
import pytest
from helpers import constant, uniform
from scipy import stats
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Galerkin, QuasiMonteCarlo, solve

PEAKED = {"beta": [300, 700], "range": [0, 1]}
LAWS = {
    "beta": (PEAKED, stats.beta(300, 700)),
    "normal": ({"normal": [0.4, 0.01], "range": [0.1, 0.9]}, stats.norm(0.4, 0.01)),
    "lognormal": ({"lognormal": [-2.5, 0.3], "range": [0, 1]}, stats.lognorm(0.3, scale=np.exp(-2.5))),
}
DEFAULTS = [
    Galerkin(),
    Galerkin(basis="multiwavelet"),
    Collocation(),
    Collocation(rule="clenshaw-curtis"),
    Collocation(grid="sparse"),
    Collocation(grid="sparse", rule="gauss"),
    QuasiMonteCarlo(),
]


def first_cell(case, method, **settings):
    return solve(case, method, cells=2, times=[0], **settings).isel(t=0, x=0)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(
    ("method", "scheme"),
    [*((method, "llf") for method in DEFAULTS), (Galerkin(), "lagrangian"), (DEFAULTS[1], "lagrangian")],
    ids=lambda value: getattr(value, "label", value),
)
def test_a_peaked_input_comes_back(name, method, scheme):
    written, law = LAWS[name]
    found = first_cell(constant(written), method, scheme=scheme)
    assert [found.density_mean, found.density_std] == pytest.approx([law.mean(), law.std()], abs=0.01 * law.std())
    assert np.diff(law.cdf([found.density_q025, found.density_q975])) == pytest.approx(0.95, abs=0.01)
    assert json.loads(found.warnings) == []


def test_legendre_gives_back_a_peaked_input():
    found, law = first_cell(constant(PEAKED), Galerkin(basis="legendre")), LAWS["beta"][1]
    assert [found.density_mean, found.density_std] == pytest.approx([law.mean(), law.std()], abs=0.01 * law.std())


@pytest.mark.parametrize(
    ("method", "scheme"), [(Collocation(), "llf"), (Collocation(grid="sparse"), "llf"), (Galerkin(), "lagrangian")]
)
def test_a_peaked_input_comes_back_from_the_few_nodes_of_six_inputs(method, scheme):
    case = load_case("six-inputs").changed({"initial.left.density": PEAKED})
    found = solve(case, method, cells=20, times=[0], scheme=scheme).isel(t=0, x=0)
    assert [found.density_mean, found.density_std] == pytest.approx([0.3, 0.014484], abs=1e-5)


def test_a_projection_that_loses_spread_says_how_much():
    found = first_cell(constant(uniform(0.2, 0.4)), Galerkin(K=1))
    assert found.density_std == pytest.approx(0.87 * 0.2 / np.sqrt(12), rel=0.01)
    assert "density_std) cannot be trusted: with 2 nodes in each input, the spread of density" in found.warnings
    assert "off by 13%" in found.warnings


@pytest.mark.parametrize("method", [Galerkin(), Collocation(), Collocation(grid="sparse"), QuasiMonteCarlo()])
@pytest.mark.parametrize("joint", [False, True])
def test_samples_come_back_or_the_method_says_not(tmp_path, method, joint):
    rows = np.random.default_rng(1).multivariate_normal([0.3, 0.5], [[4e-4, 3e-4], [3e-4, 9e-4]], 300)
    np.savetxt(tmp_path / "fit.csv", rows, delimiter=",", header="a,b", comments="")
    density, speed = ({"samples": str(tmp_path / "fit.csv"), "column": column} for column in "ab")
    found = first_cell(constant(density, speed if joint else 0.5), method)
    spread = [found.density_std, found.velocity_std][: 1 + joint]
    assert found.density_mean == pytest.approx(rows[:, 0].mean(), abs=2e-4)
    if "density_std) cannot be trusted" in found.warnings:
        assert joint and method in (Galerkin(), Collocation(grid="sparse"))
    else:
        assert spread == pytest.approx(rows.std(axis=0)[: 1 + joint], rel=0.02)
    covered = np.mean((rows[:, 0] >= float(found.density_q025)) & (rows[:, 0] <= float(found.density_q975)))
    assert covered > 0.92 or (joint and "the band" in found.warnings)
