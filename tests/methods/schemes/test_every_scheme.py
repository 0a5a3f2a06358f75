"""Every scheme, on every model that it takes, is held to conservation, positivity and its declared order."""

from itertools import product

import numpy as np
import pytest
from helpers import constant, riemann, uniform
from hypothesis import given
from hypothesis import strategies as st
from trafficuq.cases import load_case
from trafficuq.cases.schema.model import DIAGRAMS
from trafficuq.methods import Collocation, solve
from trafficuq.methods.models.registry import MODELS
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes.registry import SCHEMES

RING = load_case("ring")
PAIRS = [
    (model, scheme) for model, scheme in product(MODELS, SCHEMES) if not SCHEMES[scheme].decline(MODELS[model](RING))
]
pytestmark = pytest.mark.parametrize(("model", "scheme"), PAIRS)

densities = st.one_of(st.floats(0, 1), st.sampled_from([0.0, 1e-30, 1e-8, 0.5, 1.0]))
states = st.tuples(densities, st.floats(0, 1))
laws = st.fixed_dictionaries(
    {
        "gamma": st.sampled_from([0.7, 1, 2, 3]),
        "epsilon": st.sampled_from([1e-8, 0.05, np.inf]),
        "equilibrium": st.sampled_from(list(DIAGRAMS)),
    }
)


@given(left=states, right=states, position=st.floats(0.1, 1.9), law=laws)
def test_mass_is_conserved_and_density_stays_positive(model, scheme, left, right, position, law):
    if law["equilibrium"] == "triangular":
        law = law | {"gamma": 1, "wave_speed": law["gamma"] / 3}
    case = riemann(left, right, position, {"boundary": "periodic"}, **law)
    if MODELS[model](case).decline():
        case = case.changed({"model.equilibrium": "greenshields"})
    problem = Problem(case, model, 40, scheme, times=tuple(np.linspace(0, 1, 5)))
    ensemble = problem.simulate([[0.5]])
    mass = left[0] * position + right[0] * (2 - position)
    np.testing.assert_allclose(ensemble.density.sum(axis=-1) * problem.dx, mass, atol=1e-13, rtol=0)
    assert ensemble.density.min() >= 0
    assert np.abs(ensemble.velocity).max() < 3


@pytest.mark.parametrize("epsilon", [np.inf, 0.5])
def test_the_declared_order_shows_on_smooth_data(model, scheme, epsilon):
    """With two nodes in w, g has no kinks."""
    case, nodes = RING.changed({"model.epsilon": epsilon}), 2 if MODELS[model].is_kinetic else None
    runs = [
        Problem(case, model, cells, scheme, w_nodes=nodes).simulate([[0.8]]).averaged(200) for cells in (200, 400, 800)
    ]
    for field in range(2):
        coarse, fine = (np.abs(runs[k][field] - runs[k + 1][field])[:, -1].mean() for k in (0, 1))
        assert 0.9 <= np.log2(coarse / fine) / SCHEMES[scheme].order < 1.25


@given(low=st.floats(0.01, 0.8), speed=st.floats(0, 1), law=laws)
def test_constant_states_stay_and_their_speed_relaxes(model, scheme, low, speed, law):
    law = law | {"equilibrium": "greenshields"}
    case = constant(uniform(low, low + 0.2), speed, **law)
    result = solve(case, Collocation(nodes=2), model=model, scheme=scheme, cells=6)
    memory = 0 if MODELS[model].is_scalar else np.exp(-1 / law["epsilon"])
    np.testing.assert_allclose(result.density_mean, low + 0.1, atol=1e-13)
    np.testing.assert_allclose(result.density_std, 0.2 / np.sqrt(12), atol=1e-13)
    np.testing.assert_allclose(result.velocity_mean[-1], memory * speed + (1 - memory) * (0.9 - low), atol=1e-12)


def test_pausing_changes_no_number(model, scheme, monkeypatch):
    problem, xi = Problem(load_case("shock-relaxed"), model, 12, scheme), [[0.1], [0.7]]
    whole = problem.simulate(xi)
    monkeypatch.setattr(type(SCHEMES[scheme]), "values_per_call", 1)
    paused = problem.simulate(xi)
    np.testing.assert_array_equal(paused[:2], whole[:2])
    assert paused.cell_updates == whole.cell_updates
