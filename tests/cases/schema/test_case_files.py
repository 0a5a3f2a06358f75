import logging

import numpy as np
import pytest
from helpers import constant, uniform
from scipy import stats
from trafficuq.cases import InputError, builtin_cases, load_case
from trafficuq.cases.schema.distributions import import_chaospy

TEXT = """# Straße
[initial]
shape = "riemann"
position = 1.0
left = { density = { uniform = [0.15, 0.45] }, velocity = 0.7 }
right = { density = 0.75 }
"""


@pytest.mark.parametrize("name", builtin_cases())
def test_builtin_cases_survive_the_round_trip_through_plain_data(name):
    assert load_case(load_case(name).to_dict()) == load_case(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_crlf_and_defaults(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    case = load_case(tmp_path / "a.toml")
    assert list(case.random_inputs) == ["left.density"]
    assert (case.road.end, case.model.epsilon, case.initial.right.velocity) == (2, np.inf, "equilibrium")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("position", "postion", "unknown key 'postion'. Did you mean 'position'?"),
        ("[initial]", "[inital]", "Did you mean 'initial'?"),
        ("shape", "shap", "Did you mean 'shape'?"),
        ("uniform", "unifrom", "initial.left.density: unknown key 'unifrom'"),
        ('"riemann"', '"rieman"', "Did you mean 'riemann'?"),
        ("0.45]", "1.2]", "initial.left.density: the range [0.15, 1.2] leaves [0, 1]"),
        ("0.75", "45", "vehicles per kilometre"),
        ("0.75", "nan", "not a finite number"),
        ("0.75", "true", "not a finite number"),
        ("0.7 ", "-0.1 ", "initial.left.velocity: -0.1 allows a negative speed"),
        ("0.7 ", "90 ", "free-flow speed"),
        ("0.15, 0.45", "0.45, 0.15", "needs low < high"),
        ("uniform", "beta", "need range"),
        ("= 1.0", "= 3.0", "leaves the road"),
        ("= 1.0", "= ", "not valid TOML"),
        ("# Straße", "[model]\nepsilon = 0", "model.epsilon: 0 must be above 0"),
        ("# Straße", "[road]\nboundary = 'wall'", "'outflow' or 'periodic'"),
    ],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, old, new, message):
    (tmp_path / "a.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError) as error:
        load_case(tmp_path / "a.toml")
    assert message in str(error.value)


def test_a_sine_must_stay_within_the_densities():
    with pytest.raises(InputError, match=r"spans \[0.2, 1.1\]"):
        load_case({"initial": {"shape": "sine", "mean": uniform(0.5, 0.8), "amplitude": 0.3}})


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (uniform(0.2, 0.6), stats.uniform(0.2, 0.4)),
        ({"triangular": [0.2, 0.3, 0.6]}, stats.triang(0.25, 0.2, 0.4)),
        ({"triangular": [0.2, 0.2, 0.6]}, stats.triang(0, 0.2, 0.4)),
        ({"beta": [2, 5], "range": [0.2, 0.6]}, stats.beta(2, 5, 0.2, 0.4)),
        ({"normal": [0.3, 0.1], "range": [0.2, 0.6]}, stats.truncnorm(-1, 3, 0.3, 0.1)),
    ],
)
def test_distributions_match_scipy(written, expected):
    xi = np.linspace(0, 1, 41)
    np.testing.assert_allclose(constant(written).values(xi[:, None])["density"], expected.ppf(xi), atol=1e-12)


def test_chaospy_leaves_the_root_logger_alone():
    before = logging.getLogger().handlers[:]
    import_chaospy()
    assert logging.getLogger().handlers == before
