import pytest
from helpers import findings_of, statuses
from trafficuq.cases import load_case
from trafficuq.methods.problem import Problem
from trafficuq.validation.studies.hierarchy import model_limits
from trafficuq.validation.studies.paper import steady_state, waves


def test_the_papers_statements_depend_on_closure_reading_and_grid():
    findings = findings_of(steady_state.steady_state(), waves.waves())
    claims, verdicts = findings.table("claims"), findings.table("paper_grid")

    def holding(words):
        return claims[claims.claim.str.contains(words, regex=False) & claims.holds]

    assert statuses(findings) == {"pass"}
    assert set(holding("ρ₀ = 0.6 with 10").closure) == {"kinetic"}
    assert set(holding("ρ₀ = 0.4").reading) == {"σ is the standard deviation"}
    assert set(holding("zero everywhere at t = 0").closure) == {"mixed", "arz"}
    assert set(holding("spreads both").closure) == {"mixed"}
    artefacts = verdicts[verdicts.verdict.str.contains("only on")]
    assert artefacts.claim.str.contains("more than a trace|still rising").tolist() == [True, True]
    extent = findings.table("paper_risk").set_index(["case", "solution"]).loc["shock"]
    assert extent.loc["exact", ["from_x", "to_x"]].tolist() == pytest.approx([0.98, 1.3])
    assert extent.loc["llf, 400 cells", "largest_error"] > 0.4


def test_a_risk_of_cell_averages_fails(monkeypatch):
    monkeypatch.setattr(waves, "on_grid", lambda problem, cells, scheme=None: Problem(problem.case, scheme="muscl"))
    assert statuses(findings_of(waves.waves())) == {"fail"}


def test_cars_that_follow_another_law_fail(monkeypatch):
    original = model_limits.solving

    def hesitating(problem, method):
        return original(Problem(problem.case.changed({"model.gamma": 1.05}), **problem.settings()), method)

    monkeypatch.setattr(model_limits, "solving", hesitating)
    assert statuses(findings_of(model_limits.cars_to_arz(load_case("rarefaction"), is_smooth=False))) == {"fail"}
