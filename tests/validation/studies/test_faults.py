"""Every kind of check is fed a fault, and must fail."""

import numpy as np
import pytest
from helpers import findings_of, statuses
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Galerkin, MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo
from trafficuq.methods.collocation import collocation
from trafficuq.methods.galerkin import bases, galerkin
from trafficuq.methods.models import cells
from trafficuq.methods.models.arz.dense import DenseArz
from trafficuq.methods.models.bgk.dense import DenseBgk
from trafficuq.methods.models.model import Model
from trafficuq.methods.problem import Problem
from trafficuq.methods.sampling import mlmc
from trafficuq.methods.schemes import eulerian
from trafficuq.methods.schemes.registry import SCHEMES
from trafficuq.validation import converge
from trafficuq.validation.studies import sensitivity
from trafficuq.validation.studies.comparison import compare
from trafficuq.validation.studies.hierarchy import dispersion, galerkin_invariants, model_limits
from trafficuq.validation.studies.hyperbolicity import hyperbolicity
from trafficuq.validation.studies.paper import steady_state

SHOCK = load_case("shock")


def failures(findings):
    """The failed checks, apart from solves that crashed."""
    assert not statuses(findings, "solve/")
    return " | ".join(check.name for check in findings.checks if check.status == "fail")


def with_laws(monkeypatch, column, change):
    """The compiled kernels get a wrong parameter."""
    original = Model.laws

    def wrong(*arguments):
        laws = original(*arguments)
        laws[:, column] = change(laws[:, column])
        return laws

    monkeypatch.setattr(Model, "laws", wrong)


def test_a_wrong_flux_sign(monkeypatch):
    original = DenseArz.flux
    monkeypatch.setattr(DenseArz, "flux", lambda self, u: -original(self, u))
    method, case = Galerkin(K=3, form="dense", viscosity="local"), load_case("rarefaction")
    assert "limit of density_mean" in failures(findings_of(compare(Problem(case), {"wrong": method})))
    assert "dx/" in failures(converge(case, "dx", method, levels=[25, 50, 100, 200]))
    assert "arz, spectral: tuned equals dense" in failures(findings_of(galerkin_invariants.forms_agree("haar")))
    assert "modes match" in failures(findings_of(galerkin_invariants.legendre_reference()))


def test_a_first_order_scheme_posing_as_second_order(monkeypatch):
    original = eulerian.time_loop
    monkeypatch.setattr(eulerian, "time_loop", lambda scheme, model, coupled: original(SCHEMES["llf"], model, coupled))
    check = converge(load_case("ring"), "dx", Galerkin(K=1), scheme="muscl").checks[0]
    assert (check.status, check.expected, check.measured < 1.3) == ("fail", "order ≥ 2", True)


def test_a_misnormalised_basis(monkeypatch):
    monkeypatch.setitem(bases._TWO_SCALE, "haar", bases._TWO_SCALE["haar"] * [[1], [1.05]])
    study = hyperbolicity(Problem(SHOCK, cells=10), "haar", Galerkin(K=3), None, 0)
    assert "basis is orthonormal" in failures(findings_of(study))
    assert findings_of(galerkin_invariants.forms_agree("haar")).failed  # the dense kinetic solve breaks down
    assert "UM2" in failures(findings_of(galerkin_invariants.maxwellian_moments("haar")))


def test_a_basis_that_does_not_commute_posing_as_haar(monkeypatch):
    monkeypatch.setattr(bases.Basis, "per_element", property(lambda self: self.K + 1))
    found = failures(findings_of(hyperbolicity(Problem(SHOCK, cells=10), "haar", Galerkin(K=3), None, 0)))
    assert "(A1)–(A3) hold" in found


def test_a_wrong_jacobian(monkeypatch):
    original = DenseArz.jacobian
    monkeypatch.setattr(DenseArz, "jacobian", lambda self, u: original(self, u) + np.triu(np.ones(u[0].size), 1))
    found = failures(findings_of(hyperbolicity(Problem(SHOCK, cells=10), "haar", Galerkin(K=1), None, 0)))
    assert "on the run" in found
    assert "on random states" in found


def test_a_kernel_that_does_not_relax(monkeypatch):
    with_laws(monkeypatch, cells.RATE, lambda rate: 0 * rate)
    assert "UM2" in failures(findings_of(galerkin_invariants.maxwellian_moments("haar")))
    assert "is the grid's error" in failures(findings_of(model_limits.to_lwr("arz")))
    assert "grows under arz" in failures(findings_of(dispersion.stop_and_go()))


