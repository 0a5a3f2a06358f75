import numpy as np
import pytest
from helpers import constant, distance, reference, riemann, uniform
from scipy.integrate import solve_ivp
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Exact, Galerkin, MonteCarlo, SolveWarning, diffusion_coefficient, solve
from trafficuq.methods.physics.maxwellian import equilibrium_speed, maxwellian
from trafficuq.methods.physics.stability import CLOSURES, unstable_windows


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
    slope = (equilibrium_speed(rho + 1e-6, "kinetic", 5) - equilibrium_speed(rho - 1e-6, "kinetic", 5)) / 2e-6
    mu = diffusion_coefficient(rho, closure="arz", gamma=2, equilibrium="kinetic")
    np.testing.assert_allclose(mu, -(rho**2) * slope * (slope + 2 * rho), rtol=1e-6)
    np.testing.assert_allclose(diffusion_coefficient(rho, closure="arz", gamma=2), rho**2 * (2 * rho - 1))


def test_window_table():
    for (closure, n, gamma), rows in reference("unstable_windows").groupby(["closure", "velocities", "gamma"]):
        windows = unstable_windows(float(gamma), n, "greenshields")
        own = np.minimum(windows[windows[:, 0] == CLOSURES.index(closure), 1:], 1)
        np.testing.assert_allclose(own, rows[["low", "high"]], atol=1e-8, rtol=0)


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
def test_exact_table(name):
    result = solve(load_case(name), Exact(), times=[1]).isel(t=0)
    for column, expected in reference(f"exact_{name}").items():
        closure = column.removeprefix("p_unstable_")
        found = result.p_unstable_by_closure.sel(closure=closure) if closure in CLOSURES else result[column]
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 if column.endswith(("mean", "std")) else 1e-4)


@pytest.mark.parametrize("gamma", [0.5, 1, 2, 3])
@pytest.mark.parametrize(
    ("left", "right"),
    [((0.4, 0.1), (0.3, 0.9)), ((0.3, 0.7), (0.6, 0.3)), ((0.6, 0.2), (0, 0.1)), ((0, 0.9), (0.5, 0.3))],
    ids=["vacuum", "shock", "empty ahead", "empty behind"],
)
def test_the_scheme_tends_to_the_exact_solution(left, right, gamma):
    case = riemann(left, right, gamma=gamma, road={"final_time": 0.6})
    coarse, fine = (
        distance(solve(case, Collocation(nodes=1), cells=cells, scheme="muscl"), solve(case, Exact(), cells=cells))
        for cells in (100, 800)
    )
    assert fine < coarse / np.sqrt(8)


def test_exact_velocity_in_a_fan_and_in_vacuum():
    result = solve(riemann((0.4, 0.1), (0.3, 0.9)), Exact(), times=[1]).isel(t=0)
    assert result.velocity_mean.sel(x=1.11, method="nearest") == pytest.approx((0.5 + 0.11) / 2)
    assert result.density_mean.sel(x=1.71, method="nearest") == 0
    assert result.velocity_mean.sel(x=1.71, method="nearest") == pytest.approx(0.71)


@pytest.mark.parametrize("method", [Galerkin(), MonteCarlo(), Collocation(), Exact()], ids=lambda m: m.name)
@pytest.mark.parametrize("density", [uniform(0.1, 0.5), 0.5])
def test_round_off_around_zero_is_no_risk(method, density):
    assert not solve(constant(density), method, cells=8).p_unstable_by_closure.any()


def test_a_random_gamma_has_its_own_risk_for_each_realisation():
    # Under the arz closure μ < 0 where γ ρ^(γ−1) < 1, which at ρ = ½ means γ > 2.
    result = solve(constant(0.5, gamma=uniform(1.5, 3.5), closure="arz"), Collocation(), cells=4)
    np.testing.assert_allclose(result.p_unstable, 0.75, atol=1e-3)


def test_densities_above_one_are_reported_with_their_probability():
    with pytest.warns(SolveWarning, match="exceeds 1 with probability up to 0.5"):
        solve(riemann((uniform(0.2, 0.4), 0.8), (0.5, 0.1)), Exact())
