import tracemalloc

import numpy as np
import pandas as pd
import pytest
from trafficuq.cases import InputError, load_case
from trafficuq.cases.detectors import builtin_fields, read_field
from trafficuq.cases.detectors.field import BUILTIN

HEADER = "t (s),x (m),density (veh/km),speed (km/h)"
ROWS = [(t, x, 20.5 + t / 30 + x / 100, 90 - x / 50) for t in (0, 30, 60, 90) for x in (0, 100, 350)]
DENSITY, SPEED = (np.array([row[column] for row in ROWS]).reshape(4, 3) for column in (2, 3))


def text(header=HEADER, row=lambda *cells: cells, rows=ROWS):
    return "\n".join([header, *(",".join(map(str, row(*each))) for each in rows)]) + "\n"


def timed(write, name="time"):
    return text(HEADER.replace("t (s)", name), lambda t, *rest: (write(t // 60, t % 60), *rest))


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        (tmp_path / "f.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_field(tmp_path / "f.csv", **options)

    return reader


@pytest.mark.parametrize(
    "content",
    [
        text().encode("utf-16"),
        "Zählstellen A9\n\n" + text().replace(",", ";").replace(".", ","),
        text(rows=ROWS[::-1]),
        text(rows=ROWS[:6]) + text(rows=ROWS[6:]),
        text("Time [sec],Position [Metres],Density [vehicles per km per lane],Velocity [kph]"),
        text("time_s,x in m,density_veh_km,speed / km/h"),
        text("t,x,density,speed\ns,m,veh/km,km/h"),
        text("t (min),x (ft),k (vpmpl),v (mph)", lambda t, x, k, v: (t / 60, x / 0.3048, k * 1.609344, v / 1.609344)),
        text("t (ms),x (km),flow (veh/h),speed (m/s)", lambda t, x, k, v: (t * 1000, x / 1000, k * v, v / 3.6)),
        text("t (s),x (m),density (veh/100m),volume (veh/30s)", lambda t, x, k, v: (t, x, k / 10, k * v / 120)),
        timed(lambda m, s: f"7:5{m}:{s:02} PM"),
        timed(lambda m, s: f"{('23:59', '00:00')[m]}:{s:02}"),
        timed(lambda m, s: f"{m}:{s:02}", "time (mm:ss)"),
        timed(lambda m, s: f"2024-10-27T{('02:59', '02:00')[m]}:{s:02}+0{2 - m}:00"),
        timed(lambda m, s: f"{('01/12/2024 23:59', '01/13/2024 00:00')[m]}:{s:02}"),
        timed(lambda m, s: f"{('01/02/2024 23:59', '02/02/2024 00:00')[m]}:{s:02}", "time (dd/mm/yyyy)"),
        timed(lambda m, s: f"{('31.1.2024,23:59', '1.2.2024,00:00')[m]}:{s:02}", "Date,Time"),
        timed(lambda m, s: f"15 Jun 2005 07:5{m}:{s:02}.0", "Timestamp"),
    ],
)
def test_fields_as_people_have_them(read, content):
    field = read(content).in_units(read_field("us101-0805").units)
    np.testing.assert_allclose([*field.t, *field.x], [0, 30, 60, 90, 0, 100, 350], atol=1e-9)
    np.testing.assert_allclose([field.density, field.velocity], [DENSITY, SPEED])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace("speed (km/h)", "speed"), "'speed' has no unit. Put one of m/s, km/h, ft/s, mph"),
        (text().replace("t (s)", "t"), "'t' has no unit"),
        (text().replace("veh/km", "%"), "'%' is no unit of density"),
        (text().replace("veh/km", "veh/m"), "most values of 'density (veh/m)' are negative or beyond any traffic"),
        (text().replace("density (veh/km)", "occupancy (%)"), "needs two of the columns density, speed and flow"),
        (text().replace("density", "densty"), "Did you mean 'density'?"),
        (text().replace("density (veh/km)", "velocity (mph)"), "hold the same quantity"),
        (text().replace("22.5", "2x.5", 1), "row 6: density = '2x.5' is not a finite number"),
        (text().replace("30,100", "30,"), "row 6: the x cell is empty"),
        (text(rows=[*ROWS, (30, 100, 1, 1)]), "row 14: t = 30, x = 100 is repeated from row 6"),
        (text(rows=[row for row in ROWS if row[1]]), "at least 3 positions"),
        (text(rows=[(i, 7 * i, 20, 90) for i in range(40)]), "average trajectories over bins"),
        (timed(lambda m, s: f"01/02/2024 07:5{m}:{s:02}"), "row 2: the date '01/02/2024' is ambiguous"),
        (timed(lambda m, s: f"2024-02-3{m} 07:50:{s:02}"), "cannot read the date '2024-02-30'"),
        (timed(lambda m, s: f"{'2024-02-01 ' * m}07:5{m}:{s:02}"), "row 8: only one of the times"),
        (text().replace(",", ";").replace("22.5", "22,5"), "is ambiguous"),
        (HEADER, "no rows below the header"),
    ],
)
def test_doubtful_fields_are_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError) as error:
        read(content)
    assert message in str(error.value)


