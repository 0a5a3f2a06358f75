import json

import numpy as np
import pytest
from helpers import reference, riemann, uniform
from hypothesis import given
from hypothesis import strategies as st
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Declined, Exact, Galerkin, MonteCarlo, QuasiMonteCarlo, solve
from trafficuq.methods.problem import Problem
from trafficuq.methods.schemes.registry import SCHEMES


def errors(case, cells, model="arz"):
    """In density and speed, averaged along the road, at the worse output time."""
    found, exact = (
        Problem(case, model, cells, "lagrangian").simulate([[0.5]]),
        solve(case, Exact(), model=model, cells=cells),
    )
    pairs = (found.density[0], exact.density_mean), (found.velocity[0], exact.velocity_mean)
    return np.array([np.abs(own - true.values).mean(axis=1).max() for own, true in pairs])


def test_the_risk_on_the_shock_is_the_true_one():
    result = solve(load_case("shock"), QuasiMonteCarlo(), scheme="lagrangian").isel(t=-1)
    assert np.abs(result.p_unstable - reference("exact_shock").p_unstable_mixed).max() < 0.01
    assert not result.p_unstable.where((result.x < 0.96) | (result.x > 1.3), 0).any()


@pytest.mark.parametrize(
    "case",
    [
        riemann((0.9, 0.2), (0.1, 0.2), 0.777),
        riemann((0.9, 0.0), (0.2, 0.0), 0.777),
        riemann((0.0, 0.5), (0.5, 0.3), 0.777),
        riemann((0.2, 0.8), (1.0, 0.0), 0.777),
        riemann((0.004, 0.9), (0.8, 0.1), 0.777, gamma=2.5),
        riemann((0.001, 0.9), (0.8, 0.1), 0.777, gamma=3),
    ],
    ids=["contact", "standing jam", "empty behind", "red light", "nearly empty", "fewer cars than a cell"],
)
def test_contacts_and_shocks_stay_sharp(case):
    assert errors(case, 200).max() < 1e-6


@pytest.mark.parametrize(
    ("left", "right", "gamma", "model"),
    [
        ((0.7, 0.2), (0.2, 0.7), 1, "arz"),
        ((0.7, 0.2), (0.2, 0.5), 2.5, "arz"),
        ((0.4, 0.1), (0.3, 0.9), 1, "arz"),
        ((0.4, 0.1), (0.3, 0.9), 0.5, "arz"),
        ((1.0, 0.0), (0.0, 0.0), 1, "arz"),
        ((0.9, 0.0), (0.1, 0.0), 3, "lwr"),
    ],
)
def test_fans_converge_at_about_first_order(left, right, gamma, model):
    case = riemann(left, right, 0.8, {"final_time": 0.7}, gamma=gamma)
    orders = np.log(errors(case, 100, model) / errors(case, 1600, model)) / np.log(16)
    assert np.all((orders > SCHEMES["lagrangian"].rough_order) & (orders < 1.25))


states = st.tuples(st.one_of(st.floats(0, 1), st.sampled_from([0.0, 1e-30, 1e-6, 1e-3])), st.floats(0, 1))


@given(left=states, right=states, position=st.floats(0, 2), gamma=st.sampled_from([0.5, 1, 2.5]))
def test_any_riemann_problem_comes_near_its_exact_density(left, right, position, gamma):
    assert errors(riemann(left, right, position, gamma=gamma), 1600)[0] < 1e-3


@pytest.mark.parametrize(
    "law",
    [
        {"epsilon": 0.1},
        {"gamma": 2},
        {"epsilon": 1e-8},
        {"epsilon": 2.0, "equilibrium": "kinetic", "gamma": 1.5},
        {"equilibrium": "triangular", "wave_speed": 0.3},
        {"equilibrium": "triangular", "wave_speed": 0.3, "epsilon": 0.2},
    ],
    ids=str,
)
@pytest.mark.parametrize("shape", ["ring with jumps", "table with an empty stretch"])
def test_it_tends_to_what_muscl_tends_to(shape, law):
    case = riemann((0.15, 0.7), (0.75, 0.3), 0.7, {"boundary": "periodic"}, **law)
    if shape.startswith("table"):
        profile = {"rows": [1, 2, 3, 4, 5], "x": [0, 0.5, 0.8, 1.2, 2], "density": [0.3, 0.7, 0, 0, 0.8]}
        case = load_case({"model": law, "initial": {"shape": "table", "file": "none", "profile": profile}})

    def gap(cells):
        runs = [
            Problem(case, "arz", cells, scheme).simulate([[0.5]]).averaged(50) for scheme in ("lagrangian", "muscl")
        ]
        return np.abs(runs[0].density - runs[1].density).mean(axis=-1).max()

    assert gap(1600) < min(gap(100) / 4, 3e-3)


