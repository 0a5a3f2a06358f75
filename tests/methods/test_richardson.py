import numpy as np
import pytest
from trafficuq.methods.richardson import richardson


@pytest.mark.parametrize("sizes", [(1, 2, 4), (10, 30, 90), (120, 250, 380)])
@pytest.mark.parametrize("order", [0.5, 1.3, 2])
def test_a_power_law_gives_its_order_and_its_limit(sizes, order):
    values = 7 + 3 * np.array(sizes, dtype=float) ** -order
    earlier, last = np.diff(values)
    found = richardson(abs(earlier), abs(last), (0.4, 3), sizes=sizes)
    assert (found.order, values[-1] + found.factor * last) == pytest.approx((order, 7), rel=1e-4)


def test_the_order_is_clipped_and_the_safety_multiplies():
    found = richardson(np.array([1.0, 1, 0]), np.array([2.0, 0, 0]), (1, 2), safety=3)
    np.testing.assert_allclose(found, [[1, 2, 1], [3, 1, 3]])
