"""Every scheme tends to each kind of reference, in every column. Both use the same points of ξ."""

import numpy as np
import pytest
from helpers import riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Declined
from trafficuq.methods.exact.exact import exact_ensemble
from trafficuq.methods.problem import Problem
from trafficuq.methods.quantities import COLUMNS
from trafficuq.methods.schemes.registry import SCHEMES
from trafficuq.validation.references import at_final_time, spectral
from trafficuq.validation.references.estimate import distances

RING = load_case("ring").changed({"model.closure": "mixed"})
BREAKING = RING.changed({"model.gamma": 1, "initial.amplitude": 0.3, "road.final_time": 1.0})
TRIANGULAR = {"model.equilibrium": "triangular", "model.wave_speed": uniform(0.3, 0.5), "model.closure": "kinetic"}
SERIES = {"series": {"t": [0, 0.3, 0.6, 1], "density": [0.1, 0.4, 0.05, 0.3]}, "scale": uniform(0.9, 1.1)}
ENDS = {"road.boundary": "outflow", "road.upstream": SERIES, "road.downstream": {"density": 0.9}, "road.end": 0.8}
IN_UNITS = {
    "units": {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"},
    "road": {"end": 3, "upstream": {"density": 30}, "downstream": {"density": 120}},
    "model": {"free_speed": uniform(80, 110), "jam_density": uniform(110, 140)},
    "initial": {"shape": "sine", "mean": 60, "amplitude": 30},
}
STEEP = {"model.gamma": 3, "initial.sonic_density": uniform(0.4, 0.5)}
EXACT = {
    "lwr, a sine that breaks": ("lwr", BREAKING),
    "lwr, a sine on an open road": ("lwr", BREAKING.changed({"road.boundary": "outflow", "initial.waves": 1.3})),
    "lwr, a table": ("lwr", load_case("synthetic-profile")),
    "lwr, two jumps on a ring": ("lwr", load_case("shock").changed({"road.boundary": "periodic"})),
    "lwr, a jamiton's profile": ("lwr", load_case("jamiton").changed({"initial.sonic_density": uniform(0.3, 0.4)})),
    "lwr, triangular": ("lwr", BREAKING.changed(TRIANGULAR)),
    "lwr, both ends": ("lwr", BREAKING.changed(ENDS)),
    "lwr, triangular, both ends": ("lwr", BREAKING.changed(ENDS | TRIANGULAR)),
    "lwr, units, both ends": ("lwr", load_case(IN_UNITS)),
    "arz at equilibrium": ("arz", BREAKING.changed({"model.epsilon": 0.2})),
    "arz at equilibrium, both ends": ("arz", BREAKING.changed(ENDS)),
    "arz at equilibrium, triangular": ("arz", BREAKING.changed(TRIANGULAR)),
    "arz, uniform w relaxes": ("arz", riemann((0.9, 0.4), (0.3, 1.0), epsilon=uniform(0.1, 1), closure="mixed")),
    "arz, a jamiton": ("arz", load_case("jamiton").changed(STEEP | {"model.closure": "kinetic"})),
}
KINETIC = RING.changed(
    {"model.epsilon": 0.5, "model.equilibrium": "kinetic", "initial.mean": uniform(0.7, 0.8), "initial.amplitude": 0.05}
)
RELAXING = RING.changed({"model.epsilon": 0.2, "model.gamma": uniform(1.5, 2.5), "initial.velocity": 0.4})
SMOOTH = {
    "arz": ("arz", RING),
    "arz relaxes": ("arz", RELAXING),
    "arz, kinetic": ("arz", KINETIC),
    "bgk": ("bgk", RING),
    "bgk relaxes": ("bgk", KINETIC),
}


def check_orders(model, case, truth, order_of, floor=1e-12):
    xi, errors = np.random.default_rng(0).random((4, case.dimension)), {}
    grids = (50, 800) if model == "bgk" else (100, 1600)
    for cells in grids:
        plain = at_final_time(Problem(case, model, cells, w_nodes=9 if model == "bgk" else None))
        expected = plain.statistics(truth(plain, xi))
        for name in SCHEMES:
            try:
                problem = at_final_time(Problem(case, model, cells, name, w_nodes=plain.w_nodes))
            except Declined:
                continue
            errors.setdefault(name, []).append(distances(problem, problem.statistics(problem.simulate(xi)), expected))
    assert len(errors) == 3
    slow = {
        (name, column): (coarse[column][0], fine[column][0])
        for name, (coarse, fine) in errors.items()
        for column in COLUMNS
        if not fine[column][0]
        <= coarse[column][0] / (grids[1] / grids[0]) ** (0.9 * order_of(SCHEMES[name], column))
        + floor * (1e4 if column == "p_unstable" else 1)
    }
    assert not slow
    return errors


@pytest.mark.parametrize("name", EXACT)
def test_the_schemes_tend_to_the_exact_solution(name):
    """At order ½ at least. Every wave of the triangular diagram is a contact, and LLF nears ½ from below there."""
    check_orders(
        *EXACT[name], exact_ensemble, lambda scheme, _: 1 / 3 if scheme.order == 1 and "triangular" in name else 0.5
    )


@pytest.mark.parametrize("name", SMOOTH)
def test_the_schemes_tend_to_the_spectral_solution(name, monkeypatch):
    """A constant cell places a window's end only to within Δx, and BGK's rows have kinks."""
    monkeypatch.setitem(spectral._EFFORTS, "bgk", spectral._EFFORTS["bgk"]._replace(points=(256,), tolerance=1e-7))

    def order_of(scheme, column):
        return 0.5 if name.startswith("bgk") else 1 if column == "p_unstable" else scheme.order

    errors = check_orders(*SMOOTH[name], spectral.simulate, order_of, floor=1e-9)  # the reference's own error
    assert errors["muscl"][-1]["density_mean"] < 1e-4
