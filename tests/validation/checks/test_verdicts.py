"""Wrong solvers fail in the column that is wrong, and right ones pass. Studies run together to share references."""

from dataclasses import dataclass

import numpy as np
import pytest
from helpers import constant, findings_of, known, riemann, statuses, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Galerkin, MonteCarlo
from trafficuq.methods.models.registry import MODELS
from trafficuq.methods.models.stability import CLOSURES
from trafficuq.methods.problem import Problem
from trafficuq.methods.solving import as_method
from trafficuq.validation import converge
from trafficuq.validation.catalogue.classes import Bare, Linspace
from trafficuq.validation.catalogue.known import STUDIED
from trafficuq.validation.studies.comparison import compare
from trafficuq.validation.studies.convergence.in_dx import in_dx
from trafficuq.validation.studies.convergence.in_nxi import in_points

SHOCK = load_case("shock")


def failed(findings, solver=""):
    return {c.name.rpartition("/")[2] for c in findings.checks if c.status == "fail" and f"/{solver}" in c.name}


def compared(case, *solvers, **settings):
    methods = [as_method(solver) for solver in solvers]
    return findings_of(compare(Problem(case, **settings), {method.label: method for method in methods}))


def tampering(name, change, **declared):
    @dataclass
    class Tampering:
        nodes: int = 32

        def solve(self, problem):
            columns = problem.statistics(problem.simulate((np.arange(self.nodes)[:, None] + 0.5) / self.nodes))
            return columns | change(columns)

    return type(name, (Tampering,), declared)()


def scaled(column, factor):
    return lambda columns: {column: factor * columns[column]}


def nonsense(columns):
    zero = 0 * columns["density_mean"]
    wrong = {"density_std": zero, "density_q025": zero + 5, "density_q975": zero - 5}
    return wrong | scaled("velocity_mean", -1)(columns) | scaled("p_unstable_by_closure", 0)(columns)


LADDER = {"resolution": "nodes", "ladder": (4, 8, 16, 32), "order": 1}


def test_a_quick_part_of_the_catalogue_is_caught_by_the_comparison_alone():
    chosen = {name: each for name, each in STUDIED.items() if each.cause and each.cases == ("rarefaction",)}
    chosen |= {name: STUDIED[name] for name in ("leak", "narrow band", "wide band", "steady speed", "lwr for arz")}
    studies = [
        compare(Problem(load_case(each.cases[0])), {name: as_method(each.solver)}) for name, each in chosen.items()
    ]
    findings = findings_of(*studies)
    assert [name for name in chosen if not failed(findings, name)] == []
    assert failed(findings, "small std") == {"limit of density_std"}
    assert failed(findings, "wide band") == {"initial statistics with nodes = 512"}
    assert failed(findings, "low risk") == {"limit of p_unstable"}
    assert failed(findings, "steady speed") == {"limit of velocity_std"}


def test_right_solvers_pass_and_their_errors_are_split():
    findings = compared(
        SHOCK, known("godunov"), Galerkin(K=7, viscosity="local"), MonteCarlo(samples=256), tampering("Bare", dict)
    )
    assert not findings.failed
    assert statuses(findings, "godunov") == {"pass"}
    assert {check.against for check in findings.checks} == {"exact solution", "invariant", "same kernel"}
    split = findings.table("error_split").query("quantity == 'density_mean'").set_index("method")
    assert split.grid_part["monte-carlo"] == split.grid_part["galerkin haar local"]
    assert split.xi_part["monte-carlo"] > 3 * split.xi_part["godunov"] > 0
    assert np.isnan(split.xi_part["Bare"])


def test_a_small_std_or_half_the_risk_fails_unless_unknown_sampling_explains_it():
    styles = {"bare": {}, "ladder": LADDER, "kernel": LADDER | {"shares_kernel": True}}
    faults = {
        "std": scaled("density_std", 0.8),
        "risk": lambda columns: {"p_unstable": columns["p_unstable_by_closure"][CLOSURES.index("mixed")] / 2},
    }
    findings = compared(SHOCK, *(tampering(f"{a} {b}", faults[b], **styles[a]) for a in styles for b in faults))
    assert not failed(findings, "bare")
    assert statuses(findings, "bare std/limit of density_std") == {"skip"}
    assert statuses(findings, "bare risk/limit of p_unstable") == {"skip"}
    for style in ("ladder", "kernel"):
        assert failed(findings, f"{style} std") == {"limit of density_std", "initial statistics"}
        assert failed(findings, f"{style} risk") == {"limit of p_unstable"}


