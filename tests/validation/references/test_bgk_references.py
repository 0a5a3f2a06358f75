"""BGK on rough data is judged against references that share nothing with its kernel."""

import pytest
from helpers import findings_of, riemann, statuses, uniform
from trafficuq.methods import Collocation
from trafficuq.methods.exact.exact import exact_fields
from trafficuq.methods.exact.solutions import solution_of
from trafficuq.methods.problem import Problem
from trafficuq.methods.quantities import COLUMNS
from trafficuq.methods.solving import as_method
from trafficuq.methods.statistics.points import even_points
from trafficuq.validation.execution.jobs import Results
from trafficuq.validation.references import at_final_time, fine_run, on_grid, read_reference, reference_jobs
from trafficuq.validation.references.estimate import distances, l1_norms
from trafficuq.validation.studies.convergence.in_dx import in_dx

OVERTAKING = (0.4, 0.9), (0.6, 0.3)


class Arz:
    """It runs the kernels, but those of the wrong model."""

    def solve(self, problem):
        wrong = Problem(**problem.arguments() | {"model": "arz", "w_nodes": None})
        return wrong.statistics(wrong.simulate([[0.5]]))


def limits(problem, method):
    findings = findings_of(in_dx(problem, "solver", method, [50, 100, 200]))
    return statuses(findings, "limit of"), {check.against for check in findings.checks if "limit of" in check.name}


@pytest.mark.parametrize(
    ("law", "against"),
    [({}, "exact solution"), ({"epsilon": 1.0}, "independent solver"), ({"gamma": 2}, "independent solver")],
)
def test_the_kernel_passes_and_arz_in_its_place_fails(law, against, monkeypatch):
    monkeypatch.setattr(fine_run, "BUDGET", 0.1)
    problem = at_final_time(Problem(riemann(*OVERTAKING, **law), "bgk", 50, "muscl"))
    assert limits(problem, Collocation(nodes=1)) == ({"pass"}, {against})
    assert "fail" in limits(problem, as_method(Arz()))[0]


def test_verdicts_allow_for_a_coarse_grid_in_w():
    """The reference's own error, which tables report, leaves it out."""
    problem = at_final_time(Problem(riemann((uniform(0.1, 0.5), 0.7), (0.75, 0.3)), "bgk", 50, "muscl", w_nodes=3))
    reference = read_reference(problem, Results({key: job.run() for key, job in reference_jobs(problem).items()}, {}))
    limit = problem.statistics(on_grid(problem, 400).simulate(even_points(32, 1)).averaged(50))
    distance = l1_norms(problem, limit["density_mean"] - reference.result.density_mean.values)
    assert 1000 * reference.error < distance < reference.result.density_mean_error.item() < 4 * distance


@pytest.mark.parametrize("sides", [((uniform(0.55, 0.95), 0.3), (0.2, 0.7)), ((uniform(0.15, 0.45), 0.8), (0.75, 0.3))])
def test_a_fine_semi_lagrangian_run_knows_its_error(sides, monkeypatch):
    monkeypatch.setattr(fine_run, "BUDGET", 0.2)
    problem = at_final_time(Problem(riemann(*sides, closure="mixed"), "bgk", 25, "semi-lagrangian"))
    estimate = fine_run.fine_run(problem, [25])[0][25]
    actual = distances(problem, estimate.fields, exact_fields(solution_of(problem), 2**11))
    for name in COLUMNS:
        assert actual[name] <= estimate.errors[name], name
    assert estimate.errors["density_mean"] <= 20 * actual["density_mean"]
