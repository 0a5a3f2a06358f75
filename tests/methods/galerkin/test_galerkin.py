import numpy as np
import pytest
from helpers import constant, distance, reference, riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Declined, Exact, Galerkin, QuasiMonteCarlo, SolveWarning, solve
from trafficuq.methods.galerkin.algebra import Algebra
from trafficuq.methods.galerkin.bases import Basis
from trafficuq.methods.galerkin.dense_marching import DenseRun
from trafficuq.methods.problem import Problem


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
@pytest.mark.parametrize(
    ("basis", "K", "form"), [("haar", 4, "tuned"), ("haar", 7, "tuned"), ("haar", 4, "dense"), ("legendre", 4, None)]
)
def test_mode_tables(name, basis, K, form):
    result = solve(load_case(name), Galerkin(K=K, basis=basis, form=form), dt=0.01)
    expected = reference(f"galerkin_{name}_{basis}_K{K}").to_numpy()[:, 1:]
    np.testing.assert_allclose(result.density_modes.sel(t=1).T, expected, atol=1e-9, rtol=0)


VARIANTS = {
    "plain": {},
    "stiff, cubic": {"model.epsilon": 1e-8, "model.gamma": 3},
    "fractional, periodic": {"model.gamma": 1.5, "model.epsilon": 0.2, "road.boundary": "periodic"},
    "random laws": {"initial.left.density": 0.3, "model.gamma": uniform(1, 2), "model.epsilon": uniform(0.01, 0.2)},
    "kinetic": {"model.equilibrium": "kinetic", "model.epsilon": 0.1},
}


@pytest.mark.parametrize("viscosity", ["spectral", "local"])
@pytest.mark.parametrize(("basis", "K"), [("haar", 2), ("multiwavelet", 5)])
@pytest.mark.parametrize(
    ("model", "variant"), [*((model, variant) for model in ("arz", "bgk") for variant in VARIANTS), ("lwr", "plain")]
)
def test_tuned_and_dense_forms_agree(model, variant, basis, K, viscosity):
    case = load_case("shock").changed(VARIANTS[variant])
    K = min(K, 3) if len(case.random_inputs) > 1 else K
    method = Galerkin(K=K, basis=basis, viscosity=viscosity, keep_g=model == "bgk")
    tuned, dense = (solve(case, method.changed(form=form), model=model, cells=16) for form in ("tuned", "dense"))
    # Sobol indices divide round-off by variances as small as 1e-16.
    for name in [name for name in tuned.data_vars if not name.startswith("sobol")]:
        np.testing.assert_allclose(tuned[name], dense[name], atol=1e-10, rtol=0, err_msg=name)


@pytest.mark.parametrize(
    ("family", "K", "dimension", "holds"),
    [
        *(("haar", K, 1, True) for K in (0, 1, 2, 4, 6, 11)),
        *(("multiwavelet", K, 1, True) for K in (1, 3, 5, 13)),
        ("haar", 2, 2, True),
        ("multiwavelet", 3, 2, True),
        ("legendre", 1, 1, True),
        ("legendre", 2, 1, False),
        ("legendre", 4, 1, False),
    ],
)
def test_assumptions_are_measured_and_the_fast_transform_inverts_the_basis(family, K, dimension, holds):
    basis = Basis(family, K, dimension)
    measured = Algebra(basis).assumptions()
    assert measured.orthonormality < 1e-13
    assert [defect < 1e-12 for defect in measured[:3]] == [holds] * 3
    np.testing.assert_allclose(basis.to_modes(basis.values(basis.nodes.points)), np.eye(basis.size), atol=1e-13)


@pytest.mark.parametrize("model", ["arz", "bgk", "lwr"])
@pytest.mark.parametrize("basis", ["haar", "multiwavelet", "legendre"])
@pytest.mark.parametrize("gamma", [1, 3, 1.5, uniform(1, 2)])
def test_jacobian_matches_differences_of_the_flux(model, basis, gamma):
    case = constant(uniform(0.4, 0.7), 0.3, gamma=gamma)
    problem = Problem(case, model, cells=2, w_nodes=3 if model == "bgk" else None)
    run = DenseRun(problem, Basis(basis, 3, problem.dimension), "spectral")
    state = run.initial[:1] + 0.002 * np.random.default_rng(0).standard_normal(run.initial[:1].shape)
    steps = 1e-6 * np.eye(state.size).reshape(-1, *state.shape[1:])
    differences = (run.system.flux(state + steps) - run.system.flux(state - steps)) / 2e-6
    np.testing.assert_allclose(run.system.jacobian(state)[0], differences.reshape(state.size, -1).T, atol=1e-8)


def test_local_viscosity_is_collocation_by_construction():
    case = load_case("shock").changed({"initial.left.density": 0.3, "initial.left.velocity": uniform(0.5, 0.8)})
    lines = solve(case, Galerkin(K=1, basis="multiwavelet", viscosity="local"))
    assert distance(lines, solve(case, Collocation(nodes=2))) < 1e-14


