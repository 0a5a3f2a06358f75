"""The map of the cheapest method, and its reference."""

import time
from itertools import count

import numpy as np
import pandas as pd
import pytest
from helpers import findings_of, riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Exact, Galerkin, MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo, solve
from trafficuq.methods.problem import Problem
from trafficuq.methods.solving import as_method
from trafficuq.reports.sections.ranking import ranking as section_of
from trafficuq.reports.style import method_palette
from trafficuq.validation import Findings
from trafficuq.validation.execution.jobs import solving
from trafficuq.validation.execution.scheduler import run_studies
from trafficuq.validation.references.multilevel import MOMENTS, multilevel_job, read_multilevel
from trafficuq.validation.studies.work_precision.method_map import _verdict, method_map
from trafficuq.validation.studies.work_precision.ranking import ranks
from trafficuq.validation.studies.work_precision.search import Trial, trial_jobs

METHODS = {
    "galerkin": Galerkin(),
    "split": Galerkin(viscosity="local"),
    "monte-carlo": MonteCarlo(),
    "collocation": Collocation(),
}


def mapped(case="shock", methods=METHODS):
    return findings_of(method_map(Problem(load_case(case), cells=10, scheme="muscl"), methods, 0.002))


@pytest.fixture(scope="module")
def findings():
    return mapped()


@pytest.mark.parametrize("name", ["rarefaction", "three-inputs"])
def test_the_multilevel_reference_states_its_own_error(name):
    problem = Problem(load_case(name), cells=20, times=(1.0,))
    reference = read_multilevel(problem, multilevel_job(problem, 0.15, 1e-5).run())
    exact = solve(problem.case, Exact(samples=2**14), cells=20, times=[1])
    for column in MOMENTS:
        error = 2 * np.abs(reference.result[column].values - exact[column].values).mean()
        assert error <= reference.errors[column] <= min(10 * error, 5e-3)


def test_a_run_is_measured_on_the_cells_of_the_study(findings):
    run = findings.table("map_runs").query("method == 'collocation' and cells == 20").iloc[0]
    nodes = int(run.settings.split(",")[0].removeprefix("nodes="))
    points, weights = np.polynomial.legendre.leggauss(nodes)
    fine = Problem(load_case("shock"), cells=20, scheme="muscl", times=(1.0,)).simulate((points[:, None] + 1) / 2)
    density = fine.density[:, 0].reshape(nodes, 10, 2).mean(axis=2)
    exact, mean = solve(load_case("shock"), Exact(), cells=10, times=[1]), weights @ density / 2
    gaps = mean - exact.density_mean.values, np.sqrt(weights @ (density - mean) ** 2 / 2) - exact.density_std.values
    assert run.moments_error == pytest.approx(2 * np.abs(gaps).mean(), rel=1e-3)


def test_galerkin_competes_only_where_it_is_intrusive(findings):
    runs, ranks = findings.table("map_runs"), findings.table("map_ranks")
    assert set(runs.method[runs.intrusive]) == {"galerkin"}
    assert runs.settings.iloc[0].startswith("K=1,")  # as few members as collocation's first run
    assert set(runs.method) - set(ranks.method) == {"split"}
    assert "Intrusive Galerkin" in section_of(findings, method_palette(METHODS)).headline


def test_the_map_does_not_depend_on_the_clock(findings, monkeypatch):
    ticks = count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks) ** 1.5)
    first, second = (
        each.table("map").drop(columns=["quickest", "times_agree"], errors="ignore") for each in (findings, mapped())
    )
    assert first.method.iloc[0]
    pd.testing.assert_frame_equal(first, second)


def test_a_method_that_cannot_start_is_named_and_a_coarse_reference_decides_nothing():
    found = mapped("ring-rough-field", {"galerkin": Galerkin(), "qmc": QuasiMonteCarlo(), "mc": MonteCarlo()})
    assert found.table("map_declined").method.tolist() == ["galerkin"]
    cells = found.table("map")
    too_fine = cells[cells.accuracy < 2 * cells.reference_error]
    assert set(too_fine.verdict) == {"inconclusive"}
    assert set(too_fine.method) == {""}


