"""A quick part of the catalogue, and what it leaves out. The campaign `catalogue` runs all of it."""

from dataclasses import dataclass

import numpy as np
import pytest
from helpers import findings_of
from trafficuq.cases import InputError
from trafficuq.methods import Exact
from trafficuq.methods.external.function import Function
from trafficuq.methods.problem import Problem
from trafficuq.reports.page import sections_of
from trafficuq.validation import check
from trafficuq.validation.catalogue.classes import Gauss, Linspace, Sampler
from trafficuq.validation.catalogue.known import CHECKED, Scheme
from trafficuq.validation.studies.catalogue import diagnosed
from trafficuq.validation.verification.battery import battery
from trafficuq.validation.verification.stochastic import judge_statistics, probes
from trafficuq.validation.verification.subjects import subject_of
from trafficuq.validation.verification.truth import Truth


def causes(findings):
    return findings.table("diagnosis").cause.tolist()


def verdicts(findings):
    return {row["test"]: row["verdict"] for row in findings.rows["battery"]}


def test_the_pseudo_spectral_truth_is_the_exact_one():
    ring = battery("arz", lambda setting: False)[0]
    exact = Exact().run(Problem(ring.case, cells=2560)).fields["density_mean"][-1]
    assert abs(Truth(ring, 2560).final["density"] - exact).max() < 1e-8


def test_the_catalogue_is_passed_or_diagnosed():
    names = ["godunov", "slow relaxation, first order", "advective form", "no entropy fix", "a cell off"]
    findings = findings_of(*map(diagnosed, [*names, "ghosts off by one, first order", "fixed gamma"]))
    assert [each.name for each in findings.checks if each.status != "pass"] == []
    assert (
        "fails 6 of 6 solvers with a bug, and names the cause for 6. It passes 1 of 1"
        in sections_of(findings)[0].headline
    )


def test_half_a_percent_in_wave_speed_shows_beside_a_first_order_error():
    findings = check(
        Scheme({"flux": "godunov", "cfl": 0.9}, CHECKED["fast waves, first order"].solver.kind), model="lwr"
    )
    assert causes(findings) == ["flux"]
    assert "1.005 times its speed" in findings.rows["diagnosis"][0]["evidence"]


def test_a_solver_is_held_to_its_order_and_to_a_limiters_clipping_no_more():
    def only(kind):
        def solve(problem, known=CHECKED[kind]):
            if problem.boundary != "periodic" or problem.gamma != 1:
                raise NotImplementedError
            return known.solver(problem)

        return solve

    right = check(only("van leer"), order=2)
    assert not right.failed and not right.inconclusive
    assert any("a limiter clips" in each.note for each in right.checks)
    assert causes(check(only("lie splitting"), order=2)) == ["relaxation"]


def test_without_a_ring_the_order_is_measured_on_an_open_road():
    def solve(problem):
        if problem.boundary == "periodic" or problem.start or problem.density.std() > 0.07:
            raise NotImplementedError("not that")
        return CHECKED["godunov"].solver(problem)

    right, boastful = check(solve, model="lwr"), check(solve, order=2, model="lwr")
    assert (verdicts(right)["smooth ring"], verdicts(right)["smooth open road"]) == ("not run", "pass")
    assert not right.failed
    undecided = [each.name for each in right.checks if each.status == "skip" and each.expected != "not run"]
    assert undecided == ["check/tests with a jump"]  # it declines them all
    assert causes(boastful) == ["order"]


def upwind(problem, speed=1.0, cfl=0.8, overshoots=False, shift=0):
    """Godunov's scheme for LWR on an open road, with a fixed step."""
    if problem.boundary == "periodic":
        raise NotImplementedError
    rho, dt, steps = problem.density, cfl * problem.dx, problem.final_time / (cfl * problem.dx)
    count = int(np.ceil(steps - 1e-9))
    for _ in range(count):
        padded = np.concatenate([rho[:1], rho, rho[-1:]])
        demand, supply = np.minimum(padded[:-1], 0.5), np.maximum(padded[1:], 0.5)
        flow = speed * np.minimum(demand * (1 - demand), supply * (1 - supply))
        rho = rho - np.diff(flow) * dt / problem.dx * (1 if overshoots else steps / count)
    return {"density": np.concatenate([rho[:shift], rho[: len(rho) - shift]])}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"overshoots": True, "cfl": 0.5}, ["time"]),  # which divides a round final time on every grid
        ({"speed": 1.005}, ["flux"]),
        ({"shift": 1}, ["shift"]),
    ],
)
def test_time_speed_and_place_are_told_apart_without_a_ring(options, expected):
    assert causes(check(lambda problem: upwind(problem, **options), model="lwr")) == expected