def test_gaps_and_codes_for_no_reading(read):
    rows = [list(row) for row in ROWS]
    rows[1][2], rows[4][2], rows[5][3], rows[6][3] = "", "#N/A", -1, 255
    field = read(text(rows=rows[:-1]))
    assert np.flatnonzero(np.isnan(field.density)).tolist() == [1, 4, 11]
    assert np.flatnonzero(np.isnan(field.velocity)).tolist() == [5, 6, 11]
    assert "2 values of 'speed (km/h)'" in field.notes[0] and "5 of the 12" in field.notes[1]


def test_no_flow_at_no_speed_is_a_gap_and_a_sum_over_lanes_gets_a_note(read):
    header = "t (s),x (m),Total Flow (veh/h),Avg Speed (km/h)"
    field = read(text(header, lambda t, x, k, v: (t, x, 4 * k * v, v) if t else (t, x, 0, 0)))
    assert np.isnan([field.density[0], field.velocity[0]]).all()
    assert "more than a lane carries" in field.notes[1]


def test_detectors_with_their_own_clocks_are_put_on_one(read):
    field = read(text(row=lambda t, x, *rest: (t + x / 100, x, *rest)))
    np.testing.assert_allclose(field.t, [0, 30, 60, 90])
    np.testing.assert_array_equal(field.density, DENSITY)


@pytest.mark.parametrize("name", builtin_fields())
def test_falling_mileposts_are_told_from_the_data_whatever_the_order_of_rows(read, name):
    table = pd.read_csv(BUILTIN / f"{name}.csv").sample(frac=1, random_state=0)
    table["Milepost"] = 12.4 - table.pop("x (m)") / 1609.344
    rising, falling = read_field(name), read(table.to_csv(index=False))
    assert (rising.direction, falling.direction, rising.notes) == (1, -1, ())
    np.testing.assert_array_equal(falling.density, rising.density)
    np.testing.assert_array_equal(falling.density.flat[falling.cells], table["density (veh/km)"])
    assert read(table.to_csv(index=False), direction="rising").digest == rising.digest


def test_memory_is_a_small_multiple_of_the_file(read):
    content = text(rows=[(30 * t, 500 * x, 20.25, 90.25) for t in range(800) for x in range(50)]).encode()
    tracemalloc.start()
    read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * len(content)


def test_the_series_of_an_end_is_read_like_a_field(tmp_path):
    def series(content):
        (tmp_path / "d.csv").write_text(content)
        units = {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"}
        case = {"units": units, "road": {"upstream": {"file": tmp_path / "d.csv"}}}
        case |= {"model": {"free_speed": 100, "jam_density": 120}, "initial": {"shape": "constant", "density": 9}}
        return load_case(case).road.upstream.series

    found = series("time;flow (veh/h);speed (km/h)\n07:00;900;90\n07:01;;80\n07:02;2100;70\n")
    np.testing.assert_allclose([found.t, found.density, found.velocity], [[0, 1, 2], [10, 20, 30], [90, 80, 70]])
    with pytest.raises(InputError, match="row 3: density is missing for longer than the 5 that is bridged"):
        series("t,density\n0,10\n" + "".join(f"{t},\n" for t in range(1, 9)) + "9,10")
