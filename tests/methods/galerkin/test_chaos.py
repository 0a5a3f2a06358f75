"""Polynomial chaos of total degree."""

import json

import numpy as np
import pytest
from helpers import constant, distance, riemann, uniform
from scipy import special, stats
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Collocation, Galerkin, QuasiMonteCarlo, SolveError, solve
from trafficuq.methods.galerkin.chaos import Chaos
from trafficuq.validation import check_hyperbolicity

pytestmark = pytest.mark.filterwarnings("ignore::trafficuq.methods.SolveWarning")
SKEWED = {"beta": [2, 5], "range": [0.3, 0.7]}


def chaos(K=None, **settings):
    return Galerkin(basis="polynomial", K=K, **settings)


def test_the_polynomials_are_orthonormal_for_the_inputs_own_distribution():
    points, weights = np.polynomial.legendre.leggauss(40)
    shares = (points + 1) / 2
    phi = Chaos(constant(SKEWED), 5).values(stats.beta.cdf(shares, 2, 5)[:, None])
    # They are built on a rule in ξ, whose error in the thin tail grows with the degree: 2e-5 at the fifth.
    np.testing.assert_allclose(phi.T * weights / 2 * stats.beta.pdf(shares, 2, 5) @ phi, np.eye(6), atol=5e-5)


def test_the_sparse_triple_products_are_those_of_the_quadrature():
    basis = Chaos(riemann((SKEWED, uniform(0.2, 0.3)), (uniform(0.5, 0.6), 0.1)), 3)
    (_, weights), phi = basis.quadrature
    np.testing.assert_allclose(basis.triple_products(), np.einsum("p,pi,pj,pk->ijk", weights, *[phi] * 3), atol=1e-6)
    assert [len(Chaos(load_case("ring-smooth-field"), K).triples.values) for K in (1, 2)] == [28, 1135]


def test_it_converges_spectrally_on_a_smooth_case_with_a_skewed_input():
    """The reference is LWR's solution by characteristics, at Gauss-Jacobi nodes."""
    initial = {"shape": "sine", "mean": SKEWED, "amplitude": 0.02, "waves": 1}
    case = load_case({"road": {"boundary": "periodic", "final_time": 1.5}, "initial": initial})
    results = [solve(case, chaos(K), model="lwr", scheme="muscl", cells=800, times=[1.5]) for K in (1, 2, 3, 4)]
    nodes, weights = special.roots_jacobi(30, 4, 1)
    density = mean = 0.5 + 0.2 * nodes[:, None]
    for _ in range(40):
        density = mean + 0.02 * np.sin(np.pi * (results[0].x.values - (1 - 2 * density) * 1.5))
    std = np.sqrt(np.average((density - np.average(density, 0, weights)) ** 2, 0, weights))
    errors = np.array([np.abs(each.density_std.values[-1] - std).mean() for each in results])
    assert (errors[:-1] / errors[1:] > 4).all(), errors


@pytest.mark.parametrize(
    ("name", "changes", "K", "model"),
    [
        ("ring", {"initial.mean": SKEWED, "initial.amplitude": uniform(0.02, 0.08)}, 1, "arz"),
        ("ring", {"model.epsilon": uniform(0.2, 0.4)}, 2, "arz"),
        ("ring-smooth-field", {"initial.noise.terms": 3}, 2, "lwr"),
    ],
)
@pytest.mark.parametrize("scheme", ["llf", "muscl"])
def test_the_compiled_form_is_the_dense_one_but_for_its_viscosity(name, changes, K, model, scheme):
    case, settings = load_case(name).changed(changes), {"model": model, "scheme": scheme, "cells": 60, "dt": 0.005}
    tuned, dense = (solve(case, chaos(K, form=form), **settings) for form in ("tuned", "dense"))
    for column in ("density_mean", "density_std", "velocity_std"):
        assert distance(tuned, dense, column) < (5e-4 if scheme == "llf" else 2e-5)


def test_degree_one_takes_a_rough_field():
    case, settings = load_case("ring-rough-field"), {"scheme": "muscl", "cells": 50}
    result, sampled = solve(case, chaos(), **settings), solve(case, QuasiMonteCarlo(samples=2048), **settings)
    assert result.sizes["mode"] == 204
    assert max(distance(result, sampled, name) for name in ("density_mean", "density_std", "velocity_std")) < 4e-4
    assert distance(result, sampled, "density_q975") < 3e-3
    assert "expansion" not in result.warnings


def test_its_sobol_indices_are_those_of_collocation():
    case = load_case("ring").changed({"initial.amplitude": uniform(0.0, 0.1)})
    # The two differ by their viscosities, which fall with the cells.
    first, second = (solve(case, method, scheme="muscl", cells=200) for method in (chaos(4), Collocation(nodes=8)))
    np.testing.assert_allclose(first.sobol_total, second.sobol_total, atol=5e-3)


def test_at_a_shock_it_says_what_it_has_lost():
    warned = " ".join(json.loads(solve(load_case("shock"), chaos(4), scheme="muscl", cells=50).warnings))
    assert "lost hyperbolicity" in warned
    assert "the expansion of degree 1 misses" in solve(load_case("shock"), chaos(1), scheme="muscl", cells=50).warnings
    assert check_hyperbolicity(load_case("shock"), chaos(3), cells=20, searches=20).assumptions_hold == 0
    with pytest.raises(SolveError, match="negative or empty"):
        solve(riemann((0.02, 0.5), (0.9, 0.1), uniform(0.5, 1.5)), chaos(3))


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("ring-rough-field", {"model": "bgk"}, "needs a quadrature"),
        ("ring", {"scheme": "lagrangian"}, "needs llf or muscl"),
        ("ring-rough-field", {"method": chaos(3)}, "too large"),
    ],
)
def test_what_it_cannot_take_is_declined(name, settings, reason):
    with pytest.raises(InputError, match=reason):
        solve(load_case(name), **{"method": chaos()} | settings)
