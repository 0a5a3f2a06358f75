"""Skipping road that no wave has reached changes no result."""

import numpy as np
import pytest
from trafficuq.cases import load_case
from trafficuq.methods import Galerkin
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes.eulerian import Eulerian


@pytest.mark.parametrize(
    ("name", "model", "scheme", "viscosity"),
    [
        ("shock", "arz", "muscl", "local"),
        ("shock-relaxed", "arz", "llf", "spectral"),
        ("vacuum", "arz", "muscl", "spectral"),
        ("rarefaction", "lwr", "llf", "local"),
        ("shock-relaxed", "bgk", "muscl", "local"),
    ],
)
def test_the_window_gives_the_whole_roads_result_for_less_work(monkeypatch, name, model, scheme, viscosity):
    problem = Problem(load_case(name), model, 300, scheme)
    method = Galerkin(K=1, viscosity=viscosity).resolved(problem)
    method.prepare(problem)
    monkeypatch.setattr(type(problem.stepper), "values_per_call", 2000)  # so that it pauses often
    skipping = method.run(problem)
    monkeypatch.setattr(Eulerian, "skips_uniform_road", False)
    whole = method.run(problem)
    for field in ("density_modes", "velocity_modes"):
        np.testing.assert_allclose(skipping.fields[field], whole.fields[field], rtol=0, atol=1e-12)
    assert skipping.cell_updates < 0.8 * whole.cell_updates
