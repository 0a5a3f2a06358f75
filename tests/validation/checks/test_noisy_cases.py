"""Verdicts on a case with a random field."""

import numpy as np
from helpers import findings_of, statuses
from trafficuq.cases import load_case
from trafficuq.methods.problem import Problem
from trafficuq.methods.solving import as_method
from trafficuq.validation.studies.comparison import compare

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
