import numpy as np
import pytest
from scipy.special import erf
from trafficuq.cases import load_case
from trafficuq.methods.arrays import averaged
from trafficuq.methods.problem import Problem
from trafficuq.validation.checks.windows import Windows, extrapolate, worst_stretch

SHOCK = load_case("shock")


def smeared_contact(cells, shift):
    """The error of a unit jump at x = 1 that a first-order scheme has smeared and moved."""
    problem = Problem(SHOCK, cells=cells)
    return (1 + erf((problem.x - 1 - shift) / np.sqrt(2 * 0.7 * problem.dx))) / 2 - (problem.x > 1)


@pytest.mark.parametrize("grids", [(100, 200, 400), (120, 250, 380)])
@pytest.mark.parametrize(("shift", "low", "high"), [(0, 0, 1), (0.03, 2, np.inf)])
def test_a_shift_smaller_than_the_smearing_shows_in_the_limit(grids, shift, low, high):
    windows = Windows(Problem(SHOCK, cells=grids[-1]), 0.24)
    limit = extrapolate(windows, grids, [windows.average(smeared_contact(cells, shift)) for cells in grids])
    assert low <= worst_stretch(windows, limit.error, limit.uncertainty, 1e-4).ratio <= high
    assert windows.integral(limit.error) == pytest.approx(shift, abs=2e-3)


def test_a_tolerance_without_a_place_is_spent_once():
    windows, error = Windows(Problem(SHOCK), 0.1), np.zeros(200)
    error[[3, 150]] = 1.0
    found = worst_stretch(windows, error, windows.zeros(), 0.004)
    assert (found.ratio, sorted(found.points)) == (pytest.approx(5), [3, 150])


def test_averages_over_cells_that_do_not_nest():
    np.testing.assert_allclose(averaged(np.array([3.0, 6, 0]), 2), [4, 2])
    np.testing.assert_allclose(averaged(np.array([[3.0, 6]]), 3), [[3, 4.5, 6]])
