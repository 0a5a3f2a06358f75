import chaospy
import numpy as np
import pytest
from helpers import constant, distance, uniform
from scipy import stats
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Exact, Galerkin, MonteCarlo, QuasiMonteCarlo, SolveWarning, solve
from trafficuq.methods.collocation.sparse import sparse_grid, sparse_size


@pytest.mark.parametrize("rule", ["gauss", "clenshaw-curtis"])
@pytest.mark.parametrize(
    ("written", "law"),
    [
        (uniform(0.4, 0.9), stats.uniform(0.4, 0.5)),
        ({"triangular": [0.4, 0.5, 0.9]}, stats.triang(0.2, 0.4, 0.5)),
        ({"beta": [2, 3], "range": [0.4, 0.9]}, stats.beta(2, 3, 0.4, 0.5)),
        ({"normal": [0.6, 0.1], "range": [0.4, 0.9]}, stats.truncnorm(-2, 3, 0.6, 0.1)),
    ],
)
def test_256_nodes_give_each_distributions_statistics(written, law, rule):
    result = solve(constant(written), Collocation(nodes=256, rule=rule), cells=2).isel(t=-1, x=0)
    assert [result.density_mean, result.density_std] == pytest.approx([law.mean(), law.std()], abs=1e-6)
    assert [result.density_q025, result.density_q975] == pytest.approx(law.ppf([0.025, 0.975]), abs=1e-5)
    assert result.p_unstable == pytest.approx(law.cdf(0.78264859987755) - law.cdf(0.5), abs=1 / 4096)


def test_the_sparse_rule_is_chaospys():
    cube = chaospy.Iid(chaospy.Uniform(0, 1), 3)
    points, weights = chaospy.generate_quadrature(3, cube, rule="clenshaw_curtis", sparse=True, growth=True)
    own = sparse_grid("clenshaw-curtis", 9, 3).rule
    assert len(own.weights) == sparse_size("clenshaw-curtis", 9, 3) == len(weights)
    assert own.weights @ np.exp(own.points @ [1, 2, 3]) == pytest.approx(weights @ np.exp([1, 2, 3] @ points))


def test_a_negative_sparse_variance_is_reported():
    with pytest.warns(SolveWarning, match="negative variance"):
        solve(load_case("six-inputs"), Collocation(grid="sparse", rule="gauss", nodes=5))


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        (Galerkin(K=15), 1e-12),
        (Galerkin(K=3, basis="multiwavelet"), 1e-12),
        (Galerkin(K=2, basis="legendre"), 1e-12),
        (Collocation(nodes=3), 1e-12),
        (Collocation(grid="sparse", nodes=5), 1e-12),
        (Collocation(grid="sparse", rule="gauss", nodes=3), 1e-12),
        (MonteCarlo(samples=20000, sobol=True), 0.03),
        (QuasiMonteCarlo(samples=4096, sobol=True), 0.003),
    ],
    ids=lambda value: getattr(value, "label", ""),
)
def test_sobol_indices_of_a_sum(method, tolerance):
    """At t = 0 the density is mean + amplitude · s(x), and the shares of a sum are known."""
    case = load_case("ring").changed({"initial.amplitude": uniform(0, 0.3)})
    result = solve(case, method, cells=4, times=[0])
    parts = np.array([0.2, 0.3 * 2 / np.pi]) ** 2
    for kind in ("sobol_first", "sobol_total"):
        np.testing.assert_allclose(result[kind][:, 0, 0], parts / parts.sum(), atol=tolerance)


def test_sobol_indices_are_masked_where_nothing_varies():
    case = load_case("shock").changed({"initial.left.velocity": uniform(0.6, 0.8)})
    for method in (Galerkin(), Exact(samples=1024, sobol=True)):
        indices = solve(case, method, cells=10, times=[0]).sobol_total.sel(input="left.density")[0]
        assert indices[0] == pytest.approx(1, abs=0.01)
        assert np.isnan(indices[-1])


@pytest.mark.parametrize("model", ["arz", "bgk", "lwr"])
def test_six_inputs_under_every_model(model):
    case, grid = load_case("six-inputs"), {"model": model, "cells": 12, "times": [1]}
    truth = solve(case, QuasiMonteCarlo(samples=4096), **grid)
    noise = float(solve(case, MonteCarlo(samples=256), **grid).density_mean_se.mean() * 2)
    for method in (Galerkin(K=3, viscosity="local"), Collocation(), Collocation(grid="sparse")):
        assert distance(solve(case, method, **grid), truth) < noise
