"""The error that `accuracy` leaves is within the request, by closed forms that the solve never sees."""

import json

import numpy as np
import pytest
from helpers import constant, riemann, uniform
from trafficuq.cases import InputError, load_case
from trafficuq.methods import (
    Collocation,
    Declined,
    Exact,
    Galerkin,
    MonteCarlo,
    MultilevelMonteCarlo,
    SolveWarning,
    solve,
)
from trafficuq.methods.accuracy.refinement import Level, RefinementSequence
from trafficuq.methods.arrays import averaged
from trafficuq.methods.method import Outcome
from trafficuq.methods.problem import Problem
from trafficuq.methods.quantities import COLUMNS

SHOCK = load_case("shock")
BOTH_PATHS = pytest.mark.parametrize("scheme", [None, "lagrangian"], ids=["exact", "numerical"])


def errors(result, truth):
    return {name: float(abs(result[name] - truth[name]).mean("x").max()) for name in COLUMNS}


def assert_within(case, accuracy, method=None, model="arz", cells=50, scheme="lagrangian"):
    """On the numerical path, which naming a scheme or a method selects."""
    result = solve(case, method, accuracy=accuracy, model=model, cells=cells, scheme=scheme)
    details = json.loads(result.details)
    assert details["reached"], result.warnings
    assert max(details["errors"].values()) <= accuracy
    truth = solve(case, Exact(samples=2**11 if case.dimension == 1 else 2**13), model=model, cells=cells)
    assert max(errors(result, truth).values()) <= accuracy
    return json.loads(result.settings)


def random_case(seed, inputs):
    rng = np.random.default_rng(seed)
    values = [*rng.uniform([0.15, 0.15, 0.15, 0.15, 0.8], [0.85, 0.75, 0.85, 0.75, 1.2])]
    for index in rng.choice(5, inputs, replace=False):
        low, high = values[index] + rng.uniform(0.02, 0.12) * np.array([-1, 1])
        laws = uniform(low, high), {"triangular": [low, low, high]}, {"beta": [3, 5], "range": [low, high]}
        values[index] = laws[rng.integers(3)]
    return riemann(values[:2], values[2:4], values[4], gamma=float(rng.choice([1, 2])), closure="mixed")


@pytest.mark.parametrize("name", ["shock", "rarefaction"])
def test_the_papers_cases(name):
    chosen = assert_within(load_case(name), 1e-3, cells=100)
    assert (chosen["scheme"], chosen["method"], chosen["cells"]) == ("lagrangian", "collocation", 100)
    assert chosen["solver_cells"] > 100


@pytest.mark.parametrize("seed", range(8))
def test_random_cases(seed):
    assert_within(random_case(seed, inputs=min(seed, 1)), 3e-3, model=("arz", "lwr")[seed % 4 == 3])


@pytest.mark.parametrize(("seed", "inputs"), [(20, 2), (21, 3), (22, 5)])
def test_random_cases_with_several_inputs(seed, inputs):
    assert assert_within(random_case(seed, inputs), 1e-2)["method"] == "qmc"


@pytest.mark.parametrize(
    ("method", "scheme"),
    [
        (Galerkin(), None),
        (Galerkin(basis="multiwavelet"), "muscl"),
        (Collocation(grid="sparse"), None),
        (MonteCarlo(), None),
        (None, "llf"),
    ],
)
def test_what_the_user_chose_is_kept(method, scheme):
    chosen = assert_within(SHOCK, 3e-2, method, scheme=scheme)
    assert chosen["scheme"] == (scheme or "lagrangian")
    assert chosen["method"] == (method or Collocation).name


@pytest.mark.parametrize("cells", [3, 601])
def test_cells_are_only_the_output_grid(cells):
    assert 100 < assert_within(SHOCK, 2e-2, cells=cells)["solver_cells"] < 601


@BOTH_PATHS
def test_a_small_unstable_tail_is_not_missed(scheme):
    """Of this density, 0.2% is unstable, and every node of a coarse rule is stable."""
    result = solve(constant(uniform(0.3, 0.3 + 0.2 / 0.998)), accuracy=5e-4, cells=2, scheme=scheme)
    np.testing.assert_allclose(result.p_unstable, 0.002, atol=5e-4)


@BOTH_PATHS
@pytest.mark.parametrize("is_joint", [False, True])
def test_a_row_of_samples_that_was_never_drawn_counts_as_error(tmp_path, is_joint, scheme):
    """One row in 4000 makes all of the spread, and 256 samples miss it."""
    rows = np.full((4000, 2), 0.2) + np.linspace(0, 1e-4, 4000)[:, None]
    rows[777, 0] = 0.9
    np.savetxt(tmp_path / "fit.csv", rows, delimiter=",", header="a,b", comments="")
    density, speed = ({"samples": str(tmp_path / "fit.csv"), "column": column} for column in "ab")
    case, budget = constant(density, speed if is_joint else 0.5), 0.02 if scheme else 1e-4
    with pytest.warns(SolveWarning, match="not reached: .* density_std"):
        result = solve(case, accuracy=1e-2, cells=2, budget=budget, times=[0], scheme=scheme)
    error = abs(result.density_std - rows[:, 0].std()).max()
    assert 1e-2 < error < json.loads(result.details)["errors"]["density_std"]