def test_nonsense_beside_a_right_mean_fails_in_every_study():
    problem, method = Problem(SHOCK), as_method(tampering("Nonsense", nonsense, **LADDER))
    findings = findings_of(
        compare(problem, {"n": method}), in_points(problem, "n", method), in_dx(problem, "n", method, [100, 200, 400])
    )
    for study, rows in findings.table("limits").groupby("study"):
        assert set(rows[rows.status == "pass"].column) == {"density_mean", "velocity_std"}
        assert statuses(findings, f"{study}/shock/arz/n") >= {"fail"}
    assert statuses(findings, "values are possible") == {"fail"}
    assert "pass" not in statuses(findings, "nxi/shock/arz/n/std")  # it is exact against itself


def test_a_class_that_returns_a_constant_fails():
    @dataclass
    class Constant:
        name: str

        def solve(self, problem):
            return {"density_mean": np.full((len(problem.t), problem.cells), float(self.name))}

    findings = compared(SHOCK, Constant("7"), Constant("0"), cells=25)
    assert failed(findings, "7/") >= {"limit of density_mean", "initial statistics", "values are possible"}
    assert failed(findings, "0/") >= {"limit of density_mean", "initial statistics"}


def test_the_right_order_does_not_hide_a_wrong_limit_on_the_ring():
    problem = Problem(load_case("ring"))
    solvers = [
        known("fast waves", 0.05),
        known("leak", 0.02),
        known("bias", 0.02, Bare),
        known("slow waves", 0.0, Bare),
    ]
    findings = findings_of(*(in_dx(problem, each.name, as_method(each), [100, 200, 400]) for each in solvers))
    assert all("limit of density_mean" in failed(findings, each.name) for each in solvers[:3])
    assert "mass is balanced" in failed(findings, "leak")
    assert not failed(findings, "slow waves")
    assert statuses(findings, "slow waves, llf/limit of") == {"pass"}
    assert set(findings.table("limits").against) == {"independent solver"}


def test_a_wrong_relaxation_time_fails_against_the_other_family():
    findings = converge(load_case("shock-relaxed"), "dx", known("slow relaxation", 4.0), levels=[100, 200, 400])
    assert "limit of velocity_mean" in failed(findings)
    assert set(findings.table("limits").against) == {"independent solver"}
    (mass,) = (check for check in findings.checks if "mass" in check.name)
    assert (mass.status, "Look at the relaxation" in mass.note, "gained" in mass.note) == ("fail", True, False)


def test_coarse_sampling_by_a_class_with_solve_alone_is_no_failure_but_none_at_all_is():
    class FiveGaussNodes:
        def solve(self, problem):
            points, weights = np.polynomial.legendre.leggauss(5)
            density = problem.simulate((points[:, None] + 1) / 2).density
            mean = np.average(density, 0, weights)
            return {"density_mean": mean, "density_std": np.average((density - mean) ** 2, 0, weights) ** 0.5}

    class Legendre:
        def solve(self, problem):
            fields = Galerkin(basis="legendre", K=4).resolved(problem).run(problem).fields
            return {name: fields[name] for name in ("density_mean", "density_std")}

    solvers = {"gauss": FiveGaussNodes(), "legendre": Legendre(), "median": known("mean input", 0, Bare)}
    findings = findings_of(*(in_dx(Problem(SHOCK), n, as_method(each), [50, 100, 200]) for n, each in solvers.items()))
    assert not failed(findings, "gauss") | failed(findings, "legendre")
    assert statuses(findings, "gauss, llf/mean") == statuses(findings, "gauss, llf/inputs pinned") == {"pass"}
    assert "limit of density_mean" in failed(findings, "median")


def test_slow_convergence_at_a_standing_jam_is_no_alarm():
    findings = compared(riemann((uniform(0.8, 1), 0), (0.2, 0)), Collocation(nodes=4), times=(0, 1))
    assert not findings.failed
    assert statuses(findings, "mass is balanced") == {"pass"}


@pytest.mark.parametrize(
    "case",
    [
        riemann((0.9, 0.2), (0.1, 0.2), road={"final_time": 8}),
        riemann((0.8, 0.34), (0.14, 0.22), 0.86, road={"final_time": 1.98}),
        riemann((uniform(0.38, 0.41), 0.89), (0.61, 0.58), 0.76),
        riemann((0.8, 0.3), (0.005, 0.2)),
        riemann((0.8, 0.3), (0.15, 0.2), gamma=3),
    ],
    ids=[
        "a contact leaves early",
        "a spurious wave passes an end",
        "a shock is wider than its position varies",
        "a queue follows a nearly empty road",
        "a shock leaves late",
    ],
)
def test_an_error_that_lingers_on_coarse_grids_is_no_alarm(case):
    assert not compared(case, Collocation(nodes=12 if case.random_inputs else 1)).failed


