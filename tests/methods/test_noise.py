"""A random field on the initial density, under every model, scheme and method."""

import json

import numpy as np
import pytest
from helpers import distance, uniform
from scipy import stats
from trafficuq.cases import load_case
from trafficuq.methods import (
    Collocation,
    Declined,
    Exact,
    Galerkin,
    MonteCarlo,
    MultilevelMonteCarlo,
    QuasiMonteCarlo,
    SolveWarning,
    save_result,
    solve,
)
from trafficuq.methods.arrays import averaged
from trafficuq.methods.collocation.sparse import sparse_grid, sparse_size
from trafficuq.methods.exact.exact import exact_ensemble
from trafficuq.methods.problem import Problem
from trafficuq.validation.references import spectral

NOISE = {"std": 0.03, "length": 0.2, "covariance": "gaussian"}
UNITS = {
    "units": {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"},
    "road": {"start": 3, "end": 5, "final_time": 0.5},
    "model": {"equilibrium": "triangular", "free_speed": 100, "jam_density": uniform(110, 140), "wave_speed": 20},
}
SHAPES = {
    "constant": load_case("steady"),
    "riemann": load_case("six-inputs"),
    "riemann on a ring": load_case("shock").changed({"road.boundary": "periodic", "initial.position": 0.013}),
    "sine": load_case("ring"),
    "table": load_case("synthetic-profile"),
    "jamiton": load_case("jamiton").changed({"initial.waves": 2, "initial.position": uniform(0.1, 0.3)}),
    "prescribed ends": load_case("shock").changed(
        {"road.upstream": {"density": 0.4}, "road.downstream": {"density": 0.9}}
    ),
    "units": load_case(UNITS | {"initial": {"shape": "constant", "density": 30}}),
}


def noisy(case, **noise):
    return case.changed({"initial.noise": NOISE | {"std": 0.03 * case.scales.density} | noise})


def level(density=0.4, boundary="periodic", velocity="equilibrium", model=None, **noise):
    initial = {"shape": "constant", "density": density, "velocity": velocity, "noise": NOISE | noise}
    return load_case({"road": {"boundary": boundary, "final_time": 0.5}, "model": model or {}, "initial": initial})


def draws(case, count=4):
    return np.random.default_rng(1).random((count, case.dimension))


def one_term_each(case):
    """Points at which one coefficient is 1 and the others are 0."""
    return stats.norm.cdf(np.eye(case.dimension))


@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
@pytest.mark.parametrize(("covariance", "terms", "tolerance"), [("gaussian", 40, 1e-4), ("exponential", 1024, 0.02)])
def test_the_covariance_at_the_start(boundary, covariance, terms, tolerance):
    case = level(boundary=boundary, covariance=covariance, terms=terms, length=0.7)
    problem = Problem(case, cells=128, times=(0.0,))
    modes = problem.simulate(one_term_each(case)).density[:, 0] - 0.4

    def correlation(d):
        laps = 2.0 * np.arange(-20, 21) if boundary == "periodic" else np.zeros(1)
        apart = np.abs(d[..., None] + laps) / 0.7
        return np.exp(-(apart**2) / 2 if covariance == "gaussian" else -apart).sum(axis=-1)

    expected = correlation(problem.x[:, None] - problem.x) / correlation(np.zeros(1))
    assert modes.T @ modes / 0.03**2 == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        ("lwr", "muscl"),
        ("lwr", "lagrangian"),
        ("lwr", None),
        ("arz", "muscl"),
        ("bgk", "muscl"),
        ("bgk", "semi-lagrangian"),
    ],
)
def test_a_faint_field_at_equilibrium_travels_at_the_kinematic_wave_speed(model, scheme):
    """(ρV)′ = 1 − 2ρ = 0.6, so in a time of 0.5 it moves by 30 cells."""
    case = level(0.2, std=1e-5)
    problem, xi = Problem(case, model, 200, scheme or "llf", w_nodes=3 if model == "bgk" else None), draws(case)
    density = (problem.simulate(xi) if scheme else exact_ensemble(problem, xi)).density
    assert density[:, 0].std() > 5e-6
    assert density[:, -1] == pytest.approx(np.roll(density[:, 0], 30, axis=-1), abs=3e-7)


