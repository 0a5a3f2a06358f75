"""The rule for a limit, on errors that are made by formula."""

import numpy as np
import pytest
import xarray as xr
from helpers import riemann
from scipy.special import erf
from trafficuq.methods.arrays import averaged
from trafficuq.methods.problem import Problem
from trafficuq.validation.checks.evidence import Evidence, Run
from trafficuq.validation.checks.limit import judge_limit
from trafficuq.validation.references import Reference

CONTACT = riemann((0.2, 0.3), (0.7, 0.3), 0.7)


def limit_of(grids, error, largest_error=np.inf, reference_error=0.0):
    """A contact at x = 1, and a solver whose density has `error(x, dx)`."""
    runs = []
    for cells in grids:
        problem = Problem(CONTACT, cells=cells, times=(1.0,))
        true = 0.2 + 0.5 * (problem.x[None] > 1)
        columns = {"density_mean": true, "density_q025": true, "density_std": 0 * true}
        result = xr.Dataset({name: (("t", "x"), values) for name, values in columns.items()})
        reference = Reference(result.assign(density_mean_error=("t", [reference_error])), {}, "", "")
        runs.append(Run(problem, {"density_mean": true + error(problem.x, problem.dx)}, reference))
    return judge_limit(Evidence(runs), "density_mean", 0, largest_error)


def smeared(shift):
    return lambda x, dx: 0.25 * (1 + erf((x - 1 - shift) / np.sqrt(0.4 * dx))) - 0.5 * (x > 1)


@pytest.mark.parametrize("grids", [(100, 200, 400), (120, 250, 380)])
@pytest.mark.parametrize(("shift", "status"), [(0, "pass"), (0.03, "skip"), (0.1, "fail")])
def test_a_shift_shows_beside_the_smearing_and_fails_once_the_grids_cannot_explain_it(grids, shift, status):
    limit = limit_of(grids, smeared(shift))
    assert limit.status == status
    assert 2 * limit.distance == pytest.approx(0.5 * shift, abs=1e-3)


def test_a_shift_that_was_inconclusive_fails_on_finer_grids():
    assert limit_of((800, 1600, 3200), smeared(0.03)).status == "fail"


@pytest.mark.parametrize(("reference_error", "status"), [(0, "fail"), (0.0015, "skip"), (0.002, "pass")])
def test_the_references_error_adds_to_the_tolerance(reference_error, status):
    offset = limit_of((100, 200, 400), lambda x, dx: 0.001 + dx + 0 * x, reference_error=reference_error)
    assert (offset.distance, offset.discretisation) == pytest.approx((0.001, 0), abs=1e-12)
    assert (offset.ratio > 2, offset.status == "pass") == (status == "fail", status == "pass")


def test_a_wide_tolerance_is_no_pass():
    assert limit_of((100, 200, 400), smeared(0), largest_error=1e-5).status == "skip"


def test_averages_over_cells_that_do_not_nest():
    np.testing.assert_allclose(averaged(np.array([3.0, 6, 0]), 2), [4, 2])
    np.testing.assert_allclose(averaged(np.array([[3.0, 6]]), 3), [[3, 4.5, 6]])
