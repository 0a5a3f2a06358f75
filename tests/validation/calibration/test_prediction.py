import numpy as np
import pandas as pd
import pytest
from made_up_traffic import case_with, from_cell_transmission
from trafficuq.cases import InputError
from trafficuq.cases.detectors.field import BUILTIN
from trafficuq.reports.roads.words import verdict_on
from trafficuq.validation import validate

ERROR = {"at": [0], "density": [6], "velocity": [4]}
CASE = case_with(jam_density={"uniform": [115, 125]}, wave_speed=20).changed({"calibration.error": ERROR})
T, X, DENSITY, SPEED = "t (s)", "x (m)", "density (veh/km)", "speed (km/h)"
WHOLE = pd.read_csv(BUILTIN / "us101-0820.csv")
TABLE = WHOLE[WHOLE[T] <= 300]
IS_INSIDE = (TABLE[T] > 0) & (TABLE[X] > 0) & (TABLE[X] < TABLE[X].max())


@pytest.fixture
def judge(tmp_path):
    def judged(table, case=CASE, **options):
        table.to_csv(tmp_path / "field.csv", index=False)
        return validate(case, tmp_path / "field.csv", **{"samples": 4, "cells": 38} | options)

    return judged


@pytest.mark.parametrize("change", [lambda values: 3 * values[::-1], lambda values: values[::-1], np.ones_like])
def test_the_interior_cannot_leak_in(judge, change):
    other = TABLE.copy()
    other.loc[IS_INSIDE, [DENSITY, SPEED]] = change(TABLE.loc[IS_INSIDE, [DENSITY, SPEED]].to_numpy())
    honest, misled = judge(TABLE), judge(other)
    pd.testing.assert_frame_equal(honest.prediction, misled.prediction, check_exact=True)
    assert (misled.scores.mae > honest.scores.mae).all()


@pytest.mark.parametrize("value", [0, np.nan, 9999])
def test_an_interior_without_readings_is_predicted_all_the_same(judge, value):
    other = TABLE.copy()
    other.loc[IS_INSIDE, [DENSITY, SPEED]] = value
    found = judge(other, cells=8)
    pd.testing.assert_frame_equal(found.prediction, judge(TABLE, cells=8).prediction, check_exact=True)
    assert found.scores.points[1] == 0 and "speed" not in verdict_on(found.scores)


def direction_of(judged):
    return judged.findings.table("road_runs").direction.item()


@pytest.mark.parametrize("sign", [1, -1])
def test_an_interior_that_drives_the_other_way_adds_a_warning_and_turns_nothing(judge, sign):
    values = WHOLE[[DENSITY, SPEED]].to_numpy().reshape(WHOLE[T].nunique(), -1, 2).copy()
    values[1:, 1:-1] = values[1:, -2:0:-1].copy()
    table = WHOLE.assign(**{X: 1000 + sign * WHOLE[X]})
    mirrored = table.assign(**dict(zip((DENSITY, SPEED), values.reshape(-1, 2).T, strict=True)))
    honest, misled = (judge(each.sort_values([X, T]), cells=10) for each in (table, mirrored))
    pd.testing.assert_frame_equal(honest.prediction, misled.prediction, check_exact=True)
    assert direction_of(honest) == sign
    assert ["--direction" in verdict_on(each.scores) for each in (honest, misled)] == [False, True]


@pytest.mark.parametrize("drop", [0, 0.45])
def test_the_ends_tell_the_direction_in_free_flow_and_in_a_queue(judge, drop):
    table = from_cell_transmission(seed=2, drop=drop).sample(frac=1, random_state=0)
    assert [direction_of(judge(table.assign(Milepost=50 + sign * table.Milepost), cells=8)) for sign in (1, -1)] == [
        1,
        -1,
    ]


def test_a_bottleneck_between_the_ends_does_not_turn_the_road(judge):
    assert direction_of(judge(pd.read_csv(BUILTIN / "us101-0750.csv"), cells=8)) == 1


def test_steady_ends_leave_the_direction_to_the_rows_or_to_the_fit_of_that_road(judge):
    steady, fitted = TABLE.assign(**{DENSITY: 20, SPEED: 90}), CASE.changed({"road.start": -579, "road.end": 0})
    listed = [steady.sort_values([T, X], ascending=[True, False]), steady.sort_values([X, T], ascending=[False, True])]
    assert [direction_of(judge(each, cells=8)) for each in (steady, *listed)] == [1, -1, -1]
    judged = judge(steady, fitted, cells=8)
    assert direction_of(judged) == -1 and "the data do not show it" in judged.findings.table("road_notes").note[0]


