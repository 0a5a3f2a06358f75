"""A user's function or program under the non-intrusive methods."""

import json
import pickle
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from helpers import constant, distance, riemann, uniform
from trafficuq.cases import InputError, load_case
from trafficuq.methods import (
    Collocation,
    Declined,
    Exact,
    Galerkin,
    MonteCarlo,
    MultifidelityMonteCarlo,
    QuasiMonteCarlo,
    SolveError,
    solve,
)
from trafficuq.methods.external.scheme import ExternalScheme

SHOCK = load_case("shock")


def rusanov(task):
    """The numerics of `llf`, in NumPy."""
    u, t, gamma = np.array([task.density, task.q]), 0.0, task.gamma
    while t < task.final_time:
        wide = np.pad(u, ((0, 0), (1, 1)), "wrap" if task.boundary == "periodic" else "edge")
        v = wide[1] / wide[0] - wide[0] ** gamma
        speed = np.maximum(abs(v), abs(v - gamma * wide[0] ** gamma))
        dt = min(0.45 * task.dx / speed.max(), task.final_time - t)
        flux = (v * wide)[:, 1:] + (v * wide)[:, :-1] - np.maximum(speed[1:], speed[:-1]) * np.diff(wide)
        u, t = u - dt / task.dx / 2 * np.diff(flux), t + dt
        u[1] -= np.expm1(-dt / task.epsilon) * (u[0] * (1 - u[0] + u[0] ** gamma) - u[1])
    return {"density": u[0], "velocity": u[1] / u[0] - u[0] ** gamma}


def still(task):
    return {"density": task.density}


@pytest.mark.parametrize("method", [MonteCarlo(samples=6), QuasiMonteCarlo(samples=8), Collocation(nodes=5)])
def test_a_solver_with_the_numerics_of_llf_gives_every_column_of_llf(method):
    own, builtin = (solve(SHOCK, method, cells=20, times=[0, 0.3], **each) for each in ({"solver": rusanov}, {}))
    assert set(own) == set(builtin)
    for name in own:
        np.testing.assert_allclose(own[name], builtin[name], atol=1e-10)
    assert json.loads(own.settings)["scheme"] == "rusanov"
    assert np.isnan(own.cell_updates)


@pytest.mark.parametrize("model", ["arz", "lwr"])
def test_a_case_with_units_is_scaled_for_each_realisation(model):
    laws = {"free_speed": uniform(80, 120), "jam_density": uniform(140, 160), "epsilon": 30.0, "gamma": 2}
    initial = {"shape": "sine", "mean": 40, "amplitude": 10, "velocity": 50}
    road = {"start": 3, "end": 8, "final_time": 60, "boundary": "periodic"}
    units = {"length": "km", "time": "s", "speed": "km/h", "density": "veh/km"}
    case = load_case({"units": units, "road": road, "model": laws, "initial": initial})
    own, builtin = (
        solve(case, Collocation(nodes=2), model=model, cells=100, times=[60], **each)
        for each in ({"solver": rusanov}, {"scheme": "muscl"})
    )
    for name, tolerance in {"density_mean": 0.8, "density_std": 0.2, "velocity_mean": 0.5, "velocity_std": 0.2}.items():
        assert distance(own, builtin, name) / 2 < tolerance


def test_points_are_values_at_the_centres_and_otherwise_q_is_averaged():
    case, seen = load_case("ring").changed({"initial.mean": 0.5, "initial.amplitude": 0.2, "initial.velocity": 0.3}), []
    for points in (True, False):
        solver = {"solver": lambda task: seen.append(task) or still(task), "points": points}
        solve(case, Collocation(nodes=1), cells=4, times=[case.road.final_time], solver=solver)
    rho = 0.5 + 0.2 * np.sin(np.pi * case.initial.waves * (np.arange(4 * 1001) + 0.5) / 2002).reshape(4, -1)
    np.testing.assert_allclose(seen[0].density, rho[:, 500], atol=1e-5)
    np.testing.assert_allclose(seen[1].q, (rho * (0.3 + rho ** seen[1].gamma)).mean(axis=1), atol=1e-5)


def test_without_a_velocity_arz_has_no_speed_and_lwr_has_its_equilibrium():
    assert "velocity_mean" not in solve(constant(0.3), Collocation(nodes=1), cells=4, solver=still)
    result = solve(constant(0.3), Collocation(nodes=1), model="lwr", cells=4, solver=still)
    np.testing.assert_allclose(result.velocity_mean, 0.7)


