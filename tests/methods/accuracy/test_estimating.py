import json

import numpy as np
import pytest
from trafficuq.cases import load_case
from trafficuq.methods import Exact, Galerkin, MonteCarlo, SolveWarning, solve
from trafficuq.methods.quantities import COLUMNS


@pytest.mark.parametrize(
    ("name", "method", "scheme"),
    [
        ("shock", Galerkin(), "llf"),
        ("rarefaction", MonteCarlo(), "muscl"),
        ("vacuum", Galerkin(), "lagrangian"),
        ("three-inputs", Galerkin(), "llf"),
    ],
)
def test_the_estimate_bounds_the_true_error_closely(name, method, scheme):
    case, grid = load_case(name), {"cells": 40, "times": [1]}
    result, truth = solve(case, method, scheme=scheme, estimate=True, **grid), solve(case, Exact(samples=2**13), **grid)
    stated = json.loads(result.details)["errors"]
    for column in COLUMNS:
        error = float(abs(result[column] - truth[column]).mean("x").max())
        assert error <= stated[column] <= 1.6 * error + 1e-3, column
    assert result.equals(solve(case, method, scheme=scheme, **grid))


def test_the_warnings_give_the_sharper_values():
    with pytest.warns(SolveWarning) as caught:
        solve(load_case("shock"), times=[1], estimate=True)
    band, risk = (str(each.message) for each in caught)
    assert band.startswith("the band (density_q025, density_q975) cannot be trusted: it is [")
    assert risk.startswith("the risk (p_unstable) cannot be trusted: it is 0.")
    assert "where a sharper solve gives 0.00. Use accuracy" in risk
    assert json.loads(solve(load_case("ring"), estimate=True).warnings) == []


def test_a_users_method_is_judged_too():
    class TooDense:
        def solve(self, problem):
            return {"density_mean": np.full((len(problem.t), problem.cells), 0.72)}

    errors = json.loads(solve(load_case("steady"), TooDense(), estimate=True).details)["errors"]
    assert list(errors) == ["density_mean"]
    assert 0.02 <= errors["density_mean"] < 0.0201  # with the sharper solve's own error


def test_the_estimate_of_an_unstable_case_is_doubted():
    with pytest.warns(SolveWarning, match="the errors may be far above their estimates"):
        solve(load_case("stop-and-go"), Galerkin(K=3), estimate=True)