def test_waves_that_the_first_grids_all_average_away():
    """Each cell of the first three grids holds whole waves. The density is above 1/2 on a third of the road."""
    waves = {"shape": "sine", "mean": 0.45, "amplitude": 0.1, "waves": 128}
    case = load_case({"road": {"boundary": "periodic"}, "initial": waves})
    result = solve(case, accuracy=2e-2, cells=4, times=[0], scheme="lagrangian")
    np.testing.assert_allclose(result.p_unstable, 1 / 3, atol=2e-2)


def test_bgk_refines_its_grid_in_w_too():
    """With one w for all cars BGK is LWR, but for the spread of that w over two nodes."""
    case = riemann((uniform(0.1, 0.2), "equilibrium"), (0.45, "equilibrium"))
    result = solve(case, model="bgk", accuracy=3e-3, cells=20, scheme="muscl")
    assert json.loads(result.details)["reached"]
    assert {"scheme": "muscl", "w_nodes": 33}.items() <= json.loads(result.settings).items()
    assert max(errors(result, solve(case, Exact(samples=1024), model="lwr", cells=20)).values()) < 3e-3
    slower = case.changed({"initial.left.velocity": 0.2})
    with pytest.warns(SolveWarning, match="The given w_nodes is too low"):
        solve(slower, model="bgk", accuracy=1e-2, w_nodes=5, cells=20, budget=1, scheme="muscl")


def test_bgk_on_few_values_of_w_has_no_grid_in_w_to_refine():
    chosen = assert_within(SHOCK, 1e-2, Collocation(), "bgk", cells=20, scheme=None)
    assert (chosen["scheme"], chosen["w_nodes"]) == ("semi-lagrangian", 2)


@BOTH_PATHS
def test_units_scale_the_accuracy(scheme):
    in_units = {
        "units": {"length": "km", "time": "h", "speed": "km/h", "density": "veh/km"},
        "road": {"end": 2.0, "final_time": 0.01},
        "model": {"free_speed": 100, "jam_density": 150, "closure": "mixed"},
        "initial": {
            "shape": "riemann",
            "position": 1.0,
            "left": {"density": uniform(22.5, 67.5), "velocity": 70},
            "right": {"density": 112.5, "velocity": 30},
        },
    }
    found, twin = (solve(case, accuracy=3e-3, scheme=scheme) for case in (load_case(in_units), SHOCK))
    assert json.loads(found.settings)["solver_cells"] == json.loads(twin.settings)["solver_cells"]
    np.testing.assert_allclose(found.density_q975 / 150, twin.density_q975, atol=1e-9)
    errors_found, errors_twin = (json.loads(each.details)["errors"] for each in (found, twin))
    assert errors_found["velocity_mean"] == pytest.approx(100 * errors_twin["velocity_mean"], rel=1e-3)


def test_prescribed_ends():
    """Light traffic enters an emptier road, as in a Riemann problem at the start of a longer one."""
    inflow = {"density": uniform(0.2, 0.4)}
    case = constant(0.1).changed({"road.upstream": inflow})
    result = solve(case, model="lwr", accuracy=2e-3, cells=20, method=Collocation())
    assert json.loads(result.settings)["scheme"] == "lagrangian"
    longer = riemann((inflow["density"], "equilibrium"), (0.1, "equilibrium"), 0.0, {"start": -2.0})
    truth = solve(longer, Exact(samples=1024), model="lwr", cells=40).isel(x=slice(20, None))
    assert max(errors(result, truth.assign_coords(x=result.x)).values()) < 2e-3


def test_the_speeds_error_beside_a_vacuum_stalls_on_coarse_grids():
    """From 40 to 320 cells it stays near 5e-4, while the grids differ by a fifth of that."""
    case = riemann((0.075, 0.515), (0.85, 0.885), {"beta": [11, 9.5], "range": [0.83, 1.08]})
    result = solve(case, accuracy=1e-3, cells=20, scheme="lagrangian")
    truth = solve(case, Exact(samples=1024), cells=20)
    assert errors(result, truth)["velocity_mean"] < json.loads(result.details)["errors"]["velocity_mean"]


def test_a_triangular_queue_converges_more_slowly_than_its_first_grids_show():
    queue, free = (0.613, "equilibrium"), (0.185, "equilibrium")
    case = riemann(queue, free, 1.558, equilibrium="triangular", wave_speed=0.37, closure="mixed")
    assert_within(case, 1e-3, model="lwr", cells=10)


def test_a_risk_on_which_all_fixed_grids_agree_wrongly():
    """With γ = 3 thin traffic is unstable, and a vacuum is not."""
    case = riemann((0.57, 0.3), (0.48, uniform(0.5, 1.0)), 0.7, gamma=3, closure="arz")
    assert_within(case, 2e-2, cells=25)
    with pytest.warns(SolveWarning, match="not reached: .* p_unstable .* fills an empty stretch"):
        solve(case, accuracy=5e-2, scheme="muscl", cells=25)
    with pytest.warns(SolveWarning, match="the risk .* fills an empty stretch"):
        solve(case, cells=25)


