import numpy as np
import pytest
from helpers import constant, riemann, uniform
from hypothesis import given
from hypothesis import strategies as st
from trafficuq.methods import Collocation, Galerkin, MonteCarlo, QuasiMonteCarlo, solve
from trafficuq.methods.problem import Problem

densities = st.one_of(st.floats(0, 1), st.sampled_from([0.0, 1e-30, 1e-8, 0.5, 1.0]))
states = st.tuples(densities, st.floats(0, 1))
laws = st.fixed_dictionaries(
    {
        "gamma": st.sampled_from([0.7, 1, 2, 3]),
        "epsilon": st.sampled_from([1e-8, 0.05, np.inf]),
        "equilibrium": st.sampled_from(["greenshields", "kinetic"]),
    }
)
every_kernel = pytest.mark.parametrize(
    ("model", "scheme"), [(model, scheme) for model in ("arz", "bgk", "lwr") for scheme in ("llf", "muscl")]
)


def allowed(model, law):
    return law | {"equilibrium": "greenshields"} if model == "lwr" else law


@every_kernel
@given(left=states, right=states, position=st.floats(0.1, 1.9), law=laws)
def test_mass_is_conserved_and_density_stays_positive(model, scheme, left, right, position, law):
    case = riemann(left, right, position, {"boundary": "periodic"}, **allowed(model, law))
    problem = Problem(case, model, 40, scheme, times=tuple(np.linspace(0, 1, 5)))
    ensemble = problem.simulate([[0.5]])
    mass = left[0] * position + right[0] * (2 - position)
    np.testing.assert_allclose(ensemble.density.sum(axis=-1) * problem.dx, mass, atol=1e-13, rtol=0)
    assert ensemble.density.min() >= 0
    assert np.abs(ensemble.velocity).max() < 3


@pytest.mark.parametrize("basis", ["haar", "multiwavelet", "legendre"])
@given(low=st.floats(0.1, 0.5), right=st.tuples(st.floats(0.2, 0.7), st.floats(0.3, 0.6)))
def test_every_galerkin_mode_is_conserved(basis, low, right):
    case = riemann((uniform(low, low + 0.2), 0.4), right, road={"boundary": "periodic"})
    mass = solve(case, Galerkin(K=3, basis=basis), cells=20).density_modes.sum("x").values
    np.testing.assert_allclose(mass - mass[:, :1], 0, atol=1e-13)


@every_kernel
@given(low=st.floats(0.01, 0.8), speed=st.floats(0, 1), law=laws)
def test_constant_states_stay_and_their_speed_relaxes(model, scheme, low, speed, law):
    law = allowed(model, law) | {"equilibrium": "greenshields"}
    case = constant(uniform(low, low + 0.2), speed, **law)
    result = solve(case, Collocation(nodes=2), model=model, scheme=scheme, cells=6)
    memory = 0 if model == "lwr" else np.exp(-1 / law["epsilon"])
    np.testing.assert_allclose(result.density_mean, low + 0.1, atol=1e-13)
    np.testing.assert_allclose(result.density_std, 0.2 / np.sqrt(12), atol=1e-13)
    np.testing.assert_allclose(result.velocity_mean[-1], memory * speed + (1 - memory) * (0.9 - low), atol=1e-12)


@given(left=st.tuples(st.floats(0.05, 0.6), st.floats(0, 0.4)), right=st.tuples(st.floats(0.05, 0.9), st.floats(0, 1)))
def test_without_randomness_every_method_is_the_deterministic_scheme(left, right):
    case = riemann(left, right)
    single = Problem(case, cells=20).simulate([[0.5]]).density[0]
    for method in (
        Galerkin(K=4),
        Galerkin(K=3, basis="multiwavelet", viscosity="local"),
        Galerkin(K=2, basis="legendre"),
        MonteCarlo(samples=5),
        QuasiMonteCarlo(samples=16),
        Collocation(nodes=3),
    ):
        result = solve(case, method, cells=20)
        for name in ("density_mean", "density_q025", "density_q975"):
            np.testing.assert_allclose(result[name], single, atol=1e-11)
        assert result.density_std.max() < 1e-11