def shock_on(length):
    initial = load_case("shock").to_dict()["initial"] | {"position": length / 2}
    return load_case({"road": {"end": length, "final_time": length / 2}, "initial": initial})


@pytest.mark.parametrize("method", [Collocation(nodes=16), MultilevelMonteCarlo().level(4, 1).within(3e6)])
def test_the_work_does_not_depend_on_the_unit_of_length(method):
    problems = [Problem(shock_on(length), cells=100, scheme="muscl") for length in (0.3, 2, 70)]
    short, usual, long = (method.resolved(each).run(each).cell_updates for each in problems)
    assert (short, long) == pytest.approx((usual, usual), rel=0.01)


def test_the_levels_of_mlmc_are_scaled_to_the_road_beyond_its_ladder():
    problem = Problem(shock_on(50))
    found = [MultilevelMonteCarlo().level(index, 1).resolved(problem).tolerance for index in (0, 5)]
    assert found == pytest.approx([0.5, 0.5 / 32])


def test_three_lucky_seeds_do_not_flatter_a_sampler():
    """Over 100 seeds, the error of 256 points is 8e-5 in the root mean square. That of the study's three is 1e-5."""
    problem = Problem(shock_on(5), cells=25, scheme="lagrangian")
    runs = findings_of(method_map(problem, {"qmc": QuasiMonteCarlo()}, 0.01)).table("map_runs")
    assert 4e-5 < runs.moments_error[runs.settings.str.startswith("samples=256,")].iloc[0] < 1.6e-4


class Midpoints:
    resolution, ladder = "n", (2, 4, 8)

    def __init__(self, n=2, counts=True):
        self.n, self.counts = n, counts

    def solve(self, problem):
        found = problem.simulate((np.arange(self.n)[:, None] + 0.5) / self.n)
        moments = {"density_mean": found.density.mean(axis=0), "density_std": found.density.std(axis=0)}
        return moments | ({"cell_updates": found.cell_updates} if self.counts else {})


def test_nobody_wins_against_a_method_whose_work_is_unknown():
    problem = Problem(load_case("shock"), cells=10, scheme="lagrangian")
    counted, uncounted = (
        findings_of(method_map(problem, {"own": as_method(Midpoints(counts=counts)), "mc": MonteCarlo()}, 0.002))
        for counts in (True, False)
    )
    assert counted.table("map").method.iloc[0] == "own"
    assert set(uncounted.table("map").verdict) == {"inconclusive"}
    assert "The work of own is unknown" in section_of(uncounted, method_palette(["own", "mc"])).headline


def test_a_rival_that_did_not_get_there_is_charged_no_more_than_it_spent():
    def run(method, work, error, **more):
        return {"method": method, "work": work, "moments_error": error, "moments_reference_error": 0.0} | more

    winner = run("a", 100, 1e-9, settings="")
    slow = [run("b", 100, 1e-2), run("b", 400, 5e-3), run("b", 9000, 5e-3)]
    cell = _verdict(ranks([winner, *slow], "moments", 1e-9, "work"))
    assert (cell["verdict"], cell["factor"], cell["at_least"]) == ("win", 4, True)
    # At the rate of its first two runs, a third could get there with the work 100.
    spectral = [run("b", 20, 1e-1), run("b", 40, 1e-3), run("b", 9000, 1e-3)]
    assert _verdict(ranks([winner, *spectral], "moments", 1e-9, "work"))["verdict"] == "inconclusive"


def test_a_dense_update_weighs_more_than_a_tuned_one():
    problem = Problem(load_case("shock"), cells=10)
    small, large = (Galerkin(K=K, form="dense").run(problem) for K in (1, 7))
    assert large.details["work"] / large.cell_updates > 4 * small.details["work"] / small.cell_updates > 4
    assert "work" not in Galerkin(K=7).run(problem).details


