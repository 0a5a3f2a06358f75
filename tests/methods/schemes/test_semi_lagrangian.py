import json

import numpy as np
import pytest
from helpers import riemann, uniform
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Declined, Galerkin, solve
from trafficuq.methods.exact.exact import exact_ensemble
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes.semi_lagrangian import stepping

SCHEME, MEDIAN = "semi-lagrangian", np.array([[0.5]])
TRIANGULAR = {"equilibrium": "triangular", "wave_speed": 0.35}
UNITS = {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"}


def errors(run, truth):
    """Of the density and the speed."""
    return np.array([np.abs(run.averaged(40)[field] - truth.averaged(40)[field]).mean() for field in range(2)])


@pytest.mark.parametrize(
    ("name", "changes", "values"),
    [
        ("shock", {"model.gamma": uniform(1, 3)}, 2),
        ("shock-relaxed", {}, 3),
        ("six-inputs", {}, 3),
        ("steady", {"model.equilibrium": "kinetic"}, 5),
        ("ring", {"model.gamma": 1, "model.epsilon": 0.1}, 2),
        ("ring", {}, None),
        ("shock-relaxed", {"model.gamma": 2}, None),
        ("shock-relaxed", {"model.equilibrium": "kinetic"}, None),
        ("shock-relaxed", {"initial.right.velocity": 0.1}, None),  # the Maxwellian moves above the jam density
    ],
)
def test_it_needs_no_grid_where_the_values_of_w_are_few(name, changes, values):
    problem = Problem(load_case(name).changed(changes), "bgk", scheme=SCHEME)
    assert (problem.stepper.has_w_grid(problem), problem.settings()["w_nodes"]) == (values is None, values or 33)


@pytest.mark.parametrize(
    "case",
    [
        riemann((0.8, 0.2), (0.2, 0.7), epsilon=0.3),
        riemann((0.45, 0.7), (0.75, 0.15), epsilon=0.5, road={"boundary": "periodic"}),
        riemann((0.8, 0.9), (0.9, 0.0), epsilon=0.5),
        riemann((1.0, 0.0), (0.3, 0.0), epsilon=2.5, **TRIANGULAR),
        riemann((0.7, 0.6), (0.5, 0.2), 1.9, gamma=2),
        riemann((0.3, 0.7), (0.7, 0.2), gamma=0.7, epsilon=0.3),
        riemann((0.4, "equilibrium"), (0.9, "equilibrium"), gamma=2, epsilon=0.5, equilibrium="kinetic"),
        load_case("synthetic-profile"),
    ],
    ids=["relaxed", "ring", "overfull", "triangular", "a wave leaves", "moving Maxwellian", "kinetic", "table"],
)
def test_it_and_muscl_tend_to_one_solution(case):
    case = case.changed({"road.final_time": 0.5})
    coarse, fine = (
        errors(*(Problem(case, "bgk", cells, name).simulate(MEDIAN) for name in (SCHEME, "muscl")))
        for cells in (80, 640)
    )
    assert np.all(fine < np.minimum(coarse / 2, 2e-3))


@pytest.mark.parametrize(("left", "right", "velocities"), [(0.565, 0.524, 2), (0.565, 0.524, 5), (0.677, 0.087, 2)])
def test_a_wave_that_slow_cars_send_back_through_fast_traffic_converges(left, right, velocities):
    case = riemann((left, "equilibrium"), (right, "equilibrium"), equilibrium="kinetic", velocities=velocities)
    case = case.changed({"road.final_time": 0.6})
    truth = exact_ensemble(Problem(case, "bgk", 40), MEDIAN)
    coarse, fine = (errors(Problem(case, "bgk", cells, SCHEME).simulate(MEDIAN), truth) for cells in (200, 1600))
    assert np.all(fine < coarse / 5)


@pytest.mark.parametrize(
    ("left", "right"),
    [((0.4, 0.1), (0.3, 0.9)), ((0.8, 0.0), (0.0, 0.5)), ((0.0, 0.2), (0.5, 0.5))],
    ids=["vacuum", "empty ahead", "empty behind"],
)
@pytest.mark.parametrize("gamma", [1, 2])
def test_the_speed_on_an_empty_road_converges(left, right, gamma):
    """No cars overtake here, so BGK's solution is ARZ's."""
    case = riemann(left, right, gamma=gamma)
    truth = exact_ensemble(Problem(case, cells=40), MEDIAN)
    coarse, fine = (errors(Problem(case, "bgk", cells, SCHEME).simulate(MEDIAN), truth) for cells in (200, 1600))
    assert np.all(fine < coarse / 4)


def test_each_realisation_has_its_own_units():
    case = riemann((0.8, 0.2), (0.2, 0.7), road={"final_time": 0.5}, epsilon=0.2)
    sides = {"initial.left": {"density": 120, "velocity": 24}, "initial.right": {"density": 30, "velocity": 84}}
    model = {"free_speed": uniform(90, 120), "jam_density": uniform(140, 150), "epsilon": 0.1}
    twin = case.changed({"units": UNITS, "model": model, "road.final_time": 0.25, **sides})
    found, expected = (Problem(each, "bgk", 50, SCHEME) for each in (twin, case))
    np.testing.assert_allclose(found.simulate([[1, 1]]).density, 150 * expected.simulate(MEDIAN).density, atol=0.05)


def test_skipping_uniform_road_changes_no_number(monkeypatch):
    problem = Problem(load_case("rarefaction-relaxed"), "bgk", 200, SCHEME)
    skipping = problem.simulate(MEDIAN)
    monkeypatch.setattr(stepping.__package__ + ".GUARD", 1000)
    whole = problem.simulate(MEDIAN)
    np.testing.assert_allclose(skipping[:2], whole[:2], rtol=0, atol=1e-11)
    assert skipping.cell_updates < 0.7 * whole.cell_updates


def test_galerkin_solves_at_its_nodes_and_the_rest_is_refused():
    case, settings = load_case("shock"), {"model": "bgk", "scheme": SCHEME, "cells": 10}
    assert json.loads(solve(case, Galerkin(K=3), **settings).settings)["viscosity"] == "local"
    for method in (Galerkin(viscosity="spectral"), Galerkin(keep_g=True)):
        with pytest.raises(Declined, match=SCHEME):
            solve(case, method, **settings)
    with pytest.raises(InputError, match="breaks the CFL condition"):
        solve(case, dt=0.5, **settings)
    with pytest.raises(Declined, match="too large"):
        solve(load_case("ring"), w_nodes=10**11, **settings)
    with pytest.raises(Declined, match="cannot take model arz"):
        solve(case, scheme=SCHEME)