@pytest.mark.parametrize(("name", "error"), [("rarefaction", "1.9e-02"), ("shock", "4.8e-03")])
def test_known_errors_of_the_default_method(name, error):
    case = load_case(name)
    assert f"{distance(solve(case), solve(case, Exact(samples=4096))):.1e}" == error


def test_the_band_of_a_haar_expansion_weighs_unequal_elements():
    result = solve(constant(uniform(0.4, 0.8)), Galerkin(K=2), cells=2).isel(t=0, x=0)
    assert [result.density_q025, result.density_q975, result.p_unstable] == pytest.approx([0.45, 0.7, 0.75])


def test_threads_do_not_change_the_coupled_kernel():
    one, two = (solve(load_case("shock"), Galerkin(K=254), threads=threads) for threads in (1, 2))
    assert one.equals(two)


def test_legendre_warns_only_where_it_loses_hyperbolicity(recwarn):
    solve(load_case("rarefaction"), Galerkin(K=4, basis="legendre"))
    assert not any("hyperbolicity" in str(each.message) for each in recwarn)
    for model in ("arz", "bgk"):
        with pytest.warns(SolveWarning, match="lost hyperbolicity"):
            solve(load_case("shock"), Galerkin(K=4, basis="legendre"), model=model, w_nodes={"bgk": 5}.get(model))


@pytest.mark.parametrize(
    ("method", "settings", "reason"),
    [
        (Galerkin(K=4, basis="multiwavelet"), {}, "must be odd"),
        (Galerkin(basis="legendre", form="tuned"), {}, "no tuned form"),
        (Galerkin(basis="legendre", viscosity="local"), {}, "no constant eigenvectors"),
        (Galerkin(form="dense"), {"scheme": "muscl"}, "needs the tuned form"),
        (Galerkin(keep_g=True), {}, "applies to model bgk"),
    ],
)
def test_impossible_combinations_are_declined(method, settings, reason):
    with pytest.raises(Declined, match=reason):
        solve(load_case("shock"), method, **settings)


def test_a_negative_projection_is_declined():
    with pytest.raises(Declined, match="below zero"):
        solve(riemann((0.0, 0.5), (0.8, 0.2), uniform(0.5, 1.5)), Galerkin(K=3, basis="multiwavelet"))


IN_UNITS = {
    "units": {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"},
    "model": {"free_speed": 100, "jam_density": 120, "epsilon": 0.5},
    "initial": {"shape": "sine", "mean": uniform(50, 70), "amplitude": 10, "velocity": 60},
}


def test_the_forms_agree_in_physical_units():
    tuned, dense = (solve(load_case(IN_UNITS), Galerkin(K=3, form=form), cells=16) for form in ("tuned", "dense"))
    for name in tuned.data_vars:
        np.testing.assert_allclose(tuned[name], dense[name], atol=1e-8, rtol=0, err_msg=name)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"road.upstream": {"density": uniform(20, 40)}}, "a prescribed boundary condition"),
        ({"model.jam_density": uniform(110, 140)}, "a random free_speed or jam_density"),
        ({"model.free_speed": uniform(90, 110)}, "a random free_speed or jam_density"),
        ({"model.equilibrium": "triangular", "model.wave_speed": uniform(15, 25)}, "'triangular'"),
    ],
)
def test_what_the_dense_form_declines_the_tuned_one_projects(changes, reason):
    case = load_case(IN_UNITS).changed(changes | {"initial.mean": 70})
    with pytest.raises(Declined, match=f"dense form cannot take .*{reason}"):
        solve(case, Galerkin(basis="legendre"))
    truth = solve(case, QuasiMonteCarlo(samples=4096), cells=16)
    for method in (Galerkin(viscosity="local"), Galerkin(basis="multiwavelet", viscosity="local"), Collocation()):
        result = solve(case, method, cells=16)
        for name, tolerance in {
            "density_mean": 0.01,
            "velocity_std": 0.01,
            "density_q975": 0.3,
            "p_unstable": 0.02,
        }.items():
            assert abs(result[name] - truth[name]).max() < tolerance, (method.label, name)


def test_lagrangian_galerkin_is_collocation_at_its_nodes():
    case, grid = load_case("shock"), {"scheme": "lagrangian", "cells": 20}
    result = solve(case, Galerkin(K=1, basis="multiwavelet"), **grid)
    assert '"viscosity": "local"' in result.settings
    assert distance(result, solve(case, Collocation(nodes=2), **grid)) < 1e-14
    with pytest.raises(Declined, match="local viscosity"):
        solve(case, Galerkin(viscosity="spectral"), **grid)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        (Galerkin(), 0.04),
        (Galerkin(basis="multiwavelet"), 0.04),
        (Collocation(), 0.05),
        (Collocation(grid="sparse"), 0.05),
    ],
)
def test_the_risk_of_points_from_nodes(method, tolerance):
    result = solve(load_case("shock"), method, scheme="lagrangian").p_unstable.sel(t=1.0)
    assert abs(result.values - reference("exact_shock").p_unstable_mixed.values).max() < tolerance
    assert result.sel(x=slice(1.3, None)).max() == result.sel(x=slice(None, 0.94)).max() == 0