def test_the_control_of_multi_fidelity_is_a_built_in_scheme():
    result = solve(constant(uniform(0.2, 0.4)), MultifidelityMonteCarlo(samples=16), cells=4, solver=still)
    np.testing.assert_allclose(result.density_mean, 0.3, atol=0.04)


def test_runs_go_side_by_side():
    both = threading.Barrier(2, timeout=20)

    def waiting(task):
        if threading.current_thread() is not threading.main_thread():  # there a few are repeated alone
            both.wait()
        return still(task)

    solve(SHOCK, Collocation(nodes=8), cells=4, threads=2, solver=waiting)
    assert not both.broken


COPY = "cp {initial} {out}"


@pytest.mark.parametrize(
    ("case", "settings", "reason"),
    [
        (SHOCK, {"method": Galerkin()}, "galerkin is intrusive"),
        (SHOCK, {"model": "bgk"}, "not of bgk"),
        (SHOCK.changed({"road.upstream": {"density": 0.1}}), {}, "no prescribed boundary condition"),
        (constant(0.3, equilibrium="triangular", wave_speed=0.3), {}, "triangular"),
        (constant(0.3, gamma=uniform(1, 2)), {}, r"gamma = random needs a command with \{gamma\}"),
        (SHOCK, {"times": [0.5]}, r"final_time = 0.5 needs a command with \{final_time\}"),
    ],
)
def test_what_it_cannot_take_is_declined(case, settings, reason):
    with pytest.raises(Declined, match=reason):
        solve(case, solver={"command": COPY}, **settings)


@pytest.mark.parametrize("settings", [{"scheme": "llf"}, {"accuracy": 0.1}, {"cfl": 0.4}, {"method": Exact()}])
def test_a_setting_that_would_be_ignored_is_refused(settings):
    with pytest.raises(InputError, match=r"not go with|not apply|would not run"):
        solve(SHOCK, solver=still, **settings)


def test_a_program_without_a_final_time_is_asked_only_for_it_and_may_fail(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    case = riemann((uniform(0.1, 0.3), 0.5), (0.6, 0.2))
    result = solve(case, Collocation(nodes=2), cells=2, solver={"command": COPY})
    np.testing.assert_allclose(result.density_mean, [[0.2, 0.6]] * 2)
    with pytest.raises(SolveError, match="exited with status 1"):
        solve(case, solver={"command": "false {initial} {out}"})


def test_an_edit_of_a_module_that_is_imported_inside_the_function_changes_the_digest(tmp_path):
    (tmp_path / "late.py").write_text("def solve(problem):\n    from late_helper import factor\n")
    digests = set()
    for factor in (1, 2):
        (tmp_path / "late_helper.py").write_text(f"factor = {factor}")
        digests.add(ExternalScheme.of("late.py:solve", tmp_path).digest)
    assert len(digests) == 2


def test_an_edit_changes_the_digest(tmp_path):
    file = tmp_path / "edited.py"
    commands = (f"{sys.executable} edited.py {{initial}} {{out}}", "sh -c 'python edited.py {initial} {out}'")
    for given in ("edited.py:solve", *({"command": each} for each in commands)):
        digests = []
        for factor in (1, 1, 2):
            file.write_text(f"from functools import partial\nsolve = partial(lambda k, task: None, {factor})")
            digests.append(ExternalScheme.of(given, tmp_path).digest)
        assert digests[0] == digests[1] != digests[2]


def test_another_machine_must_have_the_same_program(tmp_path):
    (tmp_path / "mine.sh").write_text("cp $1 $2")
    scheme = replace(ExternalScheme.of({"command": "sh mine.sh {initial} {out}"}, tmp_path), host="the client")
    (tmp_path / "mine.sh").write_text("cp  $1 $2")
    with pytest.raises(InputError, match="differs from that on the client"):
        solve(SHOCK, solver=scheme)


def test_a_function_travels_without_its_file(tmp_path):
    file = tmp_path / "travelling.py"
    file.write_text("def half(x): return x / 2\ndef solve(task): return {'density': half(task.density)}")
    sent = pickle.dumps(ExternalScheme.of("travelling.py:solve", tmp_path))
    file.unlink()
    del sys.modules["travelling"]
    result = solve(constant(0.4), Collocation(nodes=1), cells=2, solver=pickle.loads(sent))
    np.testing.assert_allclose(result.density_mean[-1], 0.2)
