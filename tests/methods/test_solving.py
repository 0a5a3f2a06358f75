import doctest
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import constant, distance, riemann
from trafficuq.cases import InputError, load_case
from trafficuq.methods import (
    Collocation,
    Declined,
    Exact,
    Galerkin,
    MonteCarlo,
    MultilevelMonteCarlo,
    SolveError,
    save_result,
    solve,
    solving,
)
from trafficuq.methods.bases import Basis
from trafficuq.methods.dense_marching import DenseRun
from trafficuq.methods.ensemble import advance
from trafficuq.methods.problem import Problem

SHOCK = load_case("shock")


@pytest.mark.parametrize(("value", "word"), [(np.nan, "non-finite"), (np.inf, "non-finite"), (-0.01, "negative")])
@pytest.mark.parametrize(
    ("model", "scheme", "coupled"),
    [("arz", "llf", False), ("arz", "llf", True), ("arz", "muscl", False), ("lwr", "llf", False)],
)
def test_a_bad_state_fails_with_time_place_and_realisation(model, scheme, coupled, value, word):
    problem, xi = Problem(SHOCK, model, 10, scheme), np.array([[0.0], [0.5], [1.0]])
    batch = problem.initial(xi)
    batch.density[1, 3] = value
    with pytest.raises(SolveError, match=rf"{word} at t = 0, x = 0.7 .* realisation 1 \(left.density = 0.3\)"):
        advance(problem, batch, xi, coupled=coupled)


def test_a_breakdown_in_mid_run_is_caught_at_its_step():
    problem, xi = Problem(load_case("shock-relaxed"), "bgk", 10, dt=0.05), np.array([[0.5]])
    off_the_grid = problem.initial(xi)._replace(gamma=np.array([0.05]))
    with pytest.raises(SolveError, match=r"left the grid in w .* at t = 0.05,"):
        advance(problem, off_the_grid, xi)


def test_the_dense_form_fails_on_a_negative_density():
    run = DenseRun(Problem(SHOCK, cells=10), Basis("legendre", 2), "spectral")
    run.initial[3, 0, 1] = 1.0
    with pytest.raises(SolveError, match=r"negative.* at t = 0, x = 0.7 .*left.density"):
        list(run)


@pytest.mark.parametrize("method", [Galerkin(K=3), Galerkin(K=3, form="dense"), MonteCarlo(samples=4)])
def test_a_step_beyond_the_cfl_limit_is_bad_input(method):
    with pytest.raises(InputError, match=r"dt = 0.05 breaks the CFL condition at t = 0:"):
        solve(SHOCK, method, dt=0.05)
    with pytest.raises(InputError, match=r"breaks the CFL condition at t = 0.0"):  # drivers speed up later
        solve(constant(0.1, 0.0, epsilon=0.01), method, dt=0.04)


def test_muscl_retakes_a_step_within_which_the_waves_sped_up():
    case = riemann((0.9, 0.9), (0.9, 0.0), gamma=3)
    method, grid = Collocation(nodes=1), {"times": [0.1], "cells": 400}
    with pytest.raises(InputError, match="at t = 0:"):  # the step that cfl = 0.5 starts with, made fixed
        solve(case, method, scheme="muscl", dt=0.5 * 0.005 / (3 * 0.9**3), **grid)
    retaken, cautious = (solve(case, method, scheme="muscl", cfl=cfl, **grid) for cfl in (0.5, 0.1))
    assert distance(retaken, cautious) < 0.2 * distance(cautious, solve(case, Exact(), **grid))


@pytest.mark.parametrize("model", ["arz", "bgk"])
def test_stiff_relaxation_does_not_shrink_the_step(model):
    slow, stiff = (solve(SHOCK.changed({"model.epsilon": e}), MonteCarlo(samples=4), model=model) for e in (1, 1e-8))
    assert stiff.cell_updates <= 1.1 * slow.cell_updates


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        (Galerkin(K=10**6, form="dense"), {}),
        (Galerkin(K=10**11), {}),
        (Galerkin(), {"cells": 10**12}),
        (Exact(), {"cells": 10**12}),
        (MultilevelMonteCarlo(tolerance=1e-9), {}),
        (MonteCarlo(samples=10**400), {}),
        (MonteCarlo(), {"dt": 1e-15}),
        (Collocation(nodes=10**9), {}),
        (Galerkin(), {"model": "bgk", "w_nodes": 10**11}),
    ],
)
def test_requests_beyond_the_machine_are_refused_with_an_estimate(method, settings):
    with pytest.raises(Declined, match=r"too large: about .* GiB .* hours .*[Ll]ower"):
        solve(SHOCK, method, **settings)


@pytest.mark.parametrize("method", [Collocation(nodes=64), Galerkin(K=63), Collocation(nodes=2**20, grid="sparse")])
def test_huge_grids_in_six_inputs_are_refused(method):
    with pytest.raises(Declined, match="use qmc"):
        solve(load_case("six-inputs"), method)


@pytest.mark.parametrize(
    ("name", "method", "model", "reason"),
    [
        ("stop-and-go", Galerkin(), "lwr", "unbounded"),
        ("ring", Exact(), "arz", "no exact solution"),
        ("shock-relaxed", Exact(), "arz", "with relaxation"),
        ("shock", Exact(), "bgk", "overtake"),
    ],
)
def test_unsolvable_combinations_are_declined(name, method, model, reason):
    with pytest.raises(Declined, match=reason):
        solve(load_case(name), method, model=model)


def test_files_hold_the_result_at_full_precision(tmp_path):
    result = solve(load_case("three-inputs"), MonteCarlo(samples=16, seed=2**70, sobol=True), cells=5)
    for suffix in ("csv", "nc"):
        save_result(result, tmp_path / f"r.{suffix}")
    assert xr.load_dataset(tmp_path / "r.nc").identical(result)
    assert load_case(json.loads(result.case)) == load_case("three-inputs")
    table = pd.read_csv(tmp_path / "r.csv", float_precision="round_trip")
    assert (
        ",".join(table)
        == "t,x,density_mean,density_std,density_q025,density_q975,velocity_mean,velocity_std,p_unstable"
    )
    np.testing.assert_array_equal(table.density_std, result.density_std.values.ravel())


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "r.nc").write_text("old")
    with pytest.raises(TypeError):
        save_result(solve(SHOCK, cells=4).assign_attrs(bad={}), tmp_path / "r.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_docstring_example():
    assert doctest.testmod(solving) == (0, 3)
