"""Detector files in other layouts, formats and spellings of time, each against the values that it was made from."""

import bz2
import gzip
import lzma
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from made_up_detectors import CLEAN, FLOW, SPEED, T, X, assert_clean, stamped
from trafficuq.cases import InputError
from trafficuq.cases.detectors import read_field
from trafficuq.cases.detectors.loading import read_fields

POSITIONS = pd.DataFrame({"station": [4001, 4002, 4003, 4004], X: [0, 0.5, 1, 1.5]})
BY_STATION = CLEAN.assign(station=4001 + 2 * CLEAN[X]).drop(columns=X)
# Two lanes with the clean mean flow and mean density, and different speeds.
SLOW = CLEAN.assign(**{FLOW: 0.5 * CLEAN[FLOW], SPEED: CLEAN[SPEED] * 0.5 / 0.8}, lane=1)
FAST = CLEAN.assign(**{FLOW: 1.5 * CLEAN[FLOW], SPEED: CLEAN[SPEED] * 1.5 / 1.2}, lane=2)
LANES = pd.concat([SLOW, FAST], ignore_index=True)
COUNTS = np.where(CLEAN[X] < 1, 2, 3)


def wide(table, index, by, name):
    spread = table.pivot(index=index, columns=by, values=[FLOW, SPEED])
    return spread.set_axis([name.format(*header.split(), label) for header, label in spread], axis=1)


def timed(times, header="time"):
    return CLEAN.assign(**{T: times}).rename(columns={T: header})


