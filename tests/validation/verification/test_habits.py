"""`check` of solvers as people write them, and what it says of its own coverage."""

import time

import numpy as np
import pytest
from helpers import findings_of
from trafficuq.validation import check
from trafficuq.validation.catalogue import classes, habits
from trafficuq.validation.catalogue.known import CHECKED, Scheme
from trafficuq.validation.studies.catalogue import diagnosed
from trafficuq.validation.verification.stochastic import judge_statistics, probes
from trafficuq.validation.verification.subjects import subject_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize(
    "name", ["only a ring", "whole steps", "central on a ring", "lax-wendroff on a ring", "frozen cell", "unset ghost"]
)
def test_a_habit_gets_its_verdict(name):
    assert [each.status for each in findings_of(diagnosed(name)).checks] == ["pass"]


def test_a_flux_that_is_wrong_only_at_a_transonic_shock_that_moves_downstream_fails():
    def by_cases(problem):
        rho, steps = problem.density, int(np.ceil(problem.final_time / problem.dx / 0.9))
        for _ in range(steps):
            padded = np.pad(rho, 1, "wrap" if problem.boundary == "periodic" else "edge")
            taken = np.where(padded[1:] > 0.5, padded[1:], np.minimum(padded[:-1], 0.5))
            rho = rho - np.diff(taken * (1 - taken)) * problem.final_time / steps / problem.dx
        return {"density": rho}

    failed = [row["test"] for row in check(by_cases, model="lwr").rows["battery"] if row["verdict"] == "fail"]
    assert failed == ["shock moving downstream"]


def test_a_guard_is_no_fault():
    findings = check(Scheme({"flux": "godunov", "cfl": 0.9}, habits.Guarded))
    assert not (findings.failed or findings.inconclusive)


def test_a_solver_that_hides_its_last_step_is_told_of_the_time():
    findings = check(lambda problem: {"density": CHECKED["whole steps"].solver(problem)["density"]}, model="lwr")
    assert findings.rows["diagnosis"][0]["cause"] == "time"
    assert "`time` in its mapping" in findings.rows["diagnosis"][0]["evidence"]


def test_a_pass_says_what_it_left_out_and_needs_a_jump():
    def smooth_only(problem):
        if np.abs(np.diff(problem.density)).max() > 0.05 or np.isfinite(problem.epsilon):
            raise NotImplementedError
        columns = CHECKED["godunov"].solver(problem)
        return {"density": columns["density"], "vel": columns["velocity"]}

    findings = check(smooth_only)
    assert (findings.failed, findings.inconclusive) == (False, True)
    assert {"the velocity", "jumps", "open ends", "relaxation", "its output 'vel'"} <= set(findings.about["not judged"])


def test_a_slow_solver_is_told_of_the_time_limit():
    def slow(problem):
        time.sleep(0.06 * (problem.cells > 20))
        return CHECKED["godunov"].solver(problem)

    assert all(
        "--time-limit" in each.note for each in check(slow, model="lwr", time_limit=0.3).checks if each.status == "skip"
    )


def test_a_nan_is_traced_to_where_it_starts():
    def divides_by_zero(problem):
        columns = CHECKED["godunov"].solver(problem)
        return {"density": np.where(columns["density"] < 0.05, np.nan, columns["density"])}

    (row,) = check(divides_by_zero, model="lwr").rows["diagnosis"]
    assert row["cause"] == "breakdown"
    assert all(words in row["evidence"] for words in ("in: near vacuum", "from x = 0.65", "guard"))


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (classes.LinearModes, "a skewed input"),
        (classes.LinearModes, "a moving shock"),
        (classes.NormOfDegreeOne, "a skewed input"),
        (classes.NoInteractions, "a product of two inputs"),
        (classes.CopiedSpread, "a random speed"),
    ],
)
def test_what_galerkin_codes_get_wrong_fails(kind, name):
    (probe,) = (each for each in probes() if each.name == name)
    wrong, right = (
        judge_statistics(subject_of(each, "arz", 2, False, 60)[0], probe) for each in (kind, classes.Projection)
    )
    assert "fail" in {each.status for each in wrong}
    assert {each.status for each in right} == {"pass"}


def test_a_class_without_end_points_is_not_told_to_halve_them():
    found = judge_statistics(subject_of(classes.MeanInVariance, "arz", 1, False, 60)[0], probes()[0])
    assert "fail" in {each.status for each in found}
    assert not any("end points" in each.name for each in found)
