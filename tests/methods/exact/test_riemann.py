import numpy as np
import pytest
from helpers import distance, reference, riemann
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Exact, solve
from trafficuq.methods.models.stability import CLOSURES


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
def test_exact_table(name):
    result = solve(load_case(name), Exact(), times=[1]).isel(t=0)
    for column, expected in reference(f"exact_{name}").items():
        closure = column.removeprefix("p_unstable_")
        found = result.p_unstable_by_closure.sel(closure=closure) if closure in CLOSURES else result[column]
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 if column.endswith(("mean", "std")) else 1e-4)


@pytest.mark.parametrize("gamma", [0.5, 1, 2, 3])
@pytest.mark.parametrize(
    ("left", "right"),
    [((0.4, 0.1), (0.3, 0.9)), ((0.3, 0.7), (0.6, 0.3)), ((0.6, 0.2), (0, 0.1)), ((0, 0.9), (0.5, 0.3))],
    ids=["vacuum", "shock", "empty ahead", "empty behind"],
)
def test_the_scheme_tends_to_the_exact_solution(left, right, gamma):
    case = riemann(left, right, gamma=gamma, road={"final_time": 0.6})
    coarse, fine = (
        distance(solve(case, Collocation(nodes=1), cells=cells, scheme="muscl"), solve(case, Exact(), cells=cells))
        for cells in (100, 800)
    )
    assert fine < coarse / np.sqrt(8)


def test_exact_velocity_in_a_fan_and_in_vacuum():
    result = solve(riemann((0.4, 0.1), (0.3, 0.9)), Exact(), times=[1]).isel(t=0)
    assert result.velocity_mean.sel(x=1.11, method="nearest") == pytest.approx((0.5 + 0.11) / 2)
    assert result.density_mean.sel(x=1.71, method="nearest") == 0
    assert result.velocity_mean.sel(x=1.71, method="nearest") == pytest.approx(0.71)
