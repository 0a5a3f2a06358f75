import numpy as np
import pytest
from helpers import constant, distance, riemann
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Collocation, Exact, Galerkin, MonteCarlo, SolveError, solve
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes.ensemble import advance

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
    case = load_case("shock-relaxed").changed({"model.gamma": {"uniform": [1, 1.01]}})  # a fixed one is not read anew
    problem, xi = Problem(case, "bgk", 10, dt=0.05), np.full((1, 2), 0.5)
    off_the_grid = problem.initial(xi)._replace(parameters=np.array([[0.05]]))
    with pytest.raises(SolveError, match=r"left the grid in w .* at t = 0.05,"):
        advance(problem, off_the_grid, xi)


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