def test_without_gamma_a_smooth_test_still_has_both_families_of_waves():
    smooth = [each for each in battery("arz", lambda setting: False) if each.kind == "smooth"]
    assert any(each.case.model.gamma == 1 and not each.is_simple_wave for each in smooth)


def test_few_digits_are_inconclusive():
    findings = check(lambda problem: {"density": CHECKED["godunov"].solver(problem)["density"].round(3)}, model="lwr")
    assert findings.inconclusive and not findings.failed


def test_after_a_hang_nothing_more_is_run():
    def solve(problem):
        while True:
            np.sort(problem.x)

    findings = check(Function(solve, time_limit=0.05))
    assert list(verdicts(findings).values())[:2] == ["fail", "not run"]
    assert causes(findings) == ["unknown"]


def test_a_class_is_pinned_and_then_judged_in_xi():
    findings = check(Linspace(9))
    assert next(name for name, verdict in verdicts(findings).items() if verdict != "pass") == "one input"
    assert causes(findings) == ["quadrature"]


class VarianceForStd(Gauss):
    def solve(self, problem):
        columns = super().solve(problem)
        return columns | {"density_std": columns["density_std"] ** 2}


class Trapezoid(Linspace):
    def rule(self):
        points, weights = super().rule()
        weights[[0, -1]] /= 2
        return points, weights / weights.sum()


@pytest.mark.parametrize(
    ("solver", "outcomes"),
    [
        (Gauss(), ["pass", "pass"]),
        (Trapezoid(33), ["pass", "pass"]),
        (Sampler("right", samples=64), ["pass", "pass"]),
        (Linspace(200), ["fail"]),
        (VarianceForStd(), ["fail"]),
        (CHECKED["one number"].solver, ["pass", "fail"]),
    ],
)
def test_coarse_rules_pass_and_wrong_ones_fail(solver, outcomes):
    subject, _ = subject_of(solver, "arz", None, False, 60)
    for probe, outcome in zip(probes(), outcomes, strict=False):
        statuses = {each.status for each in judge_statistics(subject, probe)}
        assert statuses == {"pass"} if outcome == "pass" else "fail" in statuses


class TooWide(Gauss):
    def solve(self, problem):
        columns = super().solve(problem)
        return columns | {"density_std": 1.1 * columns["density_std"]}


class MeanInput(Gauss):
    def solve(self, problem):
        return {"density_mean": problem.simulate(np.full((1, problem.dimension), 0.5)).density[0]}


@pytest.mark.parametrize(("solver", "index"), [(Trapezoid(9), 0), (TooWide(), 0), (MeanInput(), 2)])
def test_a_rule_without_noise_is_not_allowed_that_of_sampling(solver, index):
    subject, _ = subject_of(solver, "arz", None, False, 60)
    assert "skip" in {each.status for each in judge_statistics(subject, probes()[index])}


def test_a_class_declares_its_order_unless_one_is_given():
    class Second(Gauss):
        spatial_order = 2

    assert [subject_of(Second, "arz", order, False, 60)[1] for order in (None, 1)] == [2, 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "either a solver"),
        ({"solver": abs, "command": "x"}, "either a solver"),
        ({"solver": abs, "order": 0}, "order = 0"),
        ({"solver": abs, "model": "bgk"}, "needs a class"),
        ({"solver": lambda a, b: 0}, "must take one argument"),
        ({"solver": "absent.py:solve"}, "there is no file"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(InputError, match=cause):
        check(**arguments)


class Midpoints(Gauss):
    resolution, ladder = "nodes", (0, 1)

    def rule(self):
        count = 2**self.nodes
        return (np.arange(count) + 0.5) / count, np.full(count, 1 / count)


@dataclass
class ToATolerance:
    """Monte Carlo whose resolution is its standard error."""

    tolerance: float = 0.1
    seed: int = 0
    spread: float = 1.0

    resolution, ladder = "tolerance", (0.4, 0.2, 0.1)

    def solve(self, problem):
        xi = np.random.default_rng(self.seed).random((round(self.tolerance**-2), problem.dimension))
        density = problem.simulate(xi).density
        return {"density_mean": density.mean(axis=0), "density_std": self.spread * density.std(axis=0)}


@pytest.mark.parametrize(
    ("solver", "status"), [(Midpoints(1), "pass"), (ToATolerance(), "pass"), (ToATolerance(spread=0.9), "fail")]
)
def test_a_resolution_may_be_a_level_from_0_or_a_tolerance(solver, status):
    checks = judge_statistics(subject_of(solver, "arz", None, False, 60)[0], probes()[0])
    assert {each.status for each in checks if each.name.endswith("density_std")} == {status}
