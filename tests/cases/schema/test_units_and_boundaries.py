import json

import numpy as np
import pytest
from scipy import stats
from trafficuq.cases import InputError, load_case
from trafficuq.cases.schema.units import size_of

ROAD = """
[units]
length = "km"
time = "min"
speed = "km/h"
density = "veh/km"

[road]
end = 5
final_time = 10
upstream = { file = "detector.csv", scale = { uniform = [0.95, 1.05] } }
downstream = { density = 90 }

[model]
equilibrium = "triangular"
free_speed = 100
jam_density = { uniform = [110, 140] }
wave_speed = 20
epsilon = 0.4

[initial]
shape = "constant"
density = 20
"""
JOINT = ROAD.replace("= 100", '= { samples = "fit.csv", column = "free_speed" }').replace(
    "wave_speed = 20", 'wave_speed = { samples = "./fit.csv", column = "Wave" }'
)
DETECTOR = "t (s),density (veh/m),velocity (m/s)\n600,0.15,5\n0,0.02,25\n"


@pytest.fixture
def load(tmp_path):
    def loader(text=ROAD, **files):
        for name, content in {"detector": DETECTOR, **files}.items():
            (tmp_path / f"{name}.csv").write_text(content)
        (tmp_path / "road.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_case(tmp_path / "road.toml")

    return loader


def samples_file(table):
    return "free_speed (km/h),wave (m/s)\n" + "\n".join(f"{a},{b}" for a, b in table)


def test_a_road_in_units(load):
    case = load()
    assert case.scales == pytest.approx((125, 100, 100 / 60))
    assert list(case.random_inputs) == ["jam_density", "upstream.scale"]
    series = case.road.upstream.series
    np.testing.assert_allclose([series.t, series.density, series.velocity], [[0, 10], [20, 150], [90, 18]])
    values = case.values(np.array([[0.5, 1.0]]))
    assert [values[key][0] for key in ("jam_density", "upstream.scale", "downstream.density")] == [125, 1.05, 90]
    assert "1 of 2 densities can exceed the jam density" in case.warnings[0]


def test_a_scaled_case_is_written_without_the_keys_of_units():
    case = load_case("shock")
    assert case.scales == (1, 1, 1)
    assert list(case.to_dict()["model"]) == ["gamma", "epsilon", "equilibrium", "velocities", "closure"]
    assert case.values(np.array([[0.5]]))["jam_density"] == 1


def test_a_case_needs_its_files_only_once(load, tmp_path):
    case = load(JOINT, fit=samples_file([(90, 5), (100, 6)]))
    for file in tmp_path.iterdir():
        file.unlink()
    assert load_case(json.loads(json.dumps(case.to_dict()))) == case
    assert case.changed({"model.epsilon": 1}).road == case.road
    with pytest.raises(InputError, match=r"cannot read other\.csv"):
        case.changed({"road.upstream.file": "other.csv"})


def test_joint_samples_keep_their_rows_and_few_strata_hold_most_of_the_variance(load):
    table = np.random.default_rng(0).multivariate_normal([100, 5], [[25, -1], [-1, 0.25]], 256)
    case = load(JOINT, fit=samples_file(table))
    assert (case.dimension, next(iter(case.random_inputs))) == (3, "free_speed+wave_speed")
    assert case.is_random("wave_speed") and not case.is_random("epsilon")
    values = case.values(np.repeat((np.arange(256)[:, None] + 0.5) / 256, 3, axis=1))
    drawn = np.column_stack([values["free_speed"], values["wave_speed"] / 3.6])
    np.testing.assert_allclose(drawn[np.argsort(drawn[:, 0])], table[np.argsort(table[:, 0])])
    assert np.all(drawn.reshape(16, 16, 2).mean(axis=1).var(axis=0) > 0.8 * table.var(axis=0))


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_samples_as_a_spreadsheet_saves_them(load, delimiter):
    saved = samples_file([(90.5, 5), (100, 6)]).replace(",", delimiter).replace(".", ",").replace("100", "１００")
    assert load(JOINT, fit=saved).model.free_speed.draws == (90.5, 100)


def test_one_column_of_samples_is_its_empirical_distribution(load):
    case = load(ROAD.replace("0.4", '{ samples = "e.csv", column = "epsilon" }'), e="epsilon (s)\n60\n30\n120\n")
    np.testing.assert_allclose(case.values(np.tile([[0], [0.34], [0.66], [1]], 3))["epsilon"], [0.5, 1, 1, 2])


@pytest.mark.parametrize("low", [0, 0.2])
def test_lognormal_matches_scipy(low):
    case = load_case({"initial": {"shape": "constant", "density": {"lognormal": [-1, 0.5], "range": [low, 0.9]}}})
    whole, xi = stats.lognorm(0.5, scale=np.exp(-1)), np.linspace(0, 1, 21)
    expected = whole.ppf(whole.cdf(low) + xi * (whole.cdf(0.9) - whole.cdf(low)))
    np.testing.assert_allclose(case.values(xi[:, None])["density"], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"km/h"', '"km"', "units.speed: 'km' is no unit of speed"),
        ('time = "min"', "", "units.time is missing"),
        ("free_speed = 100", "", "model.free_speed is missing"),
        (ROAD[: ROAD.index("[road]")], "", "needs a [units] table"),
        ("wave_speed = 20", "", "needs wave_speed"),
        ('"triangular"', '"greenshields"', "wave_speed applies to"),
        ("epsilon = 0.4", "gamma = 2", "gamma does not apply"),
        ("density = 20", "density = 120", "initial.density: 120 leaves [0, 110]. Densities are in veh/km"),
        ("density = 90", "density = 150", "road.downstream.density: 150 leaves [0, 140]"),
        ("density = 90", "velocity = 90", "give either density, or file"),
        ("final_time = 10", "final_time = 11", "does not cover [0, 11]"),
        ("end = 5", 'boundary = "periodic"', "a periodic road has no ends"),
        ("[0.95, 1.05]", "[9, 10]", "half of the densities"),
        ("= 100", "= { lognormal = [100, 5], range = [80, 120] }", "of the natural logarithm"),
        ("= 100", '= { samples = "detector.csv" }', "samples and column go together"),
        ("= 100", '= { samples = "detector.csv", column = "t" }', "'s' is no unit of speed"),
        ('"constant"', "“constant”", "LEFT DOUBLE QUOTATION MARK"),
    ],
)
def test_bad_roads_are_refused_with_the_cause(load, old, new, message):
    with pytest.raises(InputError) as error:
        load(ROAD.replace(old, new))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("kind", "size", "spellings"),
    [
        ("speed", 1 / 3.6, ["km/h", "KPH", "km/hr", "kmh", "km h-1", "km·h⁻¹", "kilometres per hour", "km_h"]),
        ("speed", 0.44704, ["mph", "mi/h", "miles per hour"]),
        ("speed", 1, ["m/s", "m s^-1", "m/sec"]),
        ("density", 1e-3, ["veh/km", "veh/km/lane", "vehicles per km per lane", "1/km", "km^-1", "vpkm", "Kfz/km"]),
        ("density", 1 / 1609.344, ["veh/mi/ln", "vpmpl", "veh./mile"]),
        ("flow", 1 / 3600, ["veh/h", "vph", "veh/hr/lane", "1/h"]),
        ("flow", 1 / 300, ["veh/5min", "Veh/5 Minutes", "veh/5-min"]),
        ("density", None, ["%", "km", "veh", "veh/h", "-", "veh/0km"]),
        ("length", None, ["1/m", "m/s", ""]),
    ],
)
def test_spellings_of_units(kind, size, spellings):
    assert [size_of(spelling, kind) for spelling in spellings] == [size and pytest.approx(size)] * len(spellings)


def test_a_copy_does_not_keep_the_inputs_of_its_original():
    case = load_case("shock")
    assert case.dimension == 1
    assert case.model_copy(update={"initial": load_case("steady").initial}).random_inputs.keys() == {"density"}


def test_numpy_numbers_are_numbers():
    changes = {"model.gamma": np.int64(2), "model.velocities": np.int32(7), "road.end": np.float32(2.5)}
    case = load_case("shock").changed(changes | {"initial.left.density": {"uniform": np.array([0.1, 0.2])}})
    assert (case.model.gamma, case.model.velocities, case.road.end) == (2, 7, 2.5)


def test_odd_spaces_and_shift_jis_in_toml(load):
    assert load('name\u00a0=\u3000"a\u00a0b"' + ROAD.replace(" = ", "\u00a0=\u202f")).name == "a\u00a0b"
    assert load(('name = "渋滞の表"' + ROAD).encode("cp932")).name == "渋滞の表"
    with pytest.raises(InputError, match="save it as UTF-8"):
        load(('name = "表示"' + ROAD).encode("cp932"))


def test_a_tilde_is_the_home_folder(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert load(ROAD.replace("detector.csv", "~/detector.csv")) == load_case("~/road.toml")
