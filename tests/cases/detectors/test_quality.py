from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import tomli_w
from made_up_detectors import FLOW, SPEED, T, X, free_flow
from made_up_traffic import case_with
from trafficuq.cases import InputError, load_case
from trafficuq.cases.detectors import read_field
from trafficuq.validation import calibrate

HOUR, DENSITY = free_flow(60, 4), "density (veh/km)"
WITH_DENSITY = HOUR.assign(**{DENSITY: HOUR[FLOW] / HOUR[SPEED]}).drop(columns=FLOW)


def changed(table, values, x=0, start=120, end=180):
    table = table.astype(float)
    table.loc[(table[X] == x) & table[T].between(start, end), list(values)] = list(values.values())
    return table


def as_boundary_condition(table, folder):
    table[table[X] == 0].to_csv(folder / "end.csv", index=False)
    return case_with().changed({"road.upstream": {"file": folder / "end.csv"}})


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (HOUR, {FLOW: 9999}),
        (HOUR, {FLOW: 7000}),
        (HOUR.assign(**{FLOW: 5 * HOUR[FLOW]}), {FLOW: 9999}),
        (HOUR, {FLOW: -1}),
        (HOUR, {SPEED: 255}),
        (HOUR, {SPEED: 0}),
        (HOUR, {SPEED: 0.1}),
        (HOUR, {FLOW: 0, SPEED: 0}),
        (WITH_DENSITY, {DENSITY: 0, SPEED: 0}),
        (WITH_DENSITY, {DENSITY: 999}),
        (WITH_DENSITY, {DENSITY: np.inf}),
        (WITH_DENSITY, {SPEED: 0}),
    ],
)
def test_a_bad_reading_is_a_counted_gap_in_a_field_and_in_a_series(tmp_path, table, values):
    field, case = read_field(changed(table, values)), as_boundary_condition(changed(table, values), tmp_path)
    assert np.argwhere(np.isnan(field.density * field.velocity)).tolist() == [[2, 0], [3, 0]]
    assert all(
        notes[0].removeprefix(f"{tmp_path / 'end.csv'}: ").startswith("2 ") for notes in (field.notes, case.warnings)
    )
    series = case.road.upstream.series
    for found, measured in ((series.density, field.density[:, 0]), (series.velocity, field.velocity[:, 0])):
        np.testing.assert_allclose(found, pd.Series(measured).interpolate())


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (HOUR, {FLOW: 0}),
        (HOUR, {FLOW: 999}),
        (WITH_DENSITY, {DENSITY: 140, SPEED: 0}),
        (HOUR.assign(**{FLOW: 7 * HOUR[FLOW]}), {FLOW: 9999}),
    ],
)
def test_an_empty_road_a_standstill_and_a_wide_road_are_traffic(table, values):
    assert np.isfinite(read_field(changed(table, values)).density).all()


def test_a_long_outage_is_refused_as_a_boundary_condition(tmp_path):
    with pytest.raises(InputError, match=r"row 4: density is missing for longer.*which an outage writes"):
        as_boundary_condition(changed(HOUR, {FLOW: 0, SPEED: 0}, end=900), tmp_path)


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (WITH_DENSITY, {DENSITY: 0, SPEED: 0}),
        (WITH_DENSITY, {DENSITY: 20, SPEED: 0}),
        (WITH_DENSITY.rename(columns={SPEED: FLOW}), {DENSITY: 0, FLOW: 0}),
        (HOUR, {FLOW: 7000, SPEED: 100}),
    ],
)
def test_a_possible_state_that_lasts_is_a_scenario_as_a_boundary_condition(tmp_path, table, values):
    record = changed(table, values, start=3000, end=3540)
    for rows in (record, record[record[T].isin([0, 3540])]):  # the second is a broken line, with no interval
        case = as_boundary_condition(rows, tmp_path)
        series = case.road.upstream.series
        assert series.density[-1] == pytest.approx(values.get(DENSITY, 70))
        assert SPEED not in values or series.velocity[-1] == values[SPEED]
        assert "used as written" in case.warnings[-1] and "gaps" not in str(case.warnings)


def test_a_code_that_lasts_is_no_scenario(tmp_path):
    with pytest.raises(InputError, match="missing for longer"):
        as_boundary_condition(changed(HOUR, {FLOW: 9999}, end=600), tmp_path)


def test_totals_do_not_pass_for_a_lane_unnoticed(tmp_path):
    assert (
        "divided by 3 lanes"
        in as_boundary_condition(HOUR.assign(**{FLOW: 3 * HOUR[FLOW]}, lanes=3), tmp_path).warnings[0]
    )
    lanes = [HOUR.assign(**{FLOW: HOUR[FLOW] * share}, lane=lane) for lane, share in enumerate((1, 0.3, 0.3, 0.4))]
    assert "lane 0 counts as much as the others" in read_field(pd.concat(lanes)).notes[0]
    assert not read_field(pd.concat(lanes[1:])).notes and not read_field(pd.concat(lanes[1:3])).notes
    mixed = WITH_DENSITY.rename(columns={DENSITY: "density (veh/km/lane)"}).assign(**{FLOW: 3 * HOUR[FLOW]})
    with pytest.raises(InputError, match="--lanes N"):
        read_field(mixed.drop(columns=SPEED))
    np.testing.assert_allclose(read_field(mixed.drop(columns=SPEED), lanes=3).velocity.ravel(), HOUR[SPEED])