def test_values_at_points_of_the_exact_solution_pass():
    class Contact:
        def solve(self, problem):
            return {"density_mean": np.where(problem.x < 1.0023 + 0.3 * problem.t[:, None], 0.7, 0.3)}

    assert statuses(compared(riemann((0.7, 0.3), (0.3, 0.3), 1.0023), Contact())) == {"pass"}


def test_a_class_with_a_seed_alone_runs_more_seeds_when_in_doubt():
    @dataclass
    class Seeded:
        name: str
        seed: int = 0

        def solve(self, problem):
            xi = np.random.default_rng(self.seed).random((128, 1))
            density = problem.case.values(xi)["density"][:, None, None] * np.ones((len(problem.t), problem.cells))
            return {"density_mean": density.mean(axis=0), "density_std": float(self.name) * density.std(axis=0)}

    findings = compared(load_case("steady"), Seeded("0.9"), Seeded("1"), cells=4)
    assert "limit of density_std" in failed(findings, "0.9/")
    assert statuses(findings, "/1/") == {"pass"}


def test_a_class_that_runs_the_kernel_is_not_told_that_the_kernel_is_independent(monkeypatch):
    monkeypatch.setattr(MODELS["arz"], "has_lagrangian_form", False)  # so no other family is left

    class Copy:
        def solve(self, problem):
            return {"density_mean": problem.simulate([[0.5]]).density[0]}

    case = riemann((0.3, 0.7), (0.6, 0.3), road={"final_time": 0.05, "downstream": {"density": 0.6}})
    findings = compared(case, Copy(), cells=10)
    assert set(findings.table("limits").against) == set(findings.table("errors").against) == {"same kernel"}


def test_a_column_that_cannot_be_judged_is_skipped_aloud():
    assert statuses(compared(constant(0.01), Collocation(), cells=4), "limit of velocity_mean") == {"skip"}


def test_a_resolution_that_doubles_the_work_is_not_multiplied():
    @dataclass
    class Dyadic:
        level: int = 4

        resolution, ladder = "level", (2, 3, 4)

        def solve(self, problem):
            assert self.level <= 8
            return problem.statistics(problem.simulate((np.arange(2**self.level)[:, None] + 0.5) / 2**self.level))

    assert not converge(load_case("steady"), "nxi", Dyadic(), cells=4).failed


def test_a_case_in_units_gets_the_verdicts_of_its_scaled_twin():
    scaled_case = riemann((uniform(0.6, 0.8), "equilibrium"), (0.2, "equilibrium"))
    in_units = load_case(
        {
            "units": {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"},
            "road": {"end": 4, "final_time": 1},
            "model": {"free_speed": 120, "jam_density": 150},
            "initial": {
                "shape": "riemann",
                "position": 2,
                "left": {"density": uniform(90, 120)},
                "right": {"density": 30},
            },
        }
    )
    solvers = Collocation(nodes=16), known("leak", 0.01)
    scaled_ratios, ratios = (
        compared(each, *solvers, model="lwr", times=(0, 1)).table("limits") for each in (scaled_case, in_units)
    )
    np.testing.assert_allclose(ratios.ratio, scaled_ratios.ratio, rtol=0.02, atol=1e-3)
    assert set(ratios.query("method == 'collocation'").status) == {"pass"}
    assert "fail" in set(ratios.query("method == 'leak'").status)


def test_mass_is_balanced_with_what_enters_at_a_prescribed_end():
    case = load_case(
        {
            "road": {"upstream": {"density": uniform(0.3, 0.4)}, "downstream": {"density": 0.9}},
            "initial": {"shape": "constant", "density": 0.2},
        }
    )
    findings = compared(case, Collocation(nodes=16), known("leak", 0.2), model="lwr", times=(0, 1))
    assert not failed(findings, "collocation")
    assert "mass is balanced" in failed(findings, "leak")


def test_an_object_keeps_what_its_constructor_hid():
    class Hiding:
        def __init__(self, factor=1.0, seed=0):
            self.hidden, self.seed = factor, seed

        def solve(self, problem):
            return {}

    twin = as_method(Hiding(factor=0.8)).changed(seed=3).instance
    assert (twin.hidden, twin.seed) == (0.8, 3)


def test_equal_weights_on_linspace_fail_as_they_do_in_check():
    findings = compared(load_case("steady"), Linspace(200), cells=4)
    assert failed(findings) == {"weights of the end points"}


def test_a_class_with_solve_alone_is_granted_no_sampling_error():
    findings = compared(load_case("steady"), known("small std", 0.02, Bare), cells=4)
    assert statuses(findings, "small std/limit of density_std") == {"skip"}
