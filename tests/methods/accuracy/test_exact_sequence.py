"""Where each realisation has an exact solution, `accuracy` takes it, and states the error that is left."""

import json

import numpy as np
import pytest
from hard_cases import HARD_CASES, exact_prescribed_states
from helpers import reference, riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Exact, QuasiMonteCarlo, SolveWarning, solve
from trafficuq.methods.accuracy.regridding import Regridded
from trafficuq.methods.quantities import COLUMNS, scale_of
from trafficuq.methods.result import with_own_risk
from trafficuq.methods.statistics.points import Span, sobol_points

SHOCK = load_case("shock")


def distances(case, result, truth):
    apart = {name: np.abs(result[name].values - np.asarray(truth[name])) for name in COLUMNS}
    return {name: each.mean(axis=-1).max() / scale_of(case, name) for name, each in apart.items()}


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_cases_are_reached_on_a_twentieth_of_the_budget(name):
    """The truth is a scheme's, at other points of ξ; or for the one case that a scheme solves, a closed form."""
    (model, case), accuracy = HARD_CASES[name], 1e-2
    result = solve(case, model=model, accuracy=accuracy, budget=3, cells=20)
    assert json.loads(result.details)["reached"], result.warnings
    if name == "prescribed-states":
        assert json.loads(result.settings)["scheme"] == "lagrangian"
        truth = exact_prescribed_states(1024, 20)
    else:
        assert json.loads(result.settings)["method"] == "exact"
        scheme = "semi-lagrangian" if model == "bgk" else "lagrangian"
        problem = Regridded(case, model, 200, scheme, output_cells=20)
        xi = sobol_points(1, Span(0, 0, {1: 64, 2: 256}.get(case.dimension, 2048)), case.dimension)
        truth = with_own_risk(case, problem.statistics(problem.simulate(xi)))
    assert max(distances(case, result, truth).values()) < accuracy


@pytest.mark.parametrize("name", ["shock", "rarefaction"])
def test_the_papers_cases_against_independent_tables(name):
    result, table = solve(load_case(name), accuracy=1e-3, times=[1]), reference(f"exact_{name}")
    settings, details = json.loads(result.settings), json.loads(result.details)
    assert (settings["scheme"], settings["solver_cells"], details["solution"]) == ("exact", 100, "Riemann solution")
    table = table.rename(columns={"p_unstable_mixed": "p_unstable"})
    for column in set(COLUMNS) & set(table):
        assert np.abs(result[column][0] - table[column]).mean() <= details["errors"][column] <= 1e-3, column


@pytest.mark.parametrize("given", [{"scheme": "lagrangian"}, {"method": Collocation()}, {"cfl": 0.4}], ids=str)
def test_a_choice_of_the_users_keeps_it_on_the_numerical_path(given):
    assert json.loads(solve(SHOCK, accuracy=0.1, cells=10, **given).settings)["scheme"] == "lagrangian"


def test_a_method_that_was_named_keeps_its_settings():
    case = load_case("three-inputs")
    result = solve(case, Exact(samples=512, sobol=True), accuracy=0.1, cells=10)
    assert result.equals(solve(case, Exact(samples=512, sobol=True), cells=10))
    assert json.loads(solve(case, QuasiMonteCarlo(), accuracy=0.1, cells=10).settings)["method"] == "qmc"


@pytest.mark.parametrize("seed", range(6))
def test_the_stated_stochastic_error_holds_for_several_inputs(seed):
    rng = np.random.default_rng(seed)
    values = rng.uniform([0.15, 0.15, 0.15, 0.15, 0.8], [0.85, 0.75, 0.85, 0.75, 1.2]).tolist()
    for index in rng.choice(5, 2 + seed % 3, replace=False):
        values[index] = uniform(values[index] - 0.1, values[index] + 0.1)
    case, grid = riemann(values[:2], values[2:4], values[4], closure="mixed"), {"cells": 20, "times": [1]}
    result = solve(case, accuracy=5e-3, **grid)
    found = distances(case, result, solve(case, Exact(samples=2**16), **grid))
    stated = json.loads(result.details)["errors"]
    assert all(found[name] <= stated[name] + 1e-12 <= 5e-3 for name in COLUMNS), (found, stated)


def test_the_error_of_a_table_counts_and_is_refined():
    """The count at a boundary is linear between its times, so the edge of the unstable traffic lies on one."""
    series = {"t": [0, 0.6, 1.2, 2], "density": [0.1, 0.7 - 2e-4, 0.1, 0.1]}
    law = {"equilibrium": "triangular", "wave_speed": 3.0, "closure": "kinetic"}
    road = {"final_time": 2.0, "upstream": {"series": series}}
    case = load_case({"road": road, "model": law, "initial": {"shape": "constant", "density": 0.1}})
    loose, tight = (solve(case, model="lwr", accuracy=each, cells=10, times=[2]) for each in (1e-2, 1e-4))
    truth = solve(case, model="lwr", accuracy=1e-5, cells=10, times=[2])
    for result in (loose, tight):
        assert 0 < distances(case, result, truth)["p_unstable"] < json.loads(result.details)["errors"]["p_unstable"]
    assert json.loads(tight.details)["reached"]


def test_a_jamiton_has_a_finest_table():
    with pytest.warns(SolveWarning, match="The jamiton is tabulated no finer"):
        solve(load_case("jamiton").changed({"initial.sonic_density": 0.3}), accuracy=1e-13, cells=10, budget=0.1)
