"""Each realisation is solved in its own scales. The twin of a case in units is the same case in fractions."""

import numpy as np
import pytest
from helpers import uniform
from trafficuq.cases import load_case
from trafficuq.methods.problem import Problem

UNITS = {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"}


def road(speed, jam, equilibrium, has_ends, scaled=None):
    """In units, or with `scaled` = (free speed, jam density) as fractions of those."""
    per_speed, per_density = scaled or (1, 1)
    per_time = 60 / per_speed if scaled else 1

    def state(density, velocity):
        return {"density": density / per_density, "velocity": velocity / per_speed}

    model = {"equilibrium": equilibrium, "epsilon": 0.4 / per_time}
    model |= {"wave_speed": 20 / per_speed} if equilibrium == "triangular" else {}
    ends = {"upstream": state(30, 70), "downstream": {"density": 95 / per_density}} if has_ends else {}
    case = {
        "road": {"end": 5, "final_time": 4 / per_time, **ends},
        "model": model | ({} if scaled else {"free_speed": speed, "jam_density": jam}),
        "initial": {"shape": "riemann", "position": 2.2, "left": state(20, 80), "right": state(80, 15)},
    }
    return load_case(case | ({} if scaled else {"units": UNITS}))


@pytest.mark.parametrize("equilibrium", ["greenshields", "triangular"])
@pytest.mark.parametrize(
    ("model", "scheme", "has_ends"),
    [
        *((model, scheme, True) for model in ("arz", "lwr") for scheme in ("llf", "muscl")),
        ("arz", "lagrangian", False),
        ("lwr", "lagrangian", False),
    ],
)
def test_each_realisation_is_its_scaled_twin(model, scheme, has_ends, equilibrium):
    case, xi = road(uniform(90, 120), uniform(110, 140), equilibrium, has_ends), np.array([[0.1, 0.9], [0.8, 0.3]])
    problem, values = Problem(case, model, 50, scheme), case.values(xi)
    found = problem.simulate(xi)
    for k, (speed, jam) in enumerate(zip(values["free_speed"], values["jam_density"], strict=True)):
        scaled = Problem(road(None, None, equilibrium, has_ends, (float(speed), float(jam))), model, 50, scheme)
        twin = scaled.simulate([[0.5]])
        np.testing.assert_allclose(found.density[k] / jam, twin.density[0], atol=1e-11)
        np.testing.assert_allclose(found.velocity[k] / speed, twin.velocity[0], atol=1e-11)
        np.testing.assert_allclose(found.shares[k, :3], scaled.statistics(twin)["p_unstable_by_closure"], atol=1e-6)


def test_bgk_and_its_risk_in_units():
    found, twin = (
        Problem(case, "bgk", 30)
        for case in (road(100, 120, "greenshields", False, each) for each in (None, (100, 120)))
    )
    found, twin = (problem.statistics(problem.simulate([[0.5]])) for problem in (found, twin))
    for name, scale in (("density_mean", 120), ("velocity_mean", 100), ("p_unstable_by_closure", 1)):
        np.testing.assert_allclose(found[name] / scale, twin[name], atol=1e-11)
    assert twin["p_unstable_by_closure"].any()