@pytest.mark.parametrize("scheme", ["muscl", "lagrangian"])
def test_at_a_stated_speed_it_travels_with_the_cars_and_the_road_goes_on_as_it_ends(scheme):
    case = level(boundary="outflow", velocity=0.8)
    xi = draws(case)
    density = Problem(case, cells=200, scheme=scheme).simulate(xi).density
    at_start = 0.4 + 0.03 * case.field.averages(case.values(xi)["noise"], np.zeros(1), np.zeros(1))
    assert density[:, -1, 45:] == pytest.approx(density[:, 0, 5:-40], abs=1e-3)
    assert density[:, -1, :20] == pytest.approx(at_start + np.zeros(20), abs=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gets_the_same_field_on_every_grid_under_every_scheme(shape):
    plain, case = SHAPES[shape], noisy(SHAPES[shape], covariance="exponential", terms=24)
    xi, edges = draws(case), np.linspace(case.road.start, case.road.end, 21)
    added = 0.03 * case.scales.density * case.field.averages(case.values(xi)["noise"], edges[:-1], edges[1:])
    expected = Problem(plain, cells=20, times=(0.0,)).simulate(xi[:, : plain.dimension]).density[:, 0] + added
    for model, scheme, cells, tolerance in [
        ("arz", "llf", 20, 1e-12),
        ("bgk", "llf", 60, 1e-12),
        ("bgk", "semi-lagrangian", 60, 1e-12),
        ("arz", "lagrangian", 400, 1e-4),
    ]:
        if model == "bgk" and case.road.ends:
            continue
        density = Problem(case, model, cells, scheme, times=(0.0,)).simulate(xi).density[:, 0]
        assert averaged(density, 20) == pytest.approx(expected, abs=tolerance * case.scales.density)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_schemes_approach_the_exact_solution_of_lwr(shape):
    case = noisy(SHAPES[shape])
    xi = draws(case)
    exact = exact_ensemble(Problem(case, "lwr", 20), xi).density / case.scales.density
    for scheme in ("muscl", "lagrangian"):
        density = averaged(Problem(case, "lwr", 400, scheme).simulate(xi).density, 20) / case.scales.density
        assert np.abs(density - exact).mean(axis=-1).max() < 5e-4


def test_a_vacuum_opens_behind_a_noisy_jump():
    case = noisy(load_case("vacuum"), std=0.01)
    problem = Problem(case, cells=50, scheme="lagrangian")
    density = problem.simulate(draws(case)).density[:, -1]
    assert not density[:, (problem.x > 1.5) & (problem.x < 1.66)].any()


@pytest.mark.parametrize("name", ["steady", "shock", "jamiton", "rarefaction"])
@pytest.mark.parametrize("model", ["arz", "bgk"])
def test_no_exact_solution_of_the_shape_alone_is_taken(name, model):
    with pytest.raises(Declined):
        solve(noisy(load_case(name).changed({"model.gamma": 2})), Exact(), model=model)


@pytest.mark.parametrize(("model", "tolerance"), [("arz", 1e-5), ("bgk", 1e-4)])
@pytest.mark.parametrize("case", [load_case("ring-smooth-field"), noisy(load_case("ring"), std=0.005)])
def test_the_pseudo_spectral_solution_takes_a_smooth_field(case, model, tolerance):
    problem, xi = Problem(case.changed({"road.final_time": 0.3}), model, 50), draws(case, 2)
    fine = Problem(problem.case, model, 300, "muscl").simulate(xi).density
    assert np.abs(spectral.simulate(problem, xi).density - averaged(fine, 50)).mean() < tolerance


@pytest.mark.parametrize("case", [load_case("ring-rough-field"), level(0.1), noisy(SHAPES["riemann on a ring"])])
def test_it_declines_a_rough_field_a_cut_and_a_jump(case):
    with pytest.raises(Declined):
        spectral.simulate(Problem(case), draws(case))


def test_the_share_that_is_cut_is_reported():
    with pytest.warns(SolveWarning, match="on 16% of the road.* cut"):
        result = solve(level(0.97, terms=31), QuasiMonteCarlo(), cells=100, times=[0])
    assert json.loads(result.details)["noise"] == pytest.approx(
        {"terms": 31, "variance_share": 1, "cut_share": stats.norm.cdf(-1)}
    )
    assert result.density_q975.values == pytest.approx(1)
    loss = stats.norm.pdf(1) - stats.norm.cdf(-1)
    assert result.density_mean.values.mean() == pytest.approx(0.97 - 0.03 * loss, abs=1e-4)
    assert result.velocity_mean.values == pytest.approx(1 - result.density_mean.values)
    assert "cut" not in solve(level(), MonteCarlo(samples=2), cells=4).warnings


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        (Collocation(nodes=2), 1e-9),
        (Collocation(grid="sparse", nodes=3), 1e-9),
        (Collocation(grid="sparse", rule="gauss", nodes=3), 1e-9),
        (Galerkin(K=7, basis="multiwavelet"), 0.01),
        (Galerkin(K=3, basis="legendre"), 0.01),
        (QuasiMonteCarlo(samples=2048, sobol=True), 0.01),
    ],
    ids=lambda value: getattr(value, "label", ""),
)
def test_the_field_is_one_input(method, tolerance, tmp_path):
    case = level(uniform(0.35, 0.45), terms=2, length=0.5, boundary="outflow")
    result = solve(case, method, cells=2, times=[0])
    variances = np.array([0.1**2 / 12, 0.03**2 * (case.field.modes(np.zeros(1), np.ones(1)) ** 2).sum()])
    assert list(result.input.values) == ["density", "noise"]
    assert result.density_std.values == pytest.approx(np.sqrt(variances.sum()), rel=tolerance)
    for kind in ("sobol_first", "sobol_total"):
        assert result[kind].values[:, 0, 0] == pytest.approx(variances / variances.sum(), abs=tolerance)
    save_result(result, tmp_path / "result.nc")
    assert load_case(json.loads(result.case)) == case


