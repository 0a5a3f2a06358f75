"""Every model, method and scheme on one thread, where a busy machine disturbs least."""

from itertools import product

import numpy as np
import pytest
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Exact, Galerkin, MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo, solve
from trafficuq.methods.models.stability import unstable_windows
from trafficuq.methods.schemes.realisations import Ensemble
from trafficuq.methods.statistics.risk import risk_sums
from trafficuq.validation import check_hyperbolicity

METHODS = {
    "haar": Galerkin(K=255),
    "multiwavelet": Galerkin(K=255, basis="multiwavelet"),
    "monte-carlo": MonteCarlo(samples=256),
    "qmc": QuasiMonteCarlo(samples=256),
    "mlmc": MultilevelMonteCarlo(tolerance=0.01, max_level=2),
    "collocation": Collocation(nodes=256),
}


def assert_plausible(result):
    assert 0.1 < result.density_mean.min() < result.density_mean.max() < 0.9


@pytest.mark.parametrize(
    ("model", "method", "scheme"),
    [*product(("arz", "bgk", "lwr"), METHODS, ("llf", "muscl")), *product(("arz", "lwr"), METHODS, ["lagrangian"])],
)
def test_solve(measure, sized, model, method, scheme):
    case, cells = load_case("rarefaction-relaxed"), sized(32 if model == "bgk" else 200, 8)
    assert_plausible(measure(lambda: solve(case, METHODS[method], model=model, scheme=scheme, cells=cells, threads=1)))


@pytest.mark.parametrize(
    ("name", "method", "model"),
    [
        ("rarefaction", Exact(samples=2**13), "arz"),
        *(("rarefaction", Galerkin(K=4, basis="legendre"), model) for model in ("arz", "bgk", "lwr")),
        ("three-inputs", Collocation(grid="sparse"), "arz"),
        ("three-inputs", Galerkin(), "arz"),
    ],
    ids=["exact", "legendre-arz", "legendre-bgk", "legendre-lwr", "sparse-grid", "tensor-haar"],
)
def test_other_solves(measure, sized, name, method, model):
    cells = sized(25 if model == "bgk" else 100, 8)
    assert_plausible(measure(lambda: solve(load_case(name), method, model=model, cells=cells, threads=1)))


@pytest.mark.parametrize("gamma", [1, {"uniform": [1, 2]}], ids=["windows", "random-gamma"])
def test_risk(measure, gamma):
    case, density = load_case("shock").changed({"model.gamma": gamma}), np.random.default_rng(0).random((1024, 400))

    def risk():
        unstable_windows.cache_clear()
        return risk_sums(case, Ensemble(density, density, np.ones(1024), 0), np.full(1024, 1 / 1024))

    assert measure(risk)[0].mean() == pytest.approx(0.2826, abs=0.005)


@pytest.mark.parametrize("model", ["arz", "bgk"])
def test_hyperbolicity(measure, sized, model):
    settings = {"model": model, "cells": sized(25, 8), "stride": 1}
    assert not measure(lambda: check_hyperbolicity(load_case("shock"), Galerkin(K=3), **settings), rounds=3).lost
