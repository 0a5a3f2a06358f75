import pickle

import numpy as np
import pytest
from helpers import uniform
from trafficuq.cases import InputError, load_case
from trafficuq.cases.schema.random_field import karhunen_loeve

KINDS = [(covariance, is_ring) for covariance in ("gaussian", "exponential") for is_ring in (True, False)]


@pytest.mark.parametrize(("covariance", "is_ring"), KINDS)
def test_the_terms_are_the_covariances_eigenfunctions_largest_first(covariance, is_ring):
    """Against the midpoint rule's matrix."""
    field, x = karhunen_loeve(covariance, 0.3, 9, 1.0, 3.0, is_ring), 1 + (np.arange(400) + 0.5) / 200
    apart = np.abs((x[:, None] - x)[..., None] + (2 * np.arange(-3, 4) if is_ring else 0)) / 0.3
    matrix = np.exp(-(apart**2) / 2 if covariance == "gaussian" else -apart).sum(axis=-1)
    matrix, modes = matrix / matrix[0, 0] / len(x), field.modes(x, x)
    assert field.variances == pytest.approx(np.linalg.eigvalsh(matrix)[:-10:-1], abs=1e-5)
    assert modes @ matrix == pytest.approx(field.variances[:, None] * modes, abs=1e-5)
    assert modes @ modes.T / len(x) == pytest.approx(np.diag(field.variances), abs=1e-5)


@pytest.mark.parametrize(("covariance", "is_ring"), KINDS)
def test_signs_and_order_are_fixed_and_more_terms_change_no_earlier_one(covariance, is_ring):
    x = np.array([1.01 if is_ring else 2.01])
    few, many = (karhunen_loeve(covariance, 0.3, terms, 1.0, 3.0, is_ring).modes(x, x)[:, 0] for terms in (9, 1024))
    assert (few > 0).all() and few == pytest.approx(many[:9], abs=1e-14)
    cosines, sines = (few[1::2], few[2::2]) if is_ring else (few[:-1:2], few[1::2])
    assert (sines < cosines / 4).all()


@pytest.mark.parametrize(("covariance", "is_ring"), KINDS)
def test_the_default_terms_are_the_fewest_that_hold_99_percent(covariance, is_ring):
    field = karhunen_loeve(covariance, 0.15, None, 0.0, 2.0, is_ring)
    assert field.variances[: -1 - is_ring].sum() < 0.99 <= field.variance_share
    assert field.terms % 2 or not is_ring


@pytest.mark.parametrize(("covariance", "is_ring"), KINDS)
def test_cell_averages_are_exact_on_cells_of_each_realisations_own(covariance, is_ring):
    field, random = karhunen_loeve(covariance, 0.3, 15, 0.0, 2.0, is_ring), np.random.default_rng(0)
    coefficients, edges = random.normal(size=(3, 15)), np.sort(2 * random.random((3, 5)))
    nodes, weights = np.polynomial.legendre.leggauss(40)
    for own, row, found in zip(
        coefficients, edges, field.averages(coefficients, edges[:, :-1], edges[:, 1:]), strict=True
    ):
        x = (row[:-1, None] + np.diff(row)[:, None] * (nodes + 1) / 2).ravel()
        assert found == pytest.approx((own @ field.modes(x, x)).reshape(4, -1) @ weights / 2, abs=1e-12)


def test_the_terms_follow_the_other_inputs_and_survive_plain_data():
    case = load_case("shock").changed({"initial.noise": {"std": uniform(0.01, 0.02), "length": 0.2, "terms": 2}})
    assert list(case.random_inputs) == ["left.density", "noise.std", "noise[0]", "noise[1]"] and case.dimension == 4
    assert case.input_names == ["left.density", "noise.std", "noise"]
    assert case.values(np.array([[0, 0, 0.5, 0.975]]))["noise"][0] == pytest.approx([0, 1.959964])
    assert load_case(case.to_dict()) == pickle.loads(pickle.dumps(case)) == case
    assert case.changed({"initial.noise": None}) == load_case("shock")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial.noise.terms": 1025}, "terms: 1025 is above the most, 1024. Lower terms"),
        ({"initial.noise.length": 0.01}, "more than 1024 terms.*Raise length, or set terms = 1024, which hold 96"),
        ({"initial.noise.length": 1e-9, "initial.noise.covariance": "gaussian"}, "Raise length"),
        ({"initial.noise.length": uniform(0.1, 0.2)}, "must be a number"),
        ({"initial.noise.length": 0}, "initial.noise.length"),
        ({"initial.noise.std": -0.1}, "initial.noise.std"),
        ({"initial.noise.std": 5}, "initial.noise.std.*fraction of the jam density"),
        ({"initial.noise.covariance": "matern"}, "'gaussian' or 'exponential'"),
        ({"initial.noise": 0.03}, "initial.noise.*table of keys"),
        ({"initial.nois": {}}, "Did you mean 'noise'"),
        ({"initial.position": 5}, "leaves the road"),
    ],
)
def test_bad_noise_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        load_case("shock-rough-field").changed(changes)
