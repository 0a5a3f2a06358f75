"""Polynomial chaos of total degree."""

import json
import re

import numpy as np
import pytest
from helpers import constant, distance, riemann, uniform
from scipy import special, stats
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Collocation, Galerkin, QuasiMonteCarlo, SolveError, solve
from trafficuq.methods.accuracy.regridding import Regridded
from trafficuq.methods.galerkin import sparse_marching
from trafficuq.methods.galerkin.chaos import Chaos
from trafficuq.methods.problem import Problem
from trafficuq.methods.statistics.warning_signs import BAND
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


def arz_by_fourier(density, w, final_time, x, steps=400):
    """For h = ρ², on a ring of length 2: ρ at `x`, by classical Runge-Kutta steps on the last axis's points."""
    waves = 1j * np.pi * np.arange(density.shape[-1] // 2 + 1)

    def rate(u):
        speed = u[1] - u[0] ** 2
        slopes = np.fft.irfft(waves * np.fft.rfft([u[0] * speed, u[1]]))
        return -np.stack([slopes[0], speed * slopes[1]])

    u, dt = np.stack([density, w]), final_time / steps
    for _ in range(steps):
        first = rate(u)
        second = rate(u + dt / 2 * first)
        third = rate(u + dt / 2 * second)
        u = u + dt / 6 * (first + 2 * second + 2 * third + rate(u + dt * third))
    modes = np.fft.rfft(u[0]) / density.shape[-1]
    return 2 * (modes @ np.exp(np.outer(waves, x))).real - modes[:, :1].real


def test_under_arz_it_converges_spectrally_and_stays_smooth_on_a_fine_grid():
    """With a monotonised central limiter on each mode, waves of the grid's scale made the error 1e-4 at K = 4."""
    initial = {"shape": "sine", "mean": SKEWED, "amplitude": 0.02}
    case = load_case({"road": {"boundary": "periodic", "final_time": 1.5}, "model": {"gamma": 2}, "initial": initial})
    results = [solve(case, chaos(K), scheme="muscl", cells=400, times=[1.5]) for K in (1, 2, 3, 4, 5)]
    nodes, weights = special.roots_jacobi(20, 4, 1)
    start = 0.5 + 0.2 * nodes[:, None] + 0.02 * np.sin(np.pi * np.arange(64) / 32)
    density = arz_by_fourier(start, 1 - start + start**2, 1.5, results[0].x.values)
    std = np.sqrt(np.average((density - np.average(density, 0, weights)) ** 2, 0, weights))
    errors = np.array([np.abs(each.density_std.values[-1] - std).mean() for each in results])
    assert (errors[:-1] / errors[1:] > 2.5).all(), errors


@pytest.mark.parametrize("name", ["ring-smooth-field", "shock-smooth-field"])
@pytest.mark.parametrize("scheme", ["llf", "muscl"])
def test_the_road_in_pieces_gives_the_result_of_the_whole(monkeypatch, name, scheme):
    whole = solve(load_case(name), chaos(), scheme=scheme, cells=131)
    monkeypatch.setattr(sparse_marching, "_VALUES_IN_A_PIECE", 1)
    pieces = solve(load_case(name), chaos(), scheme=scheme, cells=131)
    np.testing.assert_allclose(pieces.density_modes, whole.density_modes, rtol=0, atol=1e-13)


def test_a_high_degree_keeps_the_moments_of_an_input_with_a_long_tail():
    result = solve(constant({"beta": [2, 20], "range": [0.2, 0.9]}), chaos(27), cells=4)
    exact = stats.beta(2, 20, 0.2, 0.7)
    assert [result.density_mean[0, 0], result.density_std[0, 0]] == pytest.approx([exact.mean(), exact.std()], abs=1e-6)


def test_a_speed_that_it_does_not_resolve_is_named():
    """At t = 0.1 the speed's std is 0.13, and degree 4 gives 0.06. The density is not random."""
    model = {"epsilon": {"lognormal": [-1.0, 1.0], "range": [0.01, 20]}}
    case = load_case({"model": model, "initial": {"shape": "constant", "density": 0.3, "velocity": 0.1}})
    (warning,) = json.loads(solve(case, chaos(), cells=4, times=[0.1]).warnings)
    assert warning.startswith("the speed (velocity_mean, velocity_std) cannot be trusted")


def test_the_spread_that_it_loses_of_joint_samples_is_named(tmp_path):
    rows = np.random.default_rng(0).uniform(0.3, 0.5, (40, 2))
    np.savetxt(tmp_path / "s.csv", rows, delimiter=",", header="a,b", comments="")
    density, velocity = ({"samples": str(tmp_path / "s.csv"), "column": column} for column in "ab")
    case = load_case({"initial": {"shape": "constant", "density": density, "velocity": velocity}})
    assert "(density_std) cannot be trusted" in solve(case, chaos(), cells=4).warnings
    assert Chaos(case, 4).missed_spread(0) > 0.02 > Chaos(constant(SKEWED), 1).missed_spread(0)


def test_a_warning_names_a_place_on_the_cells_of_the_result():
    arguments = Problem(load_case("shock"), cells=200, scheme="muscl").arguments()
    warned = chaos(1).run(Regridded(**arguments, output_cells=50)).column_warnings
    assert 0.8 < float(re.search(r"x = ([\d.]+),", warned[BAND])[1]) < 1.4  # where the waves are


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
