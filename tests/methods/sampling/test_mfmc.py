"""Multi-fidelity Monte Carlo: it is unbiased whatever the control, its errors cover, and it knows when to stop."""

import json

import numpy as np
import pytest
from helpers import riemann, uniform
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Declined, MonteCarlo, MultifidelityMonteCarlo, QuasiMonteCarlo, SolveWarning, solve
from trafficuq.methods.problem import Problem
from trafficuq.methods.sampling.control_variates import best_split, controlled_fields
from trafficuq.methods.schemes.realisations import Ensemble
from trafficuq.methods.statistics.moments import Tally

KINETIC = load_case("three-inputs").changed({"model.equilibrium": "kinetic", "model.epsilon": 0.1})
SMALL = {"model": "bgk", "cells": 20, "times": (1.0,)}


def tallies(values):
    """`values` are densities, as (replicate, sample, cell)."""
    origin = np.full((2, 1, values.shape[-1]), 0.5)
    return [Tally.of(KINETIC, Ensemble(each[:, None], each[:, None], np.ones(len(each)), 0), origin) for each in values]


@pytest.mark.parametrize("slope", [1.0, 0.0, -1.0])
def test_a_biased_control_leaves_no_bias_and_the_intervals_cover(slope):
    """Each of 2000 cells is an experiment of its own, with a mean of 0.4 and a standard deviation of 0.05."""
    shared, own, other = np.random.default_rng(0).standard_normal((3, 16, 64, 2000))
    costly, cheap = (
        0.4 + 0.05 * (0.96 * shared + 0.28 * own)[:, :4],
        0.3 + 0.04 * (slope * shared if slope else other),
    )
    fields = controlled_fields(tallies(costly), tallies(cheap[:, :4]), tallies(cheap))
    for name, truth, plain in (("density_mean", 0.4, 0.05 / 8), ("density_std", 0.05, 0.05 / 128**0.5)):
        error = fields[name] - truth
        assert abs(error.mean()) < 0.12 * plain
        assert 0.92 <= np.mean(np.abs(error) <= 2.13 * fields[f"{name}_se"]) <= 0.97
        assert error.std() < (0.65 if slope == 1 else 1.07) * plain


def test_the_split_is_that_of_the_theory():
    """With a correlation c, the ratio is √(c² / (price (1 − c²))), and the gain 1 / (√(1 − c²) + c √price)²."""
    shared, own = np.random.default_rng(0).standard_normal((2, 400, 50))
    split = best_split(0.96 * shared + 0.28 * own, shared, 0.0115)
    assert split.ratio == 32
    assert split.gain == pytest.approx((0.28 + 0.96 * 0.0115**0.5) ** -2, rel=0.05)
    assert best_split(own, shared, 0.0115) == best_split(shared, shared, 1.0) == (1, 1.0)


@pytest.mark.parametrize(
    ("case", "sequence", "plain"),
    [(KINETIC, "random", MonteCarlo), (load_case("six-inputs"), "sobol", QuasiMonteCarlo)],
    ids=["random", "sobol"],
)
def test_bgk_gains_from_arz_and_keeps_its_own_answer(case, sequence, plain):
    """Under `kinetic` the two models differ so much that Sobol points gain little from the control."""
    problem = Problem(case, **SMALL)
    truth, control = (
        QuasiMonteCarlo(samples=2048).run(each).fields for each in (problem, Problem(case, cells=20, times=(1.0,)))
    )
    runs = [MultifidelityMonteCarlo(samples=64, seed=seed, sequence=sequence).run(problem) for seed in range(8)]
    rival = plain(samples=64).run(problem)
    for name in ("density_mean", "velocity_mean"):
        own = np.array([run.fields[name] - truth[name] for run in runs])
        assert np.mean([run.fields[f"{name}_se"] for run in runs]) < 0.5 * rival.fields[f"{name}_se"].mean()
        assert np.abs(own.mean(axis=0)).mean() < 0.25 * np.abs(control[name] - truth[name]).mean()
        stated = np.array([np.hypot(run.fields[f"{name}_se"], truth[f"{name}_se"]) for run in runs])
        # Eight seeds, and one draw of the truth's own error, tell the ratio only roughly.
        assert 0.5 < np.sqrt((stated**2).mean(axis=0)).sum() / np.sqrt((own**2).mean(axis=0)).sum() < 2
    details = runs[0].details
    assert (details["control"], details["control_samples"] > 64) == ("arz", True)
    assert details["work"] > rival.cell_updates * 1.2


def test_the_result_does_not_depend_on_the_threads():
    one, two = (solve(KINETIC, MultifidelityMonteCarlo(samples=30), threads=n, **SMALL) for n in (1, 2))
    assert one.equals(two)
    assert json.loads(one.details)["samples"] == 30


@pytest.mark.parametrize(("model", "why"), [("arz", "no control pays"), ("lwr", "lwr has no cheaper model")])
def test_without_a_useful_control_it_is_plain_sampling(model, why):
    """Only the speed is random, which LWR ignores."""
    case = riemann((0.3, uniform(0.4, 0.9)), (0.7, 0.2))
    with pytest.warns(SolveWarning, match=why):
        result = solve(case, MultifidelityMonteCarlo(samples=64, sequence="sobol"), model=model, cells=20)
    plain = solve(case, QuasiMonteCarlo(samples=64), model=model, cells=20)
    for name in ("density_mean", "density_mean_se", "density_q975", "velocity_mean", "p_unstable"):
        np.testing.assert_allclose(result[name], plain[name], atol=1e-12)
    assert json.loads(result.details)["reduces_to"] == "qmc"
    assert result.cell_updates <= 1.6 * plain.cell_updates


def test_a_control_must_be_one_that_the_model_declares_and_that_takes_the_case():
    with pytest.raises(InputError, match="control"):
        MultifidelityMonteCarlo(control="bgk")
    with pytest.raises(Declined, match=r"no cheaper model of arz\. Use lwr"):
        solve(KINETIC, MultifidelityMonteCarlo(control="arz"))
    with pytest.raises(Declined, match="lwr cannot take equilibrium"):
        solve(KINETIC, MultifidelityMonteCarlo(control="lwr"), model="bgk")


def test_a_control_that_lacks_the_scheme_takes_its_sharpest():
    method = MultifidelityMonteCarlo(control="arz")
    (control,) = method._controls(Problem(KINETIC, "bgk", scheme="semi-lagrangian", dt=1e-3))
    assert (control.problem.scheme, control.problem.dt) == ("lagrangian", None)


def test_a_built_in_model_is_the_control_of_a_users_solver():
    case = load_case("ring").changed({"road.final_time": 1e-3})
    result = solve(case, MultifidelityMonteCarlo(samples=16), cells=8, solver=lambda given: {"density": given.density})
    assert json.loads(result.details)["control"] == "lwr"
    assert abs(result.density_mean[-1].mean() - 0.5) < 3 * result.density_mean_se.max() < 0.02
