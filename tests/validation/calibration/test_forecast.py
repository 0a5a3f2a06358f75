import numpy as np
import pytest
from scipy import stats
from trafficuq.cases.schema.calibration import Scatter
from trafficuq.validation.calibration.forecast import forecast, scatter_of, scores_of


def test_band_and_crps_are_those_of_the_sum_of_both_normal_errors():
    members = (50 + 3 * stats.norm.ppf((np.arange(256) + 0.5) / 256))[:, None, None, None] * np.ones((2, 1, 3))
    z = np.array([-2.5, 0, 1])
    found = forecast(members, Scatter(at=(0,), density=(4,), velocity=(4,)), np.tile(50 + 5 * z, (2, 1, 1)))
    np.testing.assert_allclose([50 - found.low, found.high - 50], 1.96 * 5, atol=0.5)
    exact = 5 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    np.testing.assert_allclose(found.crps[0, 0], exact, rtol=0.02)


def test_a_point_prediction_has_no_coverage_and_its_crps_is_its_error():
    measured = np.tile([[1.0, np.nan, 8.0]], (2, 1, 1))
    score = scores_of(forecast(np.full((1, 2, 1, 3), 4.0), None, measured), measured)[0]
    assert score == pytest.approx((2, 3.5, -0.5, np.nan, 3.5), nan_ok=True)


def test_the_band_is_right_in_free_flow_and_in_a_queue_alike():
    random = np.random.default_rng(0)
    is_queue = np.arange(20000) % 10 == 0
    predicted = np.tile(np.where(is_queue, 80.0, 12.0) + random.uniform(-2, 2, 20000), (2, 1))
    measured = predicted + np.where(is_queue, 10, 1) * random.normal(size=(2, 20000))
    error = scatter_of(predicted, measured)
    for part in (is_queue, ~is_queue):
        truth = measured[:, None, part][..., :2000]
        found = forecast(predicted[None, :, None, part][..., :2000], error, truth)
        assert [score.coverage for score in scores_of(found, truth)] == pytest.approx([0.95, 0.95], abs=0.02)
