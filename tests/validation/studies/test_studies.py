import numpy as np
import pytest
from helpers import findings_of, riemann, statuses
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Galerkin, QuasiMonteCarlo
from trafficuq.methods.problem import Problem
from trafficuq.validation import check_hyperbolicity
from trafficuq.validation.checks.hyperbolicity import decompose
from trafficuq.validation.execution.scheduler import run_studies
from trafficuq.validation.studies import sensitivity
from trafficuq.validation.studies.hierarchy import dispersion, galerkin_invariants, model_limits


@pytest.mark.parametrize(
    "studies", [galerkin_invariants.solver_studies, model_limits.limit_studies, dispersion.dispersion_studies]
)
def test_the_hierarchy_holds(studies, monkeypatch):
    monkeypatch.setattr(model_limits, "_PLATOONS", (100, 200, 400))  # the finest grid takes as long as all the rest
    assert statuses(run_studies(studies())) == {"pass"}


@pytest.mark.parametrize("model", ["arz", "bgk"])
@pytest.mark.parametrize("basis", ["haar", "multiwavelet"])
def test_wavelets_stay_hyperbolic(model, basis):
    found = check_hyperbolicity(load_case("shock"), Galerkin(K=3, basis=basis), model=model, cells=20, searches=50)
    assert (found.lost, found.counter_examples, found.assumptions_hold, found.states_searched) == (0, 0, 1, 50)
    assert found.largest_commutator < 1e-14
    assert found.jacobian_size == {"arz": 8, "bgk": 36}[model]


def test_legendre_loses_hyperbolicity_on_the_shock_only():
    shock, fan = (
        check_hyperbolicity(load_case(name), Galerkin(K=4, basis="legendre")) for name in ("shock", "rarefaction")
    )
    assert (shock.lost, fan.lost, shock.stride) == (1, 0, 1)
    assert shock.largest_imaginary == pytest.approx(4e-3, rel=0.02)
    assert 0 < shock.first_lost_t < 1
    assert abs(shock.first_lost_x - 1) < 0.3
    assert fan.counter_examples > 0


def test_an_empty_road_is_not_hyperbolic():
    found = check_hyperbolicity(riemann((0.5, 0.5), (0, 0.5)), cells=10)
    assert found.lost
    assert "P(ρ)" in found.breakdown


def test_conditioning_tells_a_repeated_eigenvalue_from_a_defective_one():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    repeated = np.diag([1.0, 1, 1, 2])
    assert decompose((rotation @ repeated @ rotation.T)[None])[1] == pytest.approx(1)
    assert decompose((repeated + np.diag([1.0, 0, 0], 1))[None])[1] > 1e7


def test_sobol_indices_agree_with_ishigami_and_across_methods():
    methods = {"galerkin": Galerkin(), "qmc": QuasiMonteCarlo(), "sparse": Collocation(grid="sparse")}
    findings = findings_of(
        sensitivity.known_indices(), sensitivity.sensitivity(Problem(load_case("three-inputs"), cells=30), methods)
    )
    assert [check.status for check in findings.checks] == ["pass"] * 4
