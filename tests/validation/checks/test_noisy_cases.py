"""Verdicts on a case with a random field."""

import numpy as np
from helpers import findings_of, statuses
from trafficuq.cases import load_case
from trafficuq.methods import Collocation
from trafficuq.methods.problem import Problem
from trafficuq.methods.solving import as_method
from trafficuq.validation.studies.comparison import compare
from trafficuq.validation.studies.convergence.in_nxi import in_points

CASE = load_case("ring-smooth-field").changed({"initial.noise.terms": 5, "road.final_time": 0.2})


class Sampler:
    shares_kernel = True

    def __init__(self, terms, seed=0):
        self.terms, self.seed = terms, seed

    def solve(self, problem):
        xi = np.random.default_rng(self.seed).random((128, problem.dimension))
        xi[:, self.terms :] = 0.5
        return problem.statistics(problem.simulate(xi))


def test_a_method_that_leaves_terms_out_fails():
    methods = {"whole": as_method(Sampler(5)), "truncated": as_method(Sampler(3))}
    findings = findings_of(compare(Problem(CASE, cells=25), methods))
    assert "fail" in statuses(findings, "/truncated/initial statistics")
    assert "fail" not in statuses(findings, "/whole/")
    assert statuses(findings, "/whole/initial statistics") == {"pass"}


class TwoPoints:
    """Says nothing of its sampling. It moves the first `moved` coordinates, and keeps the true mean of the ring."""

    def __init__(self, moved):
        self.moved = moved

    def solve(self, problem):
        steps = 0.3 * (np.arange(problem.dimension) < self.moved)
        return problem.statistics(problem.simulate(0.5 + np.outer([-1, 1], steps)))


def test_a_class_that_ignores_the_noise_fails_and_a_coarse_one_does_not():
    case = CASE.changed({"initial.density": {"uniform": [0.69, 0.71]}, "initial.noise.terms": 3})
    classes = {"blind": TwoPoints(0), "no field": TwoPoints(1), "coarse": TwoPoints(4)}
    findings = findings_of(compare(Problem(case, cells=12), {name: as_method(each) for name, each in classes.items()}))
    for name in ("blind", "no field"):
        assert statuses(findings, f"/{name}/initial statistics") == {"fail"}
    assert "fail" not in statuses(findings, "/coarse/")


class Narrow(Collocation):
    def run(self, problem):
        outcome = super().run(problem)
        outcome.fields["density_std"] *= 0.97
        return outcome


def test_kinks_excuse_a_sparse_grids_stall_only_up_to_their_measured_size():
    problem = Problem(load_case("ring-smooth-field"), cells=12)
    right, narrow = (findings_of(in_points(problem, "own", each(grid="sparse"))) for each in (Collocation, Narrow))
    assert not right.failed
    assert statuses(narrow, "/own/std") == {"fail"}