def test_an_unstable_case_says_that_it_was_not_reached():
    """Coarse grids damp the waves away, and so agree with each other to within this accuracy."""
    with pytest.warns(SolveWarning, match="accuracy was not reached: .* They are unsure: the traffic is unstable"):
        result = solve(load_case("stop-and-go"), accuracy=0.05, budget=1)
    assert not json.loads(result.details)["reached"]


@pytest.mark.parametrize(
    ("settings", "obstacle"),
    [
        ({"budget": 0.1}, "more points in ξ than the budget of 0.1 s allows"),
        ({"budget": 0.3, "scheme": "lagrangian"}, "than the budget of 0.3 s allows"),
        ({"method": Galerkin(K=7)}, "The given K is too low"),
        ({"method": Exact(samples=20)}, "The given samples is too low"),
    ],
)
def test_what_was_reached_is_given_with_its_true_size(settings, obstacle):
    with pytest.warns(SolveWarning, match=f"accuracy was not reached: 1e-05 .* p_unstable .*{obstacle}"):
        result = solve(SHOCK, accuracy=1e-5, **{"budget": 1} | settings)
    stated, found = json.loads(result.details)["errors"], errors(result, solve(SHOCK, Exact(samples=2**14)))
    assert all(found[name] <= stated[name] for name in COLUMNS), (found, stated)


def test_most_of_the_budget_is_spent_before_it_gives_up(monkeypatch):
    """The error is a thousand times too large, and every refinement of the fan still lowers it."""
    case, sequences, price = riemann((0.7, 0.2), (0.2, 0.7)), [], RefinementSequence.price
    monkeypatch.setattr(RefinementSequence, "price", lambda self, level: sequences.append(self) or price(self, level))
    stated = []
    for budget in (0.03, 0.05, 0.1, 0.2):
        result = solve(case, accuracy=1e-7, scheme="lagrangian", budget=budget)
        assert 0.4 * budget < sequences[-1].spent < 1.1 * budget
        stated.append(json.loads(result.details)["errors"]["density_mean"])
    assert stated == sorted(stated, reverse=True)


class Scripted(RefinementSequence):
    """Every column is `values[grid]`."""

    values = None

    def _run(self, level):
        column = np.full((3, 100), self.values[level.grid])
        return Outcome(dict.fromkeys(COLUMNS, column), 0)


@pytest.mark.parametrize(("last", "rises"), [(0.5 + 0.9e-3, False), (0.5 + 9e-3, True)])
def test_an_estimate_rises_only_if_a_finer_solve_refutes_it(last, rises):
    """After changes of 2e-3 and 1e-3, one of 0.9e-3 looks like a far lower order."""
    sequence = Scripted(Problem(riemann((0.7, 0.2), (0.2, 0.7))), Galerkin(K=0))
    sequence.values = {0.25: 0.497, 0.5: 0.499, 1: 0.5, 2: last}
    coarse, fine = (sequence.errors(Level(grid=grid))["grid"]["density_mean"].mean() for grid in (1, 2))
    assert coarse == pytest.approx(2.5e-3)
    assert (fine > 1.001 * coarse) == rises


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"accuracy": 0}, InputError, "accuracy = 0: must be"),
        ({"accuracy": 1e-2, "budget": -1}, InputError, "budget = -1: must be"),
        ({"budget": 5}, InputError, "give that too"),
        ({"accuracy": 1e-2, "dt": 0.01}, InputError, "Set cfl instead"),
        ({"accuracy": 1e-2, "cells": 10**12}, Declined, "too large"),
        ({"accuracy": 1e-2, "method": MultilevelMonteCarlo()}, Declined, "cannot steer mlmc"),
        ({"accuracy": 1e-2, "model": "bgk", "scheme": "lagrangian"}, Declined, "lagrangian"),
    ],
)
def test_bad_requests(settings, error, message):
    with pytest.raises(error, match=message):
        solve(SHOCK, **settings)


def test_averages_between_any_two_grids():
    np.testing.assert_allclose(averaged(np.array([[1.0, 2.0, 4.0]]), 2), [[4 / 3, 10 / 3]])
    np.testing.assert_allclose(averaged(np.array([[1.0, 3.0]]), 3), [[1, 2, 3]])


def test_bgk_reaches_an_accuracy_where_cars_overtake():
    """The relaxation is too slow to matter, but it keeps the solve numerical."""
    case = riemann((uniform(0.12, 0.38), 0.85), (0.42, 0.2), 0.9)
    result = solve(case.changed({"model.epsilon": 1e6}), model="bgk", accuracy=4e-3, budget=20)
    stated, true = json.loads(result.details)["errors"], errors(result, solve(case, Exact(samples=2**13), model="bgk"))
    assert json.loads(result.settings)["solver_cells"] <= 800
    assert all(true[name] <= stated[name] <= 4e-3 for name in COLUMNS)
