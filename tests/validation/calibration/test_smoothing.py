import numpy as np
import pytest
from made_up_traffic import UNITS
from trafficuq.cases.detectors import read_field
from trafficuq.cases.schema.units import Units
from trafficuq.validation.calibration.boundary_data import Given, given_of, withheld
from trafficuq.validation.calibration.smoothing import AdaptiveSmoothing


def by_definition(given, t, x, is_causal):
    """The double sum over all readings, for metres, seconds and km/h."""
    ti, xi = np.meshgrid(given.t, given.x[[0, -1]], indexing="ij")
    sigma, tau, averages = np.ptp(given.x) / 3, np.median(np.diff(given.t)) / 3, []
    for wave in (100 / 3.6, -20 / 3.6):
        exponent = -abs(xi - x) / sigma - abs(ti - t - (xi - x) / wave) / tau
        exponent[is_causal & (ti > t)] = -np.inf
        weights = np.exp(exponent - exponent.max())
        averages.append((weights * given.ends).sum(axis=(1, 2)) / weights.sum())
    free, congested = averages
    share = (1 + np.tanh((80 - min(free[1], congested[1])) / 15)) / 2
    return share * congested + (1 - share) * free


@pytest.mark.parametrize("is_causal", [False, True])
@pytest.mark.parametrize("length", [300, 3e5])  # on the long road, all plain weights underflow
def test_running_sums_equal_the_definition_at_uneven_times(is_causal, length):
    random = np.random.default_rng(0)
    t, x = np.cumsum([0, *random.uniform(1, 30, 25)]), length * np.array([0, 0.1, 0.55, 0.97, 1])
    ends = random.uniform(0, 130, (2, len(t), 2)) * (random.random((2, len(t), 2)) > 0.2)
    given = Given("made up", Units(**UNITS), t, x, np.zeros((2, len(x))), ends)
    expected = [[by_definition(given, when, where, is_causal) for where in x[1:-1]] for when in t[1:]]
    np.testing.assert_allclose(AdaptiveSmoothing(is_causal).estimate(given), np.moveaxis(expected, 2, 0), atol=1e-8)


@pytest.mark.parametrize(("name", "errors"), [("us101-0820", [3.32, 4.62]), ("us101-0750", [4.76, 12.71])])
@pytest.mark.parametrize("units", [UNITS, UNITS | {"length": "mi", "time": "min", "speed": "mph"}])
def test_the_speed_errors_on_us101_are_those_of_an_independent_program(name, errors, units):
    field = read_field(name).in_units(Units(**units))
    estimates = [AdaptiveSmoothing(is_causal).estimate(given_of(field)) for is_causal in (False, True)]
    found = [np.nanmean(np.abs(each - withheld(field))[1]) * field.units.size("speed") * 3.6 for each in estimates]
    assert found == pytest.approx(errors, abs=0.005)
