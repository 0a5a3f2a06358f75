"""The samplers' standard errors mean what they say."""

import json

import numpy as np
import pytest
from helpers import constant, riemann, uniform
from scipy import stats
from trafficuq.cases import load_case
from trafficuq.methods import MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo, SolveWarning, solve
from trafficuq.methods.problem import Problem

RARE_FRONT = riemann(
    (0.2, "equilibrium"), (uniform(0.85, 0.95), "equilibrium"), {"normal": [1.0, 0.1], "range": [0.5, 1.5]}
)
# At t = 0 its density is mean + amplitude · 2/π in the first cell of four: a sum of two uniform terms.
SUM = load_case("ring").changed({"initial.amplitude": uniform(0, 0.1 * np.pi)})
SUM_LAW = stats.triang(0.5, 0.4, 0.4)


def coverage(case, method, truths, seeds=150):
    """For each field, how often its interval in the first cell holds the truth, and its error over the true one."""
    problem = Problem(case, cells=4, times=(0.0,))
    outcomes = [method.changed(seed=seed).run(problem) for seed in range(seeds)]
    factor, found = outcomes[0].details["confidence_factor"], []
    for name, (index, truth) in truths.items():
        values, errors = (np.array([each.fields[key][index] for each in outcomes]) for key in (name, f"{name}_se"))
        found.append((np.mean(np.abs(values - truth) <= factor * errors), np.sqrt(np.mean(errors**2)) / values.std()))
    return np.array(found).T


@pytest.mark.parametrize(
    "method",
    [MonteCarlo(), MonteCarlo(samples=4096), QuasiMonteCarlo(), QuasiMonteCarlo(samples=4096)],
    ids=lambda method: f"{method.name}-{method.samples}",
)
def test_the_interval_of_the_band_covers_the_true_quantiles(method):
    truths = {"density_q025": ((0, 0), SUM_LAW.ppf(0.025)), "density_q975": ((0, 0), SUM_LAW.ppf(0.975))}
    covered, ratio = coverage(SUM, method, truths)
    assert covered.min() >= 0.89
    np.testing.assert_allclose(ratio, 1, atol=0.25)


def test_the_interval_of_qmcs_risk_covers_the_truth_where_replicates_agree():
    case = load_case("steady")
    truth = float(solve(case, QuasiMonteCarlo(samples=2**17), cells=2, times=[0]).p_unstable[0, 0])
    covered, ratio = coverage(case, QuasiMonteCarlo(), {"p_unstable_by_closure": ((1, 0, 0), truth)})
    assert covered >= 0.93
    assert ratio < 1.3


def test_the_interval_of_a_small_risk_covers_the_truth():
    """Six samples in 1024 are unstable, on average. The plain binomial interval covers 89%."""
    case = constant(uniform(0.3, 0.3 + 0.2 / 0.994))
    assert coverage(case, MonteCarlo(), {"p_unstable_by_closure": ((0, 0, 0), 0.006)})[0] >= 0.93


def test_a_certain_risk_has_no_error():
    assert solve(constant(uniform(0.1, 0.2)), QuasiMonteCarlo(), cells=2).p_unstable_se.max() == 0


def test_the_intervals_of_sobol_indices_cover_the_truth():
    truths = {"sobol_first": ((0, 0, 0), 0.5), "sobol_total": ((1, 0, 0), 0.5)}
    covered, ratio = coverage(SUM, MonteCarlo(samples=512, sobol=True), truths)
    assert covered.min() >= 0.9
    np.testing.assert_allclose(ratio, 1, atol=0.2)


def test_sobol_indices_of_a_rare_front_are_right_or_not_given():
    result = solve(RARE_FRONT, MonteCarlo(sobol=True), cells=50, times=[1])
    truth = solve(RARE_FRONT, QuasiMonteCarlo(samples=2**13, sobol=True), cells=50, times=[1])
    for kind in ("sobol_first", "sobol_total"):
        is_told = result[kind].notnull() & truth[kind].notnull()
        assert 0 <= result[kind].min() <= result[kind].max() <= 1
        assert not (is_told & (abs(result[kind] - truth[kind]) > 4 * result[f"{kind}_se"] + 0.05)).any()
    position = result.sobol_total.sel(input="position", t=1)
    assert position.sel(x=slice(0.75, 0.95)).mean() == pytest.approx(0.998, abs=0.1)
    assert (position.isnull() & (result.density_std[0] > 1e-3)).any()


def test_multilevel_warns_where_its_levels_do_not_converge():
    """Finer grids let the waves grow. The corrections are still so small that the tolerance seems met."""
    case = load_case("stop-and-go").changed({"road.final_time": 0.2})
    with pytest.warns(SolveWarning, match="the levels do not converge"):
        result = solve(case, MultilevelMonteCarlo(tolerance=0.05, max_level=2), cells=25)
    assert json.loads(result.details)["bias"] < 0.05 / np.sqrt(2)
    for name in ("rarefaction", "shock", "steady"):
        assert "converge" not in solve(load_case(name), MultilevelMonteCarlo(tolerance=0.02), cells=50).warnings


@pytest.mark.parametrize("scheme", ["muscl", "lagrangian"])
def test_the_multilevel_risk_is_that_of_points(scheme):
    """The jump lies in the middle of a cell, whose average of 0.6 is unstable. Neither side is."""
    case = riemann((0.3, 0.0), (0.9, 0.0), 1.1)
    result = solve(case, MultilevelMonteCarlo(max_level=2), scheme=scheme, cells=10, times=[0])
    assert result.density_mean[0, 5] == pytest.approx(0.6)
    assert result.p_unstable.max() == 0