@pytest.mark.parametrize("thin", [1e-9, 1e-4, 2e-3])
def test_thin_traffic_keeps_its_own_speed_beside_a_platoon(thin):
    """Nothing lies ahead of the thin cars to slow them."""
    columns = {"density": [thin, thin, 0.6, 0.6, thin, thin], "velocity": [0.9, 0.9, 0.2, 0.2, 0.9, 0.9]}
    profile = {"rows": list(range(6)), "x": [0, 0.8, 0.9, 1.2, 1.3, 2], **columns}
    initial = {"shape": "table", "file": "none", "profile": profile}
    case = load_case({"road": {"final_time": 0.3}, "model": {"gamma": 2}, "initial": initial})
    found = Problem(case, scheme="lagrangian").simulate([[0.5]])
    np.testing.assert_allclose(found.velocity[0, -1, 85:], 0.9, atol=1e-6)
    np.testing.assert_allclose(found.density[0, -1, 85:], thin, rtol=1e-3)


def test_each_random_gamma_has_its_own_windows():
    case = riemann((0.5, 0.3), (0.5, 0.3), gamma=uniform(1.5, 3.5), closure="arz")
    np.testing.assert_allclose(solve(case, QuasiMonteCarlo(), scheme="lagrangian", cells=8).p_unstable, 0.75)


def test_a_fixed_step_is_kept_or_refused():
    case, method = load_case("shock").changed({"road.boundary": "periodic"}), MonteCarlo(samples=2)
    few, many = (solve(case, method, scheme="lagrangian", dt=dt).cell_updates for dt in (0.005, 0.0025))
    assert many == 2 * few
    with pytest.raises(InputError, match=r"dt = 0.05 breaks the CFL condition at t = 0:"):
        solve(case, method, scheme="lagrangian", dt=0.05)


def test_a_narrow_integer_serves_as_cells():
    assert solve(load_case("shock"), Galerkin(K=1), scheme="lagrangian", cells=np.int8(120)).x.size == 120


def test_bgk_is_declined():
    with pytest.raises(Declined, match="several speeds"):
        solve(load_case("shock"), model="bgk", scheme="lagrangian")


def test_galerkins_default_viscosity_reads_spectral_and_is_local_here():
    case = load_case("shock")
    assert Galerkin().viscosity == "spectral"
    assert json.loads(solve(case, Galerkin(K=1), scheme="lagrangian", cells=8).settings)["viscosity"] == "local"
    with pytest.raises(Declined, match="with local viscosity"):
        solve(case, Galerkin(K=1, viscosity="spectral"), scheme="lagrangian", cells=8)


def test_traffic_that_no_wave_has_reached_is_skipped_and_the_answer_is_the_same():
    case = riemann((0.8, 0.2), (0.2, 0.7), gamma=2)
    # Any relaxation makes every cell take part. This one changes no digit.
    quick, whole = (
        solve(each, Galerkin(K=0), scheme="lagrangian") for each in (case, case.changed({"model.epsilon": 1e300}))
    )
    assert quick.cell_updates < 0.5 * whole.cell_updates
    assert quick.density_mean.values == pytest.approx(whole.density_mean.values, abs=1e-12)


def test_batches_that_are_joined_in_part_are_refused():
    problem, xi = Problem(load_case("shock"), cells=20, scheme="lagrangian"), np.linspace(0.05, 0.95, 8)[:, None]
    halves = problem.simulate(xi[:4]), problem.simulate(xi[4:])

    def joined(*names):
        return halves[0]._replace(**{name: np.concatenate([getattr(each, name) for each in halves]) for name in names})

    with pytest.raises(ValueError, match="the lengths differ: density holds 8 realisations, and shares 4"):
        problem.statistics(joined("density", "velocity", "gamma"))
    whole, risk = problem.statistics(problem.simulate(xi)), "p_unstable_by_closure"
    np.testing.assert_allclose(problem.statistics(joined("density", "velocity", "shares"))[risk], whole[risk])