@pytest.mark.parametrize("given", [TABLE[T] == 0, TABLE[X] == 0, TABLE[X] == TABLE[X].max()])
def test_the_first_time_and_each_end_do_enter(judge, given):
    other = TABLE.copy()
    other.loc[given, [DENSITY, SPEED]] *= 0.5
    assert (judge(other).prediction - judge(TABLE).prediction).density_mean[IS_INSIDE].abs().max() > 3


def test_scores_are_those_of_the_predicted_rows_that_were_measured(judge):
    table = TABLE.copy()
    table.loc[table.index[IS_INSIDE][::7], SPEED] = np.nan
    found, scored = judge(table), IS_INSIDE & table[SPEED].notna()
    speed, own = found.scores.iloc[1], found.prediction[scored]
    ends = table.pivot(index=T, columns=X, values=SPEED).iloc[:, [0, -1]]
    line = np.array([np.interp(x, ends.columns, ends.loc[t]) for t, x in zip(own.t, own.x, strict=True)])
    truth = table[SPEED][scored]
    assert speed.points == scored.sum()
    assert speed.mae == pytest.approx((own.velocity_mean - truth).abs().mean())
    assert speed.coverage == pytest.approx(truth.between(own.velocity_q025, own.velocity_q975).mean())
    assert speed.interpolation_mae == pytest.approx((line - truth).abs().mean())


def test_the_prediction_keeps_the_rows_and_units_of_the_field(judge):
    order = np.random.default_rng(0).permutation(len(TABLE))
    columns = {"Time (min)": 470 + TABLE[T] / 60, "Milepost": 12 - TABLE[X] / 1609.344}
    columns |= {"Density (veh/mi)": TABLE[DENSITY] * 1.609344, "Speed (mph)": TABLE[SPEED] / 1.609344}
    table = pd.DataFrame(columns).iloc[order]
    metric, found = judge(TABLE).prediction.iloc[order], judge(table, direction="falling").prediction
    np.testing.assert_allclose(found[["t", "x"]], table.iloc[:, :2])
    np.testing.assert_allclose(found.iloc[:, 2:5], metric.iloc[:, 2:5] * 1.609344, rtol=1e-4)
    np.testing.assert_allclose(found.iloc[:, 5:], metric.iloc[:, 5:] / 1.609344, rtol=1e-4, atol=1e-4)


def test_unevenly_spaced_detectors_see_a_wave_when_it_reaches_them(judge):
    """In a queue under the triangular diagram, every profile runs upstream at the wave speed, unchanged."""
    t, x = (each.ravel() for each in np.meshgrid(np.arange(0, 400, 4.0), [0, 37, 230, 301, 488, 500], indexing="ij"))
    density = 70 + 20 * np.sin(np.maximum(t + (x - 500) / 5, 0) / 40) ** 2
    table = pd.DataFrame({T: t, X: x, DENSITY: density, SPEED: 18 * (135 / density - 1)})
    found = judge(table, case_with(wave_speed=18), model="lwr", cells=200)
    assert (found.scores.mae < 0.05).all()
    assert (found.scores.interpolation_mae > 1).all()


def test_gaps_at_an_end_are_bridged_up_to_the_stated_length(judge):
    table = TABLE[~((TABLE[X] == 0) & TABLE[T].between(100, 150))]
    assert judge(table, max_gap=60).prediction.notna().all(axis=None)
    with pytest.raises(InputError, match=r"upstream end, x = 0 m, has no density for 60 s from t = 100 s.*--max-gap"):
        judge(table, max_gap=50)


def test_densities_above_the_jam_density_are_counted(judge):
    notes = judge(TABLE, case_with(jam_density=60)).findings.table("road_notes").note
    assert notes.str.contains(f"{(TABLE[DENSITY] > 60).sum()} of {len(TABLE)} measured densities are above").any()


def test_a_case_without_units_is_refused(judge):
    with pytest.raises(InputError, match=r"shock has no \[units\]"):
        judge(TABLE, "shock")