def test_a_wrong_relaxation_time(monkeypatch):
    with_laws(monkeypatch, cells.RATE, lambda rate: 2 * rate)
    assert failures(findings_of(dispersion.small_waves())).count("small wave") == 2


def test_a_kinetic_solver_that_loses_mass_and_turns_negative(monkeypatch):
    original = galerkin.advance

    def leaky(*arguments, **options):
        result = original(*arguments, **options)
        result.states[:, 1:] -= 1e-9
        return result

    monkeypatch.setattr(galerkin, "advance", leaky)
    found = failures(
        findings_of(galerkin_invariants.conservation("haar"), galerkin_invariants.maxwellian_moments("haar"))
    )
    assert all(part in found for part in ("mass is conserved", "g ≥ 0", "UM1"))


def test_data_that_break_the_closure_do_not_approach_arz():
    case = SHOCK.changed({"initial.left.velocity": 1.0, "initial.left.density": 0.2})
    assert "BGK to ARZ" in failures(findings_of(model_limits.bgk_to_arz("overtaking", case, 0.5)))


def test_the_exact_gap_tells_the_two_models_apart():
    case = SHOCK.changed({"initial.left.velocity": 1.0, "initial.left.density": 0.2})
    kinetic, fluid = (findings_of(model_limits.shows_gap(Problem(case, each, 400, "muscl"))) for each in ("bgk", "arz"))
    assert not failures(kinetic)
    assert "shows the gap" in failures(fluid)
    assert "nobody overtakes" in failures(findings_of(model_limits.no_gap(case)))
    assert not failures(findings_of(model_limits.no_gap(case.changed({"initial.left.velocity": 0.8}))))


def test_a_wrong_kinetic_jacobian(monkeypatch):
    original = DenseBgk.hesitation
    monkeypatch.setattr(DenseBgk, "hesitation", lambda self, rho: (original(self, rho)[0], np.zeros((1, 1))))
    assert "slow eigenvalue" in failures(findings_of(dispersion.linearised()))


def test_a_quadrature_over_the_wrong_range(monkeypatch):
    original = collocation.axis_rule
    monkeypatch.setattr(collocation, "axis_rule", lambda *a: original(*a)._replace(points=0.8 * original(*a).points))
    methods = {"monte-carlo": MonteCarlo(), "collocation": Collocation()}
    assert "collocation/density_mean agrees" in failures(
        findings_of(compare(Problem(SHOCK, cells=50, times=(1,)), methods))
    )
    assert "nxi/" in failures(converge(SHOCK, "nxi", QuasiMonteCarlo(), cells=20, replicates=4))
    study = sensitivity.sensitivity(
        Problem(load_case("three-inputs"), cells=20), {"q": QuasiMonteCarlo(), "c": Collocation()}
    )
    assert "c agrees with q" in failures(findings_of(study))


def test_multilevel_that_ignores_its_bias(monkeypatch):
    monkeypatch.setattr(mlmc, "_bias", lambda *_: 0.0)
    findings = converge(load_case("vacuum"), "nxi", MultilevelMonteCarlo(), levels=[0.01, 0.005], replicates=8)
    assert "error over tolerance" in failures(findings)


def test_wrong_sobol_estimators(monkeypatch):
    def swapping(estimator):
        return lambda *data: dict(
            zip(reversed(sensitivity.KINDS), map(estimator(*data).get, sensitivity.KINDS), strict=True)
        )

    for name in ("indices_from_modes", "indices_from_sums"):
        monkeypatch.setattr(sensitivity, name, swapping(getattr(sensitivity, name)))
    assert failures(findings_of(sensitivity.known_indices())).count("Ishigami") == 2


def test_wrong_windows(monkeypatch):
    original = steady_state.unstable_windows
    monkeypatch.setattr(steady_state, "unstable_windows", lambda *a: original(*a) + np.array([0, 0, 1e-3]))
    assert "windows equal the quadrature" in failures(findings_of(steady_state.steady_state()))


@pytest.mark.parametrize("quantity", ["L²(ξ)", "mean"])
def test_a_projection_that_converges_too_slowly(monkeypatch, quantity):
    original = galerkin.project_initial

    def sloppy(problem, basis):
        batch = original(problem, basis)
        return batch._replace(density=batch.density * (1 + 0.2 * basis.size**-0.5))

    monkeypatch.setattr(galerkin, "project_initial", sloppy)
    assert quantity in failures(converge(SHOCK, "K", Galerkin(viscosity="local"), cells=20, levels=[1, 3, 7, 15, 31]))
