"""No method reports a density that its inputs rule out."""

import numpy as np
import pytest
from helpers import riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Galerkin, MultilevelMonteCarlo, solve

RED_LIGHT = riemann((uniform(0.1, 0.5), "equilibrium"), (1.0, "equilibrium"))
OVERSHOOTING = [
    Collocation(nodes=8),
    Collocation(grid="sparse"),
    Collocation(grid="sparse", rule="gauss", nodes=5),
    Galerkin(K=7, basis="multiwavelet"),
    Galerkin(basis="legendre"),
    MultilevelMonteCarlo(tolerance=0.02, max_level=3),
]


@pytest.mark.parametrize("model", ["lwr", "arz"])
@pytest.mark.parametrize("method", OVERSHOOTING, ids=lambda method: method.label)
def test_a_queue_at_a_red_light_never_exceeds_the_jam_density(method, model):
    result = solve(RED_LIGHT, method, model=model, cells=40)
    assert result.p_overfull.max() == 0
    assert 0.1 <= result.density_q025.min() <= result.density_q975.max() <= 1
    assert result.velocity_mean.min() >= -1e-12


@pytest.mark.parametrize(
    "method", [Collocation(), Collocation(grid="sparse"), Galerkin(), Galerkin(basis="multiwavelet")]
)
def test_the_first_band_stays_within_the_data_and_reaches_its_ends(method):
    result = solve(load_case("six-inputs"), method, cells=40, times=[0])
    assert result.p_overfull.max() == 0
    assert 0.15 <= result.density_q025.min() <= result.density_q975.max() <= 0.85
    np.testing.assert_allclose([result.density_q025[0, -1], result.density_q975[0, -1]], [0.655, 0.845], atol=1e-4)


def test_a_density_that_does_exceed_the_jam_density_is_still_reported():
    case = riemann((uniform(0.5, 0.7), 0.5), (0.9, 0.1))  # the middle density is the left one plus 0.4
    result = solve(case, Collocation(), scheme="muscl", cells=200)
    middle = result.sel(t=1.0).sel(x=0.8, method="nearest")
    assert [middle.p_overfull, middle.density_q975] == pytest.approx([0.5, 1.095], abs=0.005)
