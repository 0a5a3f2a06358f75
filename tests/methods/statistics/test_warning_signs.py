"""`solve` warns where a column cannot be trusted, and only there."""

import json
from functools import cache

import numpy as np
import pytest
from helpers import constant, riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Exact, Galerkin, MonteCarlo, QuasiMonteCarlo, SolveWarning, solve
from trafficuq.methods.problem import Problem
from trafficuq.methods.statistics.points import even_points

CASES = {name: load_case(name) for name in ("shock", "vacuum", "ring", "three-inputs", "six-inputs")} | {
    "rare front": riemann(
        (0.2, "equilibrium"), (uniform(0.85, 0.95), "equilibrium"), {"normal": [1.0, 0.1], "range": [0.5, 1.5]}
    )
}
GRID = {"cells": 40, "scheme": "lagrangian", "times": (0.5,)}


def doubted(result):
    warnings = json.loads(result.warnings)
    return {name for name in ("band", "risk") if any(each.startswith(f"the {name} (") for each in warnings)}


@cache
def realisations(name):
    problem = Problem(CASES[name], **GRID)
    return problem.simulate(even_points(2000, problem.dimension)).density


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    "method",
    [Galerkin(), Galerkin(basis="multiwavelet"), Collocation(), Collocation(grid="sparse"), QuasiMonteCarlo()],
    ids=lambda method: method.label,
)
def test_a_default_band_covers_90_percent_or_warns(name, method):
    """No warning about the grid can stand in for one about the method."""
    result, density = solve(CASES[name], method, **GRID), realisations(name)
    inside = (density >= result.density_q025.values - 1e-3) & (density <= result.density_q975.values + 1e-3)
    assert inside.mean(axis=0).min() >= 0.9 or "under 90%" in result.warnings
    if CASES[name].dimension == 1 and getattr(method, "grid", "") != "sparse":
        assert "Raise" not in result.warnings


@pytest.mark.parametrize(("scheme", "cells"), [("llf", 100), ("llf", 1600), ("muscl", 100), ("muscl", 800)])
def test_the_false_risk_at_a_smeared_contact_is_named(scheme, cells):
    with pytest.warns(SolveWarning, match=rf"the risk \(p_unstable\) cannot be trusted: {scheme} smears .* accuracy"):
        result = solve(load_case("shock"), Galerkin(K=15), scheme=scheme, cells=cells)
    assert result.p_unstable.sel(t=1.0, x=slice(1.3, None)).max() > 0.2  # where it is truly 0


@pytest.mark.parametrize("grid", [{"cells": 40}, {"cells": 40, "dt": 0.005}, {"cells": 1200}])
def test_a_fan_that_moving_cells_smear_is_named(grid):
    case = riemann((uniform(0.49, 0.5), "equilibrium"), (0.05, "equilibrium"), road={"final_time": 0.1})
    result = solve(case, Galerkin(K=15), model="lwr", scheme="lagrangian", **grid)
    truth = solve(case, Exact(samples=64), model="lwr", cells=grid["cells"])
    assert ((truth.density_q975 < result.density_q025 - 2e-3) | (truth.density_q025 > result.density_q975 + 2e-3)).any()
    assert doubted(result) == {"band"}


@pytest.mark.parametrize(
    ("case", "model", "scheme"),
    [
        (riemann((0.499, 0.4), (0.52, 0.4), 0.6), "arz", "muscl"),
        (
            riemann(
                (0.9, "equilibrium"),
                (0.4, "equilibrium"),
                1.31,
                equilibrium="triangular",
                wave_speed=0.3,
                closure="mixed",
            ),
            "lwr",
            "lagrangian",
        ),
    ],
    ids=["a weak jump into unstable traffic", "a jump within a triangular queue"],
)
def test_a_misplaced_edge_of_the_unstable_traffic_is_named(case, model, scheme):
    result, truth = solve(case, model=model, scheme=scheme, cells=40), solve(case, Exact(), model=model, cells=40)
    assert abs(result.p_unstable - truth.p_unstable).max() > 0.5
    assert doubted(result) == {"risk"}


def test_the_false_risk_at_a_front_whose_place_is_random_is_named():
    assert "risk" in doubted(solve(CASES["rare front"]))


@pytest.mark.parametrize("method", [Galerkin(), Galerkin(basis="legendre"), Collocation(), MonteCarlo()])
@pytest.mark.parametrize("name", ["steady", "ring"])
def test_a_resolved_solution_gets_no_warning(name, method):
    assert json.loads(solve(load_case(name), method).warnings) == []


def test_a_front_between_stable_densities_leaves_the_risk_alone():
    assert doubted(solve(riemann((uniform(0.05, 0.1), 0.5), (0.4, 0.5)))) == {"band"}


@pytest.mark.parametrize("method", [Galerkin(K=7), Collocation(nodes=2), MonteCarlo(samples=32)])
def test_too_few_points_for_a_band(method):
    with pytest.warns(SolveWarning, match=r"the band \(density_q025, density_q975\) .* under 90%. Raise"):
        solve(constant(uniform(0.2, 0.4)), method, cells=2)


def test_the_band_of_six_inputs_reaches_the_true_quantiles():
    result = solve(load_case("six-inputs")).sel(t=1.0).sel(x=1.91, method="nearest")
    np.testing.assert_allclose([result.density_q025, result.density_q975], [0.655, 0.845], atol=1e-3)