def minutes(write, header="time"):
    return timed([write(int(t) // 60) for t in CLEAN[T]], header)


def local(start, zone, form="%Y-%m-%d %H:%M"):
    return timed(stamped(start).dt.tz_localize("UTC").dt.tz_convert(zone).dt.strftime(form))


def refusal(source, **options):
    with pytest.raises(InputError) as error:
        read_field(source, **options)
    return str(error.value)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (CLEAN.set_index([T, X]), {}),
        (CLEAN.set_index(stamped().dt.tz_localize("Asia/Tokyo").to_numpy()).drop(columns=T), {}),
        (LANES, {}),
        (LANES.rename(columns={"lane": "Spur"}), {"column": {"lane": "Spur"}}),
        (
            wide(LANES, [T, X], "lane", "Lane {2} {0} {1}").assign(
                **{"lane 3 flow (veh/h)": "", "lane 3 speed (mph)": ""}
            ),
            {},
        ),
        (wide(CLEAN, T, X, "{0} {2} km {1}"), {}),
        (CLEAN.pivot(index=T, columns=X), {"unit": {"x": "km"}}),
        (wide(BY_STATION, T, "station", "{2:.0f}_{0} {1}"), {"stations": POSITIONS}),
        (BY_STATION, {"stations": POSITIONS}),
        (BY_STATION.assign(**{FLOW: CLEAN[FLOW] * COUNTS}), {"stations": POSITIONS.assign(lanes=[2, 2, 3, 3])}),
        (CLEAN.assign(**{FLOW: CLEAN[FLOW] * COUNTS}, lanes=COUNTS), {}),
        (CLEAN.assign(**{FLOW: CLEAN[FLOW] * 1.5}, lanes=1.5).rename(columns={FLOW: f"Total {FLOW}"}), {}),
        (CLEAN.assign(lanes=3), {}),
        (CLEAN.assign(lanes="1-3", lane="all"), {}),
        (CLEAN.assign(**{FLOW: CLEAN[FLOW] * 2}), {"lanes": 2}),
        (CLEAN.rename(columns={FLOW: "flow (veh/h/lane)"}), {"lanes": 2}),
        (CLEAN.assign(density=1), {}),
        (CLEAN.rename(columns={FLOW: "Flow per lane (veh/h)"}), {"lanes": 2}),
        (BY_STATION, {"stations": POSITIONS.rename(columns={X: "PM"}), "column": {"x": "PM"}, "unit": {"x": "km"}}),
        (pd.concat([CLEAN, CLEAN[-9:]]), {}),
        (
            CLEAN.assign(**{FLOW: CLEAN[FLOW] / 20}, n=3, other=1).set_axis(
                ["Zeit", "PM (a)", "Kfz", "V", "# n", "PM (b)"], axis=1
            ),
            {
                "column": ["t=zeit", "x=PM (a)", "flow=Kfz", "lanes=# n"],
                "unit": {"t": "s", "x": "km", "flow": "veh/min", "speed": "kph"},
            },
        ),
    ],
)
def test_layouts(table, options):
    assert_clean(read_field(table, **options))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (minutes(lambda m: f"07:{m:02}-07:{m + 1:02}"), {}),
        (minutes(lambda m: f"2024-05-14 7:{m:02} PM – 7:{m + 1:02} PM"), {}),
        (minutes(lambda m: f"2024-05-14 07:{m:02}-07:00"), {}),
        (minutes(lambda m: f"{m}:00", "time (min)"), {}),
        (minutes(lambda m: f"{m + 55}:30.5", "time (mm:ss)"), {}),
        (minutes(lambda m: f"{24 + (m + 55) // 60}:{(m + 55) % 60:02}:00"), {}),
        (timed(stamped().dt.strftime("%Y%m%d%H%M%S"), T), {}),
        (timed(stamped().dt.strftime("%Y%m%dT%H%MZ")), {}),
        (timed(stamped().dt.strftime("%H%M").astype(int)), {"unit": {"t": "hhmm"}}),
        (timed((45426.99 + CLEAN[T] / 86400).round(7), T), {}),
        (timed(1715670000000 + 1000 * CLEAN[T], T), {"unit": {"t": "ms"}}),
        (timed(stamped().astype(str) + " PDT"), {}),
        (timed(stamped().astype(str).str.removesuffix(" 00:00:00")), {}),
        (timed(stamped().dt.time).assign(date=stamped().dt.normalize()), {}),
        (timed(stamped()).assign(date=stamped().dt.date), {}),
        (timed((CLEAN[T] - 300) % 86400, T).assign(date=stamped().dt.date), {}),
        (CLEAN.assign(date=stamped().dt.date), {}),
        (timed(pd.to_timedelta(CLEAN[T] + 86100, "s")), {}),
        (local("2024-03-31 00:55", "Europe/Berlin"), {"timezone": "Europe/Berlin"}),
        (local("2024-10-27 00:55", "Europe/Berlin"), {"timezone": "Europe/Berlin"}),
        (local("2024-11-03 08:55", "America/Los_Angeles", "%F %T %Z"), {"timezone": "America/Los_Angeles"}),
        (local("2024-11-03 08:55", "America/Los_Angeles", "%F %T%z"), {}),
    ],
)
def test_spellings_of_time(table, options):
    assert_clean(read_field(table, **options))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (CLEAN.rename(columns={FLOW: "AggFlow"}), {}, "--column flow=HEADER"),
        (CLEAN.rename(columns={T: "Zeit"}), {}, "--column ROLE=HEADER"),
        (CLEAN.rename(columns={SPEED: "speed"}), {}, "--unit speed=UNIT"),
        (CLEAN.assign(**{"position (m)": 1}), {}, "--column x='x (km)'"),
        (CLEAN, {"column": {"flow": "flw"}}, "unknown header 'flw'"),
        (CLEAN, {"column": ["sped=v"]}, "Did you mean 'speed'?"),
        (CLEAN, {"unit": {"speed": "mph"}}, "contradicts the header"),
        (CLEAN, {"unit": {"speed": "km"}}, "no unit of speed"),
        (CLEAN, {"lanes": 0}, "at least 1"),
        (CLEAN, {"timezone": "Mars"}, "no time zone"),
        (BY_STATION, {}, "--stations FILE"),
        (BY_STATION, {"stations": POSITIONS.assign(station=list("abcd"))}, "no detector is left"),
        (BY_STATION, {"stations": POSITIONS.assign(station=4001)}, "listed twice"),
        (BY_STATION, {"stations": POSITIONS, "column": {"lanes": "NL"}}, "unknown header 'NL'"),
        (BY_STATION, {"stations": {4001: 0}}, "a path or a DataFrame"),
        (timed(stamped("2024-05-14 07:55").dt.strftime("%H.%M"), "time (h)").drop(range(8, 12)), {}, "without colons"),
        (LANES.drop(columns="lane"), {}, "--column lane=HEADER"),
        (LANES.replace({"lane": {2: "Total"}}), {}, "no single lane"),
        (CLEAN.assign(direction=np.where(CLEAN[X] == 1, "N", "S")), {}, "2 directions"),
        (minutes(lambda m: f"07:{5 * m:02}", "time (min)"), {}, "--unit t=hh:mm or --unit t=mm:ss"),
        (minutes(lambda m: f"{20 + m}:00"), {}, "--unit t=hh:mm or --unit t=mm:ss"),
        (timed(stamped("2024-05-14 07:55").dt.strftime("%H%M%S"), T), {}, "--unit t=hhmmss"),
        (timed(1715670000000 + 1000 * CLEAN[T], T), {}, "--unit t=ms"),
        (local("2024-03-31 00:55", "Europe/Berlin"), {}, "daylight saving time begins"),
        (local("2024-11-03 08:55", "America/Los_Angeles", "%F %T %Z"), {}, "--timezone NAME"),
        (local("2024-10-27 00:55", "Europe/Berlin"), {}, "daylight saving time"),
        (timed(stamped("2024-03-31 01:55")), {"timezone": "Europe/Berlin"}, "never show"),
        (minutes(lambda m: "07:00 " + "1 " * 50_000 * (m == 3)), {}, "is no number, and no clock time"),
        (minutes(lambda m: "1" * 100_000 + "x" if m else 0, T), {}, "is not a finite number"),
        ([CLEAN, CLEAN], {}, "each a whole field"),
    ],
)
def test_a_refusal_is_short_and_shows_what_would_settle_it(table, options, message):
    assert message in (text := refusal(table, **options)) and len(text) < 500