@pytest.mark.parametrize(
    ("priced", "rival", "verdict"), [(0, 151, "tie"), (0, 200, "win"), (70, 200, "tie"), (70, 350, "win")]
)
def test_a_win_does_not_rest_on_a_price_or_on_a_stray_step(priced, rival, verdict):
    run = {"moments_error": 0.1, "moments_reference_error": 0.0, "settings": ""}
    runs = [run | {"method": "mfmc", "work": 100, "priced_work": priced}, run | {"method": "qmc", "work": rival}]
    assert _verdict(ranks(runs, "moments", 0.2, "work"))["verdict"] == verdict


def rank(method, rank, reached, work, intrusive=False):
    return {"method": method, "rank": rank, "reached": reached, "work": work, "settings": "", "intrusive": intrusive}


CELLS = {
    (1, 1e-2): [rank("haar", 1, True, 10, intrusive=True), rank("nodes", 1, True, 12), rank("mc", 3, True, 90)],
    (1, 1e-3): [rank("nodes", 1, True, 100), rank("haar", 2, True, 700, intrusive=True), rank("mc", 2, False, 400)],
    (9, 1e-2): [rank("qmc", 1, True, 10), rank("mc", 2, True, 25), rank("levels", 3, True, 90)],
    (9, 1e-3): [rank("mc", 1, True, 100), rank("qmc", 1, False, 120)],
    (9, 1e-4): [],
    (20, 1e-2): [],
}


def test_the_picture_and_its_sentences_follow_from_the_ranks():
    found, errors = Findings(), {"moments_error": 0.1, "moments_reference_error": 0.0, "reference": ""}
    for (dimensions, accuracy), ranked in CELLS.items():
        labels = {"case": f"${dimensions}$", "model": "arz", "scheme": "llf", "dimensions": dimensions}
        found.add("map", **labels, accuracy=accuracy, **_verdict(ranked))
        for row in ranked:
            found.add("map_ranks", **labels, accuracy=accuracy, **row)
            found.add("map_runs", **labels, **row, **errors, reduces_to="", wall_time=1.0)
    section = section_of(found, method_palette(["haar", "nodes", "qmc", "mc", "levels"]))
    texts = [
        each.get_text() for each in next(each for each in section.items if each.title == "The map").draw().axes[0].texts
    ]
    assert texts == ["tie: haar\nnodes", "nodes\n≥ 4×", "qmc\n2.5×", "inconclusive\nmc?", "out of reach"]
    table = section.summary.frame.to_numpy().tolist()
    assert table == [["$1$", "nodes (≥ 4×, error 0.001)"], ["$9$", "qmc (2.5×, error 0.01)"]]
    assert section.headline.startswith(
        "No method wins every contest. Intrusive Galerkin is cheapest or tied at some error on $1$."
    )


def test_polynomial_chaos_that_breaks_down_loses_a_contest_and_fails_any_other_study():
    case = riemann((0.02, 0.5), (0.9, 0.1), uniform(0.5, 1.5))
    problem, method = Problem(case, scheme="muscl"), Galerkin(basis="polynomial", K=3)

    def study(jobs):
        yield jobs

    contest = run_studies([("contest", study(trial_jobs(Trial(problem, [method]), "run")))])
    assert not contest.checks
    assert "it broke down" in contest.table("warnings").warning.item()
    assert [each.status for each in run_studies([("other", study({0: solving(problem, method)}))]).checks] == ["fail"]


def test_any_other_fault_of_polynomial_chaos_fails_the_contest(monkeypatch):
    def study():
        yield trial_jobs(Trial(Problem(load_case("ring"), cells=8), [Galerkin(basis="polynomial", K=1)]), "run")

    monkeypatch.setattr(Galerkin, "run", lambda *_: [][0])
    assert [each.status for each in run_studies([("contest", study())]).checks] == ["fail"]
