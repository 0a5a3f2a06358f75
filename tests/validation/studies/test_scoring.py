import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, known, riemann, statuses, uniform
from muscl import minmod, write_ring
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Exact, MonteCarlo, save_result, solve
from trafficuq.methods.exact.exact import exact_ensemble
from trafficuq.methods.problem import Problem
from trafficuq.validation import run_campaign, score

SHOCK = load_case("shock")


def test_score_gives_the_errors_that_a_campaign_gives(tmp_path):
    (tmp_path / "c.toml").write_text('cases = ["shock"]\ncells = 30\nmethods = ["galerkin"]\nstudies = ["compare"]')
    expected = run_campaign(tmp_path / "c.toml", tmp_path / "out").table("errors")
    save_result(solve(SHOCK, cells=30), tmp_path / "mine.csv")
    found = score(SHOCK, tmp_path / "mine.csv").table("errors").query("t == 1")
    np.testing.assert_allclose(found[["L1", "L2", "Linf"]], expected[["L1", "L2", "Linf"]], rtol=1e-9)


def test_score_takes_an_uneven_grid_with_one_column_from_a_spreadsheet(tmp_path):
    x = 2 * np.linspace(0, 1, 60) ** 1.5
    exact = solve(SHOCK, Exact(samples=2048), cells=1000, times=[1]).density_mean[0]
    table = pd.DataFrame({"Density Mean": np.interp(x, exact.x, exact) + 0.01, "X": x, "other": 1})
    table[::-1].to_csv(tmp_path / "a.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    (row,) = score(SHOCK, tmp_path / "a.csv").rows["errors"]
    assert (row["L1"], row["Linf"]) == pytest.approx((0.02, 0.01), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,rho\n0.5,1\n1.5,1", "none of the result columns"),
        ("t,x,density_mean\n1,0.5,1\n2,1.5,1", "row 3: t = 2 is outside"),
        ("x,density_mean\n0.1,1\n0.2,1", "does not cover the road"),
        ("x,density_mean\n0.5,1\n0.5,1", "row 3: .* is repeated"),
    ],
)
def test_score_refuses_what_it_cannot_place(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        score(SHOCK, tmp_path / "a.csv")


def test_one_file_passes_or_fails_with_the_exit_status(cli):
    table = solve(SHOCK, MonteCarlo(), cells=50)[["density_mean", "density_std", "p_unstable"]].to_dataframe()
    table.to_csv("right.csv")
    table.assign(density_mean=1.5 * table.density_mean, density_std=-table.density_std).to_csv("wrong.csv")
    assert cli("score", "shock", "right.csv")[0] == 0
    status, output, _ = cli("score", "shock", "wrong.csv")
    assert status == 1
    for failure in ("values are possible", "initial statistics", "density_mean near the reference"):
        assert f"FAIL score/shock/arz/wrong/{failure}" in output


@pytest.mark.parametrize(("time", "status"), [(1.0, "pass"), (0.9, "fail")])
def test_without_a_start_a_slow_shock_fails_the_balance_of_mass(tmp_path, time, status):
    case, files = riemann((0.31, "equilibrium"), (0.83, "equilibrium")), []
    for cells in (100, 200, 400):
        table = solve(case, MonteCarlo(samples=2), cells=cells, times=[time]).density_mean.isel(t=-1, drop=True)
        files.append(tmp_path / f"{cells}.csv")
        table.to_dataframe().to_csv(files[-1])
    assert statuses(score(case, *files), "mass is balanced") == {status}


@pytest.mark.parametrize(("slip", "status"), [(0, "pass"), (0.05, "fail")])
def test_three_grids_give_an_order_and_a_limit(tmp_path, slip, status):
    files = [tmp_path / f"{cells}.csv" for cells in (800, 200, 400)]
    for file in files:
        subprocess.run([sys.executable, ROOT / "examples/upwind.py", file.stem, file, str(slip)], check=True)
    findings = score(load_case("rarefaction"), *files, samples=10_000)
    assert statuses(findings, "limit of density_mean") == {status}
    assert findings.failed == bool(slip)
    assert set(findings.table("orders").quantity) == {"mean", "std", "speed"}


def sampled(folder, case, seeds, pace=1.0):
    """Files with the mean at the final time, of a solver whose waves run at `pace` times their speed."""
    faster = case.changed({"road.final_time": pace * case.road.final_time})
    for cells, seed in zip((50, 100, 200), seeds, strict=True):
        method = MonteCarlo(samples=1024, seed=seed)
        result = solve(faster, method, cells=cells, scheme="lagrangian", times=[faster.road.final_time])
        result.density_mean[0].drop_vars("t").to_dataframe().to_csv(folder / f"{cells}.csv")
        yield folder / f"{cells}.csv"


@pytest.mark.parametrize(("pace", "status"), [(1.0, "pass"), (1.05, "fail")])
def test_sampling_noise_does_not_hide_fast_waves_on_a_ring(tmp_path, pace, status):
    ring = load_case("ring")
    assert statuses(score(ring, *sampled(tmp_path, ring, (0, 0, 0), pace), samples=1024), "limit of") == {status}


def test_files_from_different_samples_do_not_fail(tmp_path):
    steady = load_case("steady")
    assert not score(steady, *sampled(tmp_path, steady, (1, 2, 3))).failed


def test_what_coarse_sampling_explains_fails_only_if_the_samples_are_stated(cli):
    save_result(solve(SHOCK, MonteCarlo(samples=16), cells=50, estimate=False), "few.csv")
    options = [], ["--strict"], ["--samples", 16], ["--samples", 4096]
    assert [cli("score", "shock", "few.csv", *each)[0] for each in options] == [0, 3, 0, 1]


def steep_ring(mean):
    initial = {"shape": "sine", "mean": mean, "amplitude": 0.08}
    return load_case({"road": {"boundary": "periodic"}, "model": {"gamma": 2}, "initial": initial})


@pytest.mark.parametrize(("slip", "spread"), [(None, 0.01), ("ghost cells", 0.01), ("half a cell", 0), ("late", 0)])
def test_a_declared_order_shows_slips_of_first_order(tmp_path, slip, spread):
    means = 0.55 + spread / 3**0.5 * np.array([-1, 1])
    files = [write_ring(tmp_path / f"{cells}.csv", cells, means, slip=slip) for cells in (40, 80, 160)]
    ring = steep_ring(uniform(0.55 - spread, 0.55 + spread) if spread else 0.55)
    assert statuses(score(ring, files, order=2), "dx/") == {"fail" if slip else "pass"}


def test_a_limiter_that_clips_the_extrema_is_no_failure(tmp_path):
    files = [write_ring(tmp_path / f"{cells}.csv", cells, [0.55], limiter=minmod) for cells in (300, 600, 1200)]
    (order,) = score(steep_ring(0.55), files, order=2).rows["orders"]
    assert (order["order_L1"] < 1.5, order["status"], "limiter" in order["note"]) == (True, "skip", True)


def test_nor_is_one_that_steepens_the_flanks(tmp_path):
    def superbee(back, ahead):
        first, second = minmod(2 * back, ahead), minmod(back, 2 * ahead)
        return np.where(abs(first) > abs(second), first, second)

    means = 0.4 + 0.2 * (np.arange(8) + 0.5) / 8
    like_ring = {"limiter": superbee, "amplitude": 0.1, "final_time": 0.5}
    files = [write_ring(tmp_path / f"{cells}.csv", cells, means, **like_ring) for cells in (100, 200, 400)]
    (order,) = score(load_case("ring"), files, order=2).rows["orders"]
    assert (order["order_L1"] < 1.5, order["status"]) == (True, "skip")


@pytest.mark.parametrize(("solver", "is_clean"), [("godunov", True), ("no entropy condition", False)])
def test_a_missing_entropy_fix_does_not_pass_strictly(tmp_path, solver, is_clean):
    fan = riemann((uniform(0.6, 0.8), 0.25), (0.3, 0.5), gamma=2)
    files = [tmp_path / f"{cells}.csv" for cells in (100, 200, 400)]
    for file in files:
        save_result(solve(fan, known(solver), cells=int(file.stem), estimate=False), file)
    findings = score(fan, files, samples=1024)
    assert (not findings.failed and not findings.inconclusive) == is_clean


@pytest.mark.parametrize(("end", "written"), [(1, "1.0000001"), (0.3, "0.30000000000000004"), (1, "0.9999999")])
def test_a_time_within_round_off_of_the_end_is_the_end(tmp_path, end, written):
    (tmp_path / "a.csv").write_text(f"t,x,density_mean\n{written},0.5,0.3\n{written},1.5,0.75")
    assert score(SHOCK.changed({"road.final_time": end}), tmp_path / "a.csv").rows["errors"][0]["t"] == end


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("x,density_mean\n0.5,1\n1.5,1", "different grids"),
        ("t,x,density_mean\n0.5,0,1\n0.5,1,1\n0.5,2,1", "must agree"),
        ("x,density_std\n0,1\n1,1\n2,1", "same result columns"),
    ],
)
def test_files_that_are_no_refinement_of_each_other_are_refused(tmp_path, other, message):
    (tmp_path / "a.csv").write_text("x,density_mean\n0.5,1\n1.5,1")
    (tmp_path / "b.csv").write_text(other)
    with pytest.raises(InputError, match=message):
        score(SHOCK, [tmp_path / "a.csv", tmp_path / "b.csv"])


def test_one_grid_shows_no_limit_and_a_skip_says_why(cli):
    assert cli("solve", "shock", "--scheme", "lagrangian", "--no-estimate", "--out", "one.csv")[0] == 0
    status, output, _ = cli("score", "shock", "one.csv")
    assert (status, "on that grid" in output, "in the limit" in output) == (0, True, False)
    assert "Inconclusive on p_unstable: The tolerance is too wide" in output


@pytest.mark.parametrize(("tail", "status"), [(0.025, "pass"), (0.05, "fail")])
def test_a_band_that_is_too_narrow_on_every_grid_fails(tmp_path, tail, status):
    files, xi = [tmp_path / f"{cells}.csv" for cells in (100, 200, 400)], (np.arange(2000)[:, None] + 0.5) / 2000
    for file in files:
        problem = Problem(SHOCK, cells=int(file.stem), times=(1.0,))
        low, high = np.quantile(exact_ensemble(problem, xi).density[:, 0], [tail, 1 - tail], axis=0)
        pd.DataFrame({"x": problem.x, "density_q025": low, "density_q975": high}).to_csv(file, index=False)
    assert statuses(score(SHOCK, files, samples=10_000), "limit of") == {status}
