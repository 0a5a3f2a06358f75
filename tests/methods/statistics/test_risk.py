import numpy as np
import pytest
from helpers import constant, riemann, uniform
from trafficuq.methods import Collocation, Exact, Galerkin, MonteCarlo, SolveWarning, solve


@pytest.mark.parametrize("method", [Galerkin(), MonteCarlo(), Collocation(), Exact()], ids=lambda m: m.name)
@pytest.mark.parametrize("density", [uniform(0.1, 0.5), 0.5])
def test_round_off_around_zero_is_no_risk(method, density):
    assert not solve(constant(density), method, cells=8).p_unstable_by_closure.any()


def test_a_random_gamma_has_its_own_risk_for_each_realisation():
    # Under the arz closure μ < 0 where γ ρ^(γ−1) < 1, which at ρ = ½ means γ > 2.
    result = solve(constant(0.5, gamma=uniform(1.5, 3.5), closure="arz"), Collocation(), cells=4)
    np.testing.assert_allclose(result.p_unstable, 0.75, atol=1e-3)


def test_densities_above_one_are_reported_with_their_probability():
    with pytest.warns(SolveWarning, match="exceeds 1 with probability up to 0.5"):
        solve(riemann((uniform(0.2, 0.4), 0.8), (0.5, 0.1)), Exact())
