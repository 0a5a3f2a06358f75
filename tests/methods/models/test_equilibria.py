"""Each law's compiled functions against its NumPy ones."""

import numba
import numpy as np
import pytest
from helpers import constant
from laws import DIAGRAMS as FORMULAS
from trafficuq.cases.schema.model import DIAGRAMS
from trafficuq.methods.models import cells
from trafficuq.methods.models.equilibria import compiled
from trafficuq.methods.models.equilibria.equilibrium import Equilibrium
from trafficuq.methods.models.equilibria.power_law import PowerLaw
from trafficuq.methods.models.equilibria.registry import built_in, equilibrium_of
from trafficuq.methods.models.stability import is_unstable, windows_of

RHO = np.concatenate([[0, 1e-30, 1e-8, 0.5, 0.5 + 1e-9, 1], np.random.default_rng(0).uniform(0, 1.5, 500)])


@numba.njit(_nrt=False)  # as the kernels, which count no references
def from_the_kernels(rho, law, found):
    cells.copy_row(compiled.hesitation(rho, law, found[0], found[3]), found[0])
    compiled.equilibrium_flows(rho, law, found[1], found[2])
    for i in range(len(rho)):
        found[2, i], found[3, i] = compiled.speed_at(rho[i], law), compiled.lag_at(rho[i], found[0, i], law)
        found[4, i], found[5, i] = compiled.hesitation_at(rho[i], law), compiled.density_at(found[0, i], law)


def laws_of(name, velocities, first_parameter):
    diagram = built_in(name, velocities)
    return Equilibrium(diagram, diagram.hesitation_beside(PowerLaw()), velocities, (first_parameter,))


def compare(laws, tolerance):
    h, speed = laws.hesitation(RHO), laws.speed(RHO)
    from_the_kernels(RHO, compiled.law_rows(laws, 1)[0], found := np.zeros((6, len(RHO))))
    expected = [h, RHO * speed, speed, RHO * laws.hesitation_slope(RHO), h]
    np.testing.assert_allclose(found[:5], expected, rtol=tolerance, atol=tolerance / 10)
    np.testing.assert_allclose(found[5, h > 1e-3], RHO[h > 1e-3], rtol=10 * tolerance)


@pytest.mark.parametrize(("parameter", "velocities"), [(0.3, 2), (1.0, 5), (1.5, 10), (2.0, 3), (3.0, 5), (7.3, 5)])
@pytest.mark.parametrize("name", DIAGRAMS)
def test_the_kernels_have_the_same_formulas(name, parameter, velocities):
    compare(laws_of(name, velocities, parameter), 1e-13)


@pytest.mark.parametrize("name", ["newell", "trapezoid"])
def test_a_compiled_formula_is_the_formula(name):
    text, speed = FORMULAS[name]
    laws = equilibrium_of(constant(0.5, speed=text).model)
    np.testing.assert_allclose(laws.speed(RHO), speed(RHO.clip(0, 1)), atol=1e-14)
    compare(laws, 1e-11)


@pytest.mark.parametrize("name", DIAGRAMS)
def test_the_windows_of_many_realisations_hold_their_unstable_densities(name):
    laws, rho = laws_of(name, 5, np.linspace(0.2, 3, 70)[:, None]), np.random.default_rng(0).uniform(0, 1.2, 300)
    windows = windows_of(laws)[..., None]
    inside = (rho > windows[:, :, 1]) & (rho < windows[:, :, 2])
    found = [(inside & (windows[:, :, 0] == closure)).any(axis=1) for closure in range(3)]
    np.testing.assert_array_equal(found, is_unstable(rho, laws))
