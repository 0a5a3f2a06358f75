import errno
import resource
import signal

import pandas as pd
import pytest
import xarray as xr
from trafficuq.cases import load_case
from trafficuq.methods import save_result, solve

IN_UNITS = """
units = { length = "km", time = "min", speed = "km/h", density = "veh/km" }
road = { end = 5, final_time = 1 }
model = { free_speed = 100, jam_density = 120 }
initial = { shape = "constant", density = { uniform = [60, 80] } }
"""


def row(output, column):
    return next(line.split()[1:] for line in output.splitlines() if line.split()[:1] == [column])


def test_each_column_has_its_error_and_the_false_risk_a_warning(cli):
    status, output, errors = cli("solve", "shock")
    assert (status, "estimated error" in output) == (0, True)
    assert float(row(output, "density_mean")[-1]) == pytest.approx(4.8e-3 / 2, rel=0.3)  # model's L1 error on [0, 2]
    assert "warning: the risk (p_unstable) cannot be trusted" in errors
    assert "--accuracy" in errors
    assert "estimated error" not in cli("solve", "shock", "--no-estimate")[1]


def test_accuracy(cli):
    status, output, errors = cli("solve", "shock", "--accuracy", 3e-3, "--out", "r.nc")
    assert (status, errors) == (0, "")
    assert all(text in output for text in ("is the exact solution (Riemann solution)", "Every column is within 0.003"))
    assert "scheme" not in output
    assert "solver_cells" in cli("solve", "shock", "--accuracy", 0.1, "--scheme", "lagrangian")[1]
    assert xr.load_dataset("r.nc").p_unstable.sel(t=1.0, x=slice(1.31, None)).max() < 1e-9


def test_the_summary_speaks_in_the_cases_units(cli, tmp_path):
    (tmp_path / "road.toml").write_text(IN_UNITS)
    status, output, _ = cli("solve", "road.toml", "--cells", 10)
    assert (status, "At t = 1 min:" in output, "at x = 0.25 km" in output) == (0, True, True)
    assert row(output, "density_mean")[:2] == ["veh/km", "70"]
    assert row(output, "velocity_mean")[:2] == ["km/h", "41.67"]


def test_evenly_spaced_times_and_a_picture(cli, tmp_path):
    quick = ("solve", "shock", "--cells", 10, "--no-estimate", "--out", "r.csv")
    assert cli(*quick, "--frames", 5)[0] == 0
    assert pd.read_csv("r.csv").t.unique().tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert cli(*quick, "--plot", "r.png")[0] == 0
    assert (pd.read_csv("r.csv").t.nunique(), (tmp_path / "r.png").read_bytes()[1:4]) == (41, b"PNG")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("shock --frames 1", "frames = 1"),
        ("shock --frames 5 --time 1", "give one of them"),
        ("shock --plot a.png --time 1", "at least two times"),
        ("shock --plot a.doc", ".png"),
        ("shock --accuracy nan", "accuracy = nan"),
        ("green-light.toml --model bgk --basis legendre --K 3", "cannot take an empty road"),
    ],
)
def test_bad_input(cli, tmp_path, command, message):
    (tmp_path / "green-light.toml").write_text(
        '[initial]\nshape = "riemann"\nposition = 1.0\nleft = { density = 1.0 }\nright = { density = 0.0 }'
    )
    status, _, errors = cli("solve", *command.split())
    assert (status, message in errors) == (2, True), errors


def test_a_tilde_is_the_home_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert cli("solve", "steady", "--no-estimate", "--out=~/x.csv")[0] == 0
    save_result(solve(load_case("steady")), "~/s.nc")
    assert sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*")) == [
        "home",
        "home/s.nc",
        "home/x.csv",
    ]


@pytest.mark.parametrize("name", ["a.nc", "a.csv"])
def test_a_full_disk_names_the_file_and_the_cause(tmp_path, name):
    result, limits = solve(load_case("shock")), resource.getrlimit(resource.RLIMIT_FSIZE)
    (tmp_path / name).write_text("old")
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (8192, limits[1]))
    try:
        with pytest.raises(OSError, match=f"File too large: '.*{name}'") as caught:
            save_result(result, tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert caught.value.errno == errno.EFBIG
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