def test_the_hour_that_comes_twice_is_told_by_the_order_of_the_rows():
    times = pd.Timestamp("2024-10-26 23:00Z") + pd.to_timedelta(20 * CLEAN[T], "s")
    table = timed(times.dt.tz_convert("Europe/Berlin").dt.tz_localize(None))
    for rows in (table, table.sort_values("time", kind="stable"), table.sort_values(X, kind="stable")):
        assert_clean(read_field(rows, timezone="Europe/Berlin"), interval=1200)
    assert "order of the rows" in refusal(table[::-1], timezone="Europe/Berlin")
    assert "--timezone NAME" in refusal(table)


@pytest.mark.parametrize("lost", [[3, 4, 5], [6, 7, 8], [4, 5, 6]])
def test_an_outage_moves_no_reading_to_the_other_hour_that_comes_twice(lost):
    times = pd.Timestamp("2024-10-26 23:00Z") + pd.to_timedelta(20 * CLEAN[T], "s")
    table = timed(times.dt.tz_convert("Europe/Berlin").dt.tz_localize(None))
    table = table.drop([4 * time + 1 for time in lost])
    truth = CLEAN[SPEED].reindex(table.index).reindex(CLEAN.index).to_numpy().reshape(12, 4)
    np.testing.assert_allclose(read_field(table, timezone="Europe/Berlin").velocity, truth)
    truth = truth.copy()
    truth[3:9, 1] = np.nan  # that detector's own order tells nothing
    for key in (X, "time"):
        field = read_field(table.sort_values(key, kind="stable"), timezone="Europe/Berlin")
        np.testing.assert_allclose(field.velocity, truth)
        assert "3 rows may be for either hour" in field.notes[0]


@pytest.mark.parametrize("form", ["gz", "bz2", "xz", "zip", "xlsx", "parquet"])
def test_formats_are_told_by_their_bytes(tmp_path, form):
    table, path = timed(stamped()), tmp_path / f"day.csv.{form}"
    if form == "xlsx":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["made up"]}).to_excel(book, sheet_name="About")
            table.to_excel(book, sheet_name="Data", startrow=2, index=False)
    elif form == "parquet":
        table.set_index("time").to_parquet(path)
    elif form == "zip":
        table.to_csv(path)
    else:
        path.write_bytes({"gz": gzip, "bz2": bz2, "xz": lzma}[form].compress(table.to_csv().encode("utf-16")))
    assert_clean(read_field(path.rename(tmp_path / "day")))
    (tmp_path / "cut").write_bytes((tmp_path / "day").read_bytes()[:-40])
    assert "cut" in refusal(tmp_path / "cut")


