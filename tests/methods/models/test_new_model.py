"""A new model gets the finite-volume schemes from its kernels, and nothing of ARZ's that it does not declare."""

import numpy as np
import pytest
from helpers import constant, known
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Declined, Exact, solve
from trafficuq.methods.models import cells
from trafficuq.methods.models.arz import Arz
from trafficuq.methods.models.kernels import no_prescribed_ends
from trafficuq.methods.models.model import Model
from trafficuq.methods.models.registry import MODELS
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes import eulerian
from trafficuq.methods.statistics.bounds import possible_densities
from trafficuq.validation.findings import SAME_KERNEL
from trafficuq.validation.references import fine_run, read_reference, reference_jobs
from trafficuq.validation.references.spectral import may_be_smooth


class Hasty(Model):
    """Two variables. Its drivers adapt twice as fast as ARZ's."""

    name = "hasty"
    kernels = Arz.kernels._replace(end_excess=no_prescribed_ends)
    variables = 2
    typical_speed = 1.0

    def laws(self, batch):
        laws = super().laws(batch)
        laws[:, cells.RATE] *= 2
        return laws

    def dense_system(self, products, gamma):
        raise NotImplementedError


class DerivedFromArz(Arz):
    name = "derived"


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    for model in (Hasty, DerivedFromArz):
        monkeypatch.setitem(MODELS, model.name, model)
    compiled = eulerian.time_loop  # they have ARZ's kernels, so its loop saves a compilation
    monkeypatch.setattr(eulerian, "time_loop", lambda scheme, _, coupled: compiled(scheme, "arz", coupled))


@pytest.mark.parametrize("model", ["hasty", "derived"])
def test_it_gets_none_of_the_references_or_the_scheme_of_arz(model):
    for name in ("steady", "shock", "jamiton"):
        with pytest.raises(Declined, match=f"{model} has no exact solution"):
            solve(load_case(name), Exact(), model=model)
    with pytest.raises(Declined, match=f"lagrangian cannot take model {model}"):
        Problem(load_case("shock"), model, scheme="lagrangian")
    assert may_be_smooth(Problem(load_case("ring"))) and not may_be_smooth(Problem(load_case("ring"), model))
    with pytest.raises(Declined, match="it solves arz"):
        known("godunov").solve(Problem(load_case("shock"), model))


def test_it_gets_none_of_the_bounds_of_arz_and_no_boundary_flux():
    case = constant(0.4)
    assert possible_densities(Problem(case)).high[-1] == 0.4
    assert possible_densities(Problem(case, "hasty")).high[-1] == Hasty(case).highest_density == np.inf
    with pytest.raises(Declined, match="no boundary flux"):
        Problem(case.changed({"road.upstream": {"density": 0.1}}), "hasty")


def test_an_accuracy_and_a_reference_solve_its_own_equations(monkeypatch):
    monkeypatch.setattr(fine_run, "BUDGET", 0)
    case, speed = constant(0.4, 0.1, epsilon=1.0), 0.6 - 0.5 * np.exp(-2)
    problem = Problem(case, "hasty", 8)
    reference = read_reference(problem, {"reference": reference_jobs(problem)["reference"].run()})
    assert reference.kind == SAME_KERNEL
    for result in (reference.result, solve(case, Collocation(nodes=1), model="hasty", cells=8, accuracy=1e-3)):
        np.testing.assert_allclose(result.velocity_mean[-1], speed, atol=1e-12)
