import pickle

import numpy as np
import pytest
from trafficuq.cases import InputError, load_case


def jamiton(**changes):
    return load_case("jamiton").changed({key.replace("__", "."): value for key, value in changes.items()})


def waves_of(case, xi=((0.5,),)):
    return case.initial.waves_of(case.values(np.array(xi)))


def test_the_wave_matches_independent_values():
    case = jamiton(initial__sonic_density=0.3, model__epsilon=2.0, road__end=3 * 2 * 0.540402, initial__waves=3)
    assert case.initial.density_range == pytest.approx((0.225, 0.390149), abs=1e-6)
    assert waves_of(case).speed.item() == pytest.approx(0.52)


@pytest.mark.parametrize(("gamma", "sonic"), [(2, 0.3), (0.5, 0.5), (3, 0.5), (1.5, 0.2)])
def test_the_wave_solves_the_equations(gamma, sonic):
    waves = waves_of(jamiton(initial__sonic_density=sonic, model__gamma=gamma, initial__position=0.0))
    rho, q, v = waves.averages(np.linspace(0, 1, 501))[:, 0]
    relative = v - waves.speed.item()
    assert np.ptp(rho * relative) < 1e-5
    np.testing.assert_allclose(np.gradient(q * relative, 1 / 500)[1:-1], (rho * (1 - rho - v))[1:-1], atol=1e-4)
    ends = waves.heights[:, 0, [0, -1]]
    assert np.ptp(ends[1] / ends[0]) < 1e-12  # w does not jump at the shock


def test_each_realisation_is_its_own_and_lies_within_the_stated_range():
    case = pickle.loads(pickle.dumps(jamiton(model__epsilon={"uniform": [0.5, 2]})))
    xi, edges = np.random.default_rng(0).random((20, 2)), np.linspace(-3, 2, 301)
    rho, _, v = waves_of(case, xi).averages(edges)
    np.testing.assert_allclose(waves_of(case, xi[7:8]).averages(edges)[0, 0], rho[7], atol=1e-11)
    np.testing.assert_allclose(rho[:, :60], rho[:, 180:240], atol=1e-11)
    for values, (low, high) in ((rho, case.initial.density_range), (v, case.initial.velocities)):
        assert low <= values.min() < values.max() <= high


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"model__gamma": 1}, "there is no jamiton"),
        ({"initial__sonic_density": {"uniform": [0.3, 0.6]}}, "there is no jamiton"),
        ({"initial__sonic_density": 0}, "there is no jamiton"),
        ({"initial__sonic_density": 1.5, "model__gamma": 0.5}, "jam density"),
        ({"model__epsilon": "inf"}, "needs relaxation"),
        ({"model__epsilon": 0.001}, "change that, waves"),
        ({"model__epsilon": 1e9}, "change that, waves"),
        ({"initial__sonic_density": 0.9, "model__gamma": 0.5}, "above the jam density"),
        ({"road__boundary": "outflow"}, "periodic"),
        ({"initial__waves": 1.5}, "integer"),
    ],
)
def test_a_wave_that_does_not_exist_is_refused(changes, reason):
    with pytest.raises(InputError, match=reason):
        jamiton(**changes)
