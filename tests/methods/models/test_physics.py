import numpy as np
import pytest
from helpers import reference
from scipy.integrate import solve_ivp
from trafficuq.cases.schema.model import Model
from trafficuq.methods import diffusion_coefficient
from trafficuq.methods.models.equilibria.kinetic import maxwellian
from trafficuq.methods.models.equilibria.registry import equilibrium_of
from trafficuq.methods.models.stability import CLOSURES, unstable_windows


def test_maxwellian_table():
    for row in reference("maxwellian").itertuples():
        assert maxwellian(row.density, row.velocities)[0][row.j - 1] == pytest.approx(row.f, abs=1e-12)


@pytest.mark.parametrize(("density", "n"), [(0.3, 3), (0.55, 5), (0.7, 10), (0.95, 5)])
def test_maxwellian_is_the_steady_state_of_the_collisions(density, n):
    a, b = np.indices((n, n)).reshape(2, -1)

    def collisions(_, f):
        meetings = f[a] * f[b]
        gains = np.bincount(np.minimum(a + 1, n - 1), (1 - density) * meetings, n)
        return gains + np.bincount(np.minimum(a, b), density * meetings, n) - f * f.sum()

    final = solve_ivp(collisions, (0, 3000), np.full(n, density / n), "LSODA", rtol=1e-13, atol=1e-15).y[:, -1]
    np.testing.assert_allclose(maxwellian(density, n)[0], final, atol=1e-12, rtol=0)


def test_mu_table():
    for row in reference("mu").itertuples():
        mu = diffusion_coefficient(row.density, closure=row.closure, gamma=row.gamma, velocities=row.velocities)
        assert mu == pytest.approx(row.mu, rel=1e-8, abs=1e-8)


def test_arz_closure_is_the_subcharacteristic_condition():
    rho = np.array([0.6, 0.8])
    kinetic = equilibrium_of(Model(equilibrium="kinetic"))
    slope = (kinetic.speed(rho + 1e-6) - kinetic.speed(rho - 1e-6)) / 2e-6
    mu = diffusion_coefficient(rho, closure="arz", gamma=2, equilibrium="kinetic")
    np.testing.assert_allclose(mu, -(rho**2) * slope * (slope + 2 * rho), rtol=1e-6)
    np.testing.assert_allclose(diffusion_coefficient(rho, closure="arz", gamma=2), rho**2 * (2 * rho - 1))


def test_window_table():
    for (closure, n, gamma), rows in reference("unstable_windows").groupby(["closure", "velocities", "gamma"]):
        windows = unstable_windows(equilibrium_of(Model(velocities=int(n), gamma=float(gamma))))
        own = np.minimum(windows[windows[:, 0] == CLOSURES.index(closure), 1:], 1)
        np.testing.assert_allclose(own, rows[["low", "high"]], atol=1e-8, rtol=0)
