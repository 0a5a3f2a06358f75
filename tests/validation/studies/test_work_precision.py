import numpy as np
import pytest
from helpers import findings_of, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Galerkin, MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo
from trafficuq.methods.problem import Problem
from trafficuq.methods.solving import as_method
from trafficuq.reports.sections.ranking import ranking as section_of
from trafficuq.reports.style import method_palette
from trafficuq.validation.studies.work_precision import study
from trafficuq.validation.studies.work_precision.ranking import ranks
from trafficuq.validation.studies.work_precision.search import QUANTITIES


def runs(method, *times_and_errors, reference_error=0.0):
    shared = {
        "method": method,
        "scheme": "llf",
        "settings": "",
        "cell_updates": 1,
        "mean_reference_error": reference_error,
    }
    return [shared | {"wall_time": time, "mean_error": error} for time, error in times_and_errors]


def rank_of(rows, accuracy):
    return {row["method"]: (row["rank"], row["reached"]) for row in ranks(rows, "mean", accuracy)}


def test_times_within_noise_are_a_tie_and_others_are_not():
    rows = runs("a", (1.0, 1e-4)) + runs("b", (1.4, 1e-4)) + runs("c", (3.0, 1e-4))
    assert rank_of(rows, 1e-3) == {"a": (1, True), "b": (1, True), "c": (3, True)}
    assert rank_of(runs("a", (0.001, 1e-4)) + runs("b", (0.004, 1e-4)), 1e-3) == {"a": (1, True), "b": (1, True)}


def test_work_is_ranked_apart_from_time_and_a_time_that_is_mostly_overhead_is_marked():
    rows = runs("a", (0.02, 1e-2), (0.03, 1e-4), (1.0, 1e-6)) + runs("b", (0.02, 1e-2), (0.1, 1e-4), (3.0, 1e-6))
    for row, work in zip(rows, (1, 40, 4000, 1, 10, 1000), strict=True):
        row |= {"work": work, "estimated_time": 1e-4 * work}
    assert [(row["method"], row["rank"]) for row in ranks(rows, "mean", 1e-6, "work")] == [("b", 1), ("a", 2)]
    coarse, fine = (ranks(rows, "mean", accuracy)[0] for accuracy in (1e-4, 1e-6))
    assert (coarse["mostly_overhead"], fine["mostly_overhead"], fine["method"]) == (True, False, "a")


def test_the_luck_of_the_seeds_decides_nothing():
    rows = runs("a", (1.0, 2e-3), (4.0, 1e-3), (16.0, 5e-4)) + runs("b", (2.0, 1e-3))
    assert rank_of(rows, 1e-3)["a"] == (2, True)
    noisy = [row | {"mean_error_se": 0.35 * row["mean_error"] * (row["method"] == "a")} for row in rows]
    assert rank_of(noisy, 1e-3)["a"] == (1, True)


def test_a_run_refined_in_the_wrong_direction_does_not_raise_the_cost():
    useful = runs("a", (1.0, 2e-3), (4.0, 5e-4))
    assert ranks(useful + runs("a", (3.9, 1.9e-3)), "mean", 1e-3)[0]["time"] == pytest.approx(2)


def test_where_a_ladder_happens_to_stop_decides_nothing():
    lucky, unlucky = runs("a", (0.25, 4e-3), (1.0, 1e-3)), runs("b", (0.9, 1.1e-3), (3.6, 2.8e-4))
    assert rank_of(lucky + unlucky, 1e-3) == {"a": (1, True), "b": (1, True)}
    assert rank_of(lucky + unlucky[:1] + runs("c", (0.9, 1e-1)), 1e-3) == {
        "a": (1, True),
        "b": (1, False),
        "c": (2, False),
    }


def test_no_accuracy_is_granted_beyond_the_reference_or_without_the_column():
    assert not rank_of(runs("a", (1.0, 1e-9), reference_error=2e-3) + runs("b", (1.0, np.nan)), 1e-3)


@pytest.mark.parametrize(("ladder", "then"), [([15, 31, 63], 255), ([9, 17, 33], 129), ([0.04, 0.02, 0.01], 0.0025)])
def test_a_ladder_goes_on_as_it_ended(ladder, then):
    class Own:
        resolution, solve = "n", print

        def __init__(self, n=1):
            self.n, self.ladder = n, ladder

    assert as_method(Own()).level(4, 1).instance.n == pytest.approx(then)


def test_each_quantity_is_ranked_with_every_scheme_taking_part():
    methods = {"galerkin": Galerkin(), "monte-carlo": MonteCarlo(), "mlmc": MultilevelMonteCarlo()}
    methods["odd"] = Galerkin(basis="legendre", form="tuned")
    findings = findings_of(study.work_precision(Problem(load_case("shock"), cells=25), methods, 0.006))
    done, ranked, table = (findings.table(name) for name in ("work_precision", "method_ranks", "cheapest"))
    assert set(done.method) == {"galerkin", "monte-carlo", "mlmc"}
    assert set(done.scheme) == {"llf", "muscl", "lagrangian"}
    galerkin = done[done.method == "galerkin"]
    assert (galerkin.intrusive == (galerkin.scheme != "lagrangian")).all()
    assert set(galerkin.reduces_to[~galerkin.intrusive]) == {"collocation"}
    assert "no tuned form" in findings.checks[0].measured
    assert {"mean", "std"} <= set(ranked.quantity) <= set(QUANTITIES)
    assert (ranked.error <= ranked.accuracy)[ranked.reached].all()
    for row in table[table.method != "none"].itertuples():
        assert row.wall_time == done.wall_time[done.error + done.reference_error <= row.accuracy].min()
    section = section_of(findings, method_palette(methods))
    assert "ARZ, mean" in section.summary.frame
    assert all(axes.has_data() for axes in section.picture.draw().axes)


def test_tensor_grids_grow_dearer_with_dimension():
    methods = {"galerkin": Galerkin(), "qmc": QuasiMonteCarlo()}
    findings = findings_of(study.by_dimension(Problem(load_case("three-inputs"), cells=20), methods, 0.05))
    ranking = findings.table("ranking")
    work = ranking[(ranking.method == "galerkin") & (ranking.accuracy == 1e-3)].set_index("inputs").cell_updates
    assert work[1] < work[2] < work[3]


def test_inputs_of_the_model_and_the_ends_are_fixed_too():
    case = load_case("shock").changed({"model.gamma": uniform(1, 2), "road.upstream": {"density": uniform(0.1, 0.3)}})
    first = study._with_first_inputs(case, 1)
    assert list(first.random_inputs) == ["left.density"]
    assert (first.model.gamma, first.road.upstream.density) == (1.5, 0.2)


def test_a_field_is_freed_term_by_term_after_the_other_inputs():
    case = load_case("shock").changed({"initial.noise": {"std": 0.02, "length": 0.2, "covariance": "gaussian"}})
    assert [(each.dimension, each.terms) for each in (study._with_first_inputs(case, n) for n in (1, 3))] == [
        (1, 0),
        (3, 2),
    ]