def test_a_workbook_needs_its_extra_and_one_table(tmp_path, monkeypatch):
    with pd.ExcelWriter(tmp_path / "days.xlsx") as book:
        for day in ("Mon", "Tue"):
            CLEAN.to_excel(book, sheet_name=day)
    assert "'Mon', 'Tue' all hold" in refusal(tmp_path / "days.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "trafficuq[formats]" in refusal(tmp_path / "days.xlsx")


@pytest.mark.parametrize(
    ("delimiter", "point", "grouping", "decimals"),
    [(",", ".", ",", 0), (";", ",", ".", 0), (";", ",", ".", 1), (";", ".", "'", 0)],
)
def test_thousands(tmp_path, delimiter, point, grouping, decimals):
    marks = str.maketrans({",": grouping, ".": point})
    table = CLEAN.assign(**{FLOW: CLEAN[FLOW].map(f"{{:,.{decimals}f}}".format)}).astype(str)
    table.map(lambda cell: cell.translate(marks)).to_csv(tmp_path / "f.csv", sep=delimiter, index=False)
    assert_clean(read_field(tmp_path / "f.csv"))


def test_a_file_for_each_detector_is_one_field_and_whole_fields_stay_apart(tmp_path):
    table = timed(stamped().dt.time)
    for index, (_, own) in enumerate(table.groupby(X)):
        own.drop(columns=X).to_csv(tmp_path / f"loop_{4001 + index}.csv.gz", index=False)
    assert_clean(read_field(sorted(tmp_path.iterdir()), stations=POSITIONS))
    parts = [own for _, own in table.groupby(X)]
    parts[2] = parts[2].assign(**{X: 1000, SPEED: parts[2][SPEED] / 3.6}).rename(columns={X: "x (m)", SPEED: "v (m/s)"})
    assert_clean(read_field(parts))
    parts[1] = parts[1][7:]  # it starts after midnight, and the others before
    assert np.isnan(read_field(parts).density[:, 1]).tolist() == [True] * 7 + [False] * 5
    assert len(read_fields([CLEAN, CLEAN[:-4]])) == 2


def test_a_station_that_is_not_listed_is_set_aside():
    field = read_field(BY_STATION, stations=POSITIONS[1:])
    assert field.x.tolist() == [0.5, 1, 1.5] and field.notes[0].endswith("set aside: 4001")


def test_no_built_in_case_waits_for_pandas():
    script = (
        "import sys, trafficuq.cases as c; [*map(c.load_case, c.builtin_cases())]; sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("order", "days"),
    [
        ("mm.dd.yyyy", ("03.01.2024", "03.02.2024")),
        ("dd.mm.yyyy", ("01.03.2024", "02.03.2024")),
        ("yy-mm-dd", ("24-03-01", "24-03-02")),
        ("yyyy-dd-mm", ("2024-01-03", "2024-02-03")),
    ],
)
def test_a_stated_order_of_the_date_wins(order, days):
    times = [f"{days[0]} 23:55", f"{days[1]} 00:00", f"{days[1]} 00:05"]
    rows = [(time, x, 20, 90) for time in times for x in (0, 0.5, 1)]
    field = read_field(pd.DataFrame(rows, columns=[f"time ({order})", "x (km)", "density (veh/km)", "speed (km/h)"]))
    np.testing.assert_allclose(field.t * field.units.size("time"), [0, 300, 600])


def test_the_table_of_stations_may_give_each_lane_a_detector():
    stations = pd.concat([POSITIONS.assign(station=POSITIONS.station + 100 * lane, lane=lane) for lane in (1, 2)])
    readings = LANES.assign(station=4001 + 2 * LANES[X] + 100 * LANES.lane).drop(columns=[X, "lane"])
    assert_clean(read_field(readings, stations=stations))
    with pytest.raises(InputError, match="may count the lanes"):
        read_field(BY_STATION, stations=POSITIONS.assign(lane=3))
