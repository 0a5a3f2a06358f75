import numpy as np
import pytest
from helpers import riemann, uniform
from hypothesis import given
from hypothesis import strategies as st
from trafficuq.methods import Collocation, Galerkin, MonteCarlo, QuasiMonteCarlo, solve
from trafficuq.methods.problem import Problem


@pytest.mark.parametrize("basis", ["haar", "multiwavelet", "legendre"])
@given(low=st.floats(0.1, 0.5), right=st.tuples(st.floats(0.2, 0.7), st.floats(0.3, 0.6)))
def test_every_galerkin_mode_is_conserved(basis, low, right):
    case = riemann((uniform(low, low + 0.2), 0.4), right, road={"boundary": "periodic"})
    mass = solve(case, Galerkin(K=3, basis=basis), cells=20).density_modes.sum("x").values
    np.testing.assert_allclose(mass - mass[:, :1], 0, atol=1e-13)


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