def test_calibrate_logs_what_is_suspect_before_it_solves(caplog):
    table = changed(HOUR, {FLOW: 1500, SPEED: 99}, end=900)
    for source in (table, read_field(table)):
        with pytest.raises(InputError, match="cells"):
            calibrate(source, cells=0)
    assert caplog.text.count("x = 0 km repeats one reading") == 1


def test_readings_that_outgrow_the_memory_name_the_cause(monkeypatch):
    monkeypatch.setattr("trafficuq.cases.detectors.loading.states_of", lambda *_: np.empty(2**59))
    with pytest.raises(InputError, match="too large for the free memory"):
        read_field(HOUR)


@pytest.mark.parametrize(("header", "is_speed"), [("speed_mph", True), ("Mean speed", True), ("v_max", False)])
def test_a_table_may_have_columns_that_only_begin_like_a_speed(tmp_path, header, is_speed):
    (tmp_path / "p.csv").write_text(f"x,density,{header}\n0,20,50\n100000,10,50")
    data = case_with().to_dict() | {"initial": {"shape": "table", "file": tmp_path / "p.csv"}}
    with pytest.raises(InputError, match="'velocity' to use it") if is_speed else nullcontext():
        assert load_case(data).initial.profile.velocity is None


@pytest.mark.parametrize(
    ("values", "end", "note"),
    [
        ({FLOW: 1500, SPEED: 99}, 720, "repeats one reading 11 times from t = 120"),
        ({SPEED: 105}, 2400, "repeats one speed 39 times"),
        ({FLOW: 1500}, 2400, "repeats one flow 39 times"),
    ],
)
def test_a_stuck_detector_is_named(tmp_path, values, end, note):
    assert f"x = 0 km {note}" in read_field(changed(HOUR, values, end=end)).notes[0]
    assert note in as_boundary_condition(changed(HOUR, values, end=end), tmp_path).warnings[0]
    assert not read_field(changed(HOUR, values, end=end // 2)).notes


def test_neighbours_whose_counts_cannot_both_be_right_are_named():
    halved = HOUR.assign(**{FLOW: HOUR[FLOW] * np.where((HOUR[X] == 1.5) & (HOUR[T] >= 1800), 0.5, 1)})
    (note,) = read_field(halved).notes
    assert "x = 1 km and x = 1.5 km count" in note and note.count(" count ") == 1 and "from t = 1800 s" in note
    lanes = np.where(HOUR[X] < 1, 2, 4)  # the totals agree
    assert not read_field(HOUR.assign(lanes=lanes), column={"lanes": "lanes"}).notes


def test_a_blank_lane_is_empty_at_night_and_out_of_order_by_day():
    def field(flow):
        beside = HOUR.assign(**{FLOW: HOUR[FLOW] * flow}, lane=1)
        return read_field(pd.concat([beside, changed(beside, {FLOW: 0, SPEED: 0}).assign(lane=2)]))

    whole = read_field(HOUR).density[2, 0]
    assert field(0.1).density[2, 0] == pytest.approx(0.1 * whole / 2) and np.isnan(field(1).density[2, 0])
    assert np.isnan(read_field(pd.concat([HOUR.assign(lane=1), HOUR[1:].assign(lane=2)])).density[0, 0])


def test_samples_with_unequal_weights_are_refused(tmp_path):
    def load(*weights):
        pd.DataFrame({"free_speed": [90, 100], "Weight": weights}).to_csv(tmp_path / "s.csv", index=False)
        return case_with(free_speed={"samples": tmp_path / "s.csv", "column": "free_speed"})

    assert load(0.3, 0.1 + 0.2).model.free_speed.draws == (90, 100)
    with pytest.raises(InputError, match="the column 'Weight' cannot be used"):
        load(0.9, 0.1)


@pytest.mark.parametrize("command", [["calibrate"], ["validate", "road.toml"]])
def test_a_command_says_what_it_read_and_what_is_suspect_before_it_solves(cli, tmp_path, command):
    """Both stop at their number of cells, which they come to before any solve."""
    (tmp_path / "road.toml").write_text(tomli_w.dumps(case_with().to_dict()))
    table = changed(HOUR, {FLOW: 1500, SPEED: 99}, x=0.5, end=900).rename(columns={FLOW: "Count"})
    for x, own in table.groupby(X):
        own.drop(columns=X).to_csv(tmp_path / f"s{2 * x:.0f}.csv", index=False)
    (tmp_path / "stations.txt").write_text("station;x (m)\ns0;0\ns1;500\ns2;1000\ns3;1500")
    options = "--column flow=Count --unit flow=veh/h --stations stations.txt --lanes 2 --timezone UTC --cells 0"
    status, output, errors = cli(*command, *(f"s{index}.csv" for index in range(4)), *options.split())
    assert status == 2 and "station s1 (x = 500 m) repeats one reading" in errors and "cells" in errors
    assert "4 detectors from x = 0 to 1500 m" in output and "interval of 60 s" in output
    assert "flow from 'Count' in veh/h" in output and "divided by 2 lanes" in output
