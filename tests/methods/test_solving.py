import doctest
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from trafficuq.cases import load_case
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
from trafficuq.methods.galerkin.bases import Basis
from trafficuq.methods.galerkin.dense_marching import DenseRun
from trafficuq.methods.problem import Problem

SHOCK = load_case("shock")


def test_the_dense_form_fails_on_a_negative_density():
    run = DenseRun(Problem(SHOCK, cells=10), Basis("legendre", 2), "spectral")
    run.initial[3, 0, 1] = 1.0
    with pytest.raises(SolveError, match=r"negative.* at t = 0, x = 0.7 .*left.density"):
        list(run)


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
        ("ring", Exact(), "arz", "exact solution.* lwr has one"),
        ("shock-relaxed", Exact(), "arz", "varies along this road"),
        ("shock-relaxed", Exact(), "bgk", "overtake"),
    ],
)
def test_unsolvable_combinations_are_declined(name, method, model, reason):
    with pytest.raises(Declined, match=reason):
        solve(load_case(name), method, model=model)


def test_numpy_integers_are_settings_too():
    case = load_case("three-inputs")
    for method, setting in ((MonteCarlo, "samples"), (Galerkin, "K")):
        given, plain = (solve(case, method(**{setting: size}), cells=4) for size in (np.int8(11), 11))
        assert given.equals(plain)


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


@pytest.mark.parametrize("times", [np.arange(0, 0.31, 0.1), np.float32([0, 0.1, 0.2, 0.3])])
def test_a_time_that_is_the_final_one_but_for_round_off_is_the_final_one(times):
    assert solve(SHOCK.changed({"road.final_time": 0.3}), cells=4, times=times).t[-1] == 0.3
