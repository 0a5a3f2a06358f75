"""BGK's exact solutions, against tables, ARZ's solution, the conservation law and a scheme."""

import numpy as np
import pytest
from helpers import reference, riemann, uniform
from hypothesis import given
from hypothesis import strategies as st
from trafficuq.cases import load_case
from trafficuq.methods import Exact, diffusion_coefficient, solve
from trafficuq.methods.exact.exact import exact_ensemble
from trafficuq.methods.problem import Problem

MEDIAN = np.array([[0.5]])
EQUILIBRIUM = "equilibrium"
fractions = st.integers(0, 20).map(lambda k: k / 20)  # so that classes often coincide, and sides are often empty
states = st.tuples(fractions, fractions)


def exact(case, model="bgk", cells=40, xi=MEDIAN):
    return exact_ensemble(Problem(case, model, cells), xi)


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
def test_exact_table(name):
    result = solve(load_case(name), Exact(), model="bgk", times=[1]).isel(t=0)
    for column, expected in reference(f"exact_bgk_{name}").items():
        tolerance = 3e-3 if column.startswith("p_") else 1e-6 if column.endswith(("mean", "std")) else 1e-4
        np.testing.assert_allclose(result[column.removesuffix("_mixed")], expected, rtol=0, atol=tolerance)


@given(left=states, right=states)
def test_it_is_arz_unless_faster_drivers_are_behind(left, right):
    if sum(left) > sum(right) and left[0] * right[0] > 0:
        left, right = right, left
    case = riemann(left, right, 0.97)
    kinetic, fluid = exact(case), exact(case, "arz")
    for name in ("density", "velocity", "shares"):
        np.testing.assert_allclose(getattr(kinetic, name), getattr(fluid, name), atol=1e-11)


@pytest.mark.parametrize(
    "case",
    [
        riemann((0.9, 0.5), (0.2, 0.6), closure="mixed"),
        riemann((0.45, 0.7), (0.75, 0.3), closure="mixed"),
        riemann((0.9, EQUILIBRIUM), (0.6, EQUILIBRIUM), equilibrium="kinetic"),
        riemann((0.3, EQUILIBRIUM), (0.8, EQUILIBRIUM), equilibrium="kinetic"),  # w = 0.5 + 0.8 on both sides
        riemann((0.8, EQUILIBRIUM), (0.0, EQUILIBRIUM), equilibrium="kinetic", velocities=3),
    ],
    ids=["fans", "shocks", "Maxwellians", "coinciding classes", "empty ahead"],
)
def test_where_cars_overtake_a_scheme_tends_to_it(case):
    case = case.changed({"road.final_time": 0.6})
    truth = exact(case)
    runs = [Problem(case, "bgk", cells, "semi-lagrangian").simulate(MEDIAN).averaged(40) for cells in (200, 1600)]
    for field in range(2):
        coarse, fine = (np.abs(run[field] - truth[field]).mean() for run in runs)
        assert fine < coarse / 4
    points = exact(case, cells=4000)
    unstable = diffusion_coefficient(points.density, closure="mixed", velocities=case.model.velocities) < -1e-12
    np.testing.assert_allclose(truth.shares[:, 1], unstable.reshape(1, 3, 40, -1).mean(axis=-1), atol=0.03)


def test_each_realisation_has_its_own_units():
    units = {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"}
    case = riemann((0.9, 0.5), (0.2, 0.6), road={"final_time": 0.5})
    sides = {"left": {"density": 135, "velocity": 60}, "right": {"density": 30, "velocity": 72}}
    model = {"model.free_speed": uniform(90, 120), "model.jam_density": uniform(140, 150), "road.final_time": 0.25}
    twin = case.changed({"units": units, **model, **{f"initial.{side}": state for side, state in sides.items()}})
    found, expected = exact(twin, xi=np.ones((1, 2))), exact(case)
    np.testing.assert_allclose(found.density, 150 * expected.density, atol=1e-9)
    np.testing.assert_allclose(found.velocity, 120 * expected.velocity, atol=1e-9)


def test_one_class_at_equilibrium_is_lwr():
    case = load_case("ring").changed({"model.gamma": 1, "model.epsilon": 0.3, "road.final_time": 2.0})
    run = Problem(case, "bgk", 400, "muscl", w_nodes=3).simulate(MEDIAN).averaged(40)
    np.testing.assert_array_equal(exact(case).density, exact(case, "lwr").density)
    assert np.abs(exact(case).density - run.density).mean() < 2e-4