def test_haar_says_how_much_of_a_term_it_loses():
    case = level(terms=7)
    with pytest.warns(SolveWarning, match="standard deviation.*noise.* off by 20%"):
        result = solve(case, Galerkin(), cells=100, times=[0])
    expected = 0.03 * np.sqrt(2 / np.pi * case.field.variance_share)
    assert result.density_std.values == pytest.approx(expected, rel=1e-3)


def test_a_sparse_grid_spends_its_nodes_on_the_large_terms():
    case = load_case("ring-rough-field")
    grid = sparse_grid("clenshaw-curtis", 17, case.dimension, case.field)
    highest = grid.degrees.max(axis=0)
    assert (highest[0], highest[-1]) == (16, 2) and (np.diff(highest) <= 0).all()
    assert len(grid.rule.weights) <= sparse_size("clenshaw-curtis", 17, case.dimension, case.field) < 1500
    first, second, last = stats.norm.ppf(grid.rule.points[:, [0, 1, -1]]).T
    assert grid.rule.weights @ (first**4 * second**2 + last**2) == pytest.approx(4)


def test_a_sparse_grid_is_right_or_says_so():
    smooth, sparse = load_case("ring-smooth-field"), Collocation(grid="sparse", nodes=3)
    result, sampled = (solve(smooth, method, cells=20) for method in (sparse, QuasiMonteCarlo(samples=8192)))
    assert distance(result, sampled, "density_std") < 2e-4 and "do not resolve" not in result.warnings
    assert "(density_std) cannot be trusted: 3 nodes" in solve(load_case("shock-smooth-field"), sparse).warnings


@pytest.mark.parametrize("method", [QuasiMonteCarlo(samples=16), MultilevelMonteCarlo()], ids=["qmc", "mlmc"])
def test_a_field_that_the_scheme_damps_is_named(method):
    """By default, llf loses 44% of the short field's standard deviation."""
    short, long = (level(0.3).changed({"initial.noise.length": length, "road.final_time": 1}) for length in (0.03, 1))
    assert "damps the noise" in solve(short, method).warnings
    assert "damps the noise" not in solve(long, method).warnings


@pytest.mark.parametrize(
    "method", [Collocation(grid="sparse", nodes=5), Collocation(nodes=4)], ids=["sparse", "tensor"]
)
def test_collocation_gives_the_risk_of_points_under_a_sharp_scheme(method):
    """The density is normal, and the mixed closure's window starts at ½, a standard deviation above its mean."""
    case = load_case("ring-smooth-field").changed({"initial.noise.terms": 3})
    case = case.changed({"initial.density": 0.5 - 0.03 * np.sqrt(case.field.variance_share)})
    result = solve(case, method, scheme="lagrangian", times=[0])
    assert np.abs(result.p_unstable.values - stats.norm.cdf(-1)).mean() < 0.01


@pytest.mark.parametrize("terms", [24, 1024])
@pytest.mark.parametrize("method", [Galerkin(), Galerkin(basis="legendre"), Collocation()])
def test_a_tensor_grid_that_does_not_fit_is_declined(method, terms):
    with pytest.raises(Declined, match=f"noise's {terms} terms.*Use qmc"):
        solve(level(terms=terms), method)


@pytest.mark.parametrize(
    "request_", [{}, {"method": MonteCarlo()}, {"method": MultilevelMonteCarlo(tolerance=0.004)}, {"accuracy": 0.02}]
)
def test_samplers_take_1024_terms(request_):
    """Without relaxation and at one speed, the variance of a cell's average stays: 0.03² · 2(r − 1 + e^−r)/r²."""
    case, r = level(velocity=0.0, covariance="exponential", terms=1024, length=0.25), 0.25 / 0.25
    result = solve(case, cells=8, scheme="lagrangian", **request_)
    assert result.density_std.values.mean() == pytest.approx(0.03 * np.sqrt(2 * (r - 1 + np.exp(-r))) / r, rel=0.05)
