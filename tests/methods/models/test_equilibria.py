"""Each equilibrium's compiled formulas against its NumPy ones."""

import numba
import numpy as np
import pytest
from trafficuq.methods.models import cells
from trafficuq.methods.models.equilibria import compiled
from trafficuq.methods.models.equilibria.registry import EQUILIBRIA
from trafficuq.methods.models.stability import is_unstable, windows_of


@numba.njit(_nrt=False)  # as the kernels, which count no references
def from_the_kernels(rho, law, found):
    shape = compiled.shape_of(law)
    cells.copy_row(compiled.hesitation(rho, law, found[0]), found[0])
    compiled.equilibrium_flows(rho, law, found[1], found[2])
    for i in range(len(rho)):
        found[2, i], found[3, i] = compiled.speed_at(rho[i], law), compiled.lag(found[0, i], shape)
        found[4, i], found[5, i] = compiled.hesitation_at(rho[i], shape), compiled.density_at(found[0, i], shape)


@pytest.mark.parametrize(("steepness", "velocities"), [(0.3, 2), (1.0, 5), (1.5, 10), (2.0, 3), (3.0, 5), (7.3, 5)])
@pytest.mark.parametrize("name", EQUILIBRIA)
def test_the_kernels_have_the_same_formulas(name, steepness, velocities):
    equilibrium, law = EQUILIBRIA[name](velocities, steepness), np.zeros(cells.LAW_SIZE)
    law[[cells.STEEPNESS, cells.EQUILIBRIUM, cells.CLASSES]] = steepness, equilibrium.code, equilibrium.classes
    rho = np.concatenate([[0, 1e-30, 1e-8, 0.5, 0.5 + 1e-9, 1], np.random.default_rng(0).uniform(0, 1.5, 500)])
    h, speed = equilibrium.hesitation(rho), equilibrium.speed(rho)
    from_the_kernels(rho, law, found := np.zeros((6, len(rho))))
    expected = [h, rho * speed, speed, rho * equilibrium.hesitation_slope(rho), h]
    np.testing.assert_allclose(found[:5], expected, rtol=1e-13, atol=1e-14)
    np.testing.assert_allclose(found[5, h > 1e-3], rho[h > 1e-3], rtol=1e-12)


@pytest.mark.parametrize("name", EQUILIBRIA)
def test_the_windows_of_many_realisations_hold_their_unstable_densities(name):
    steepness, rho = np.linspace(0.2, 3, 70), np.random.default_rng(0).uniform(0, 1.2, 300)
    windows = windows_of(EQUILIBRIA[name](5, steepness))[..., None]
    inside = (rho > windows[:, :, 1]) & (rho < windows[:, :, 2])
    found = [(inside & (windows[:, :, 0] == closure)).any(axis=1) for closure in range(3)]
    np.testing.assert_array_equal(found, is_unstable(rho, EQUILIBRIA[name](5, steepness[:, None])))
