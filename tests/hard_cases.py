"""Ordinary cases on which an accuracy of 1e-3 is hard to reach by a scheme on a fixed grid, as (model, case)."""

from helpers import constant, riemann, uniform
from trafficuq.cases import load_case
from trafficuq.methods import Exact, solve

_UNITS = {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"}
_TRIANGULAR = {"equilibrium": "triangular", "free_speed": 100, "wave_speed": 20}

QUEUE = {
    "units": _UNITS,
    "road": {
        "end": 5,
        "final_time": 10,
        "upstream": {"density": 20, "scale": uniform(0.95, 1.05)},
        "downstream": {"density": 90},
    },
    "model": _TRIANGULAR | {"jam_density": uniform(110, 140), "epsilon": 0.4},
    "initial": {"shape": "constant", "density": 20},
}
INCIDENT = {
    "units": _UNITS,
    "road": {
        "end": 8,
        "final_time": 30,
        "upstream": {"series": {"t": [0, 8, 15, 22, 30], "density": [10, 19, 21, 14, 9]}, "scale": uniform(0.9, 1.05)},
        "downstream": {"series": {"t": [0, 5, 5.5, 15, 15.5, 30], "density": [10, 10, 90, 90, 10, 10]}},
    },
    "model": _TRIANGULAR | {"jam_density": 140},
    "initial": {"shape": "constant", "density": 10},
}
_ENTERING, _ON_ROAD, _AHEAD = (uniform(0.2, 0.4), 0.5), (0.5, 0.4), (0.7, 0.1)
PRESCRIBED_STATES = constant(*_ON_ROAD, gamma=2).changed(
    {
        "road.upstream": {"density": _ENTERING[0], "velocity": _ENTERING[1]},
        "road.downstream": {"density": _AHEAD[0], "velocity": _AHEAD[1]},
    }
)

HARD_CASES = {
    "bgk-shock": ("bgk", load_case("shock")),
    "bgk-rarefaction": ("bgk", load_case("rarefaction")),
    "queue-in-units": ("arz", load_case(QUEUE)),
    "incident": ("arz", load_case(INCIDENT)),
    "random-gamma": ("arz", riemann((0.8, 0.1), (0.3, uniform(0.3, 0.8)), gamma=uniform(1, 3), closure="arz")),
    "five-inputs": (
        "arz",
        riemann(
            (uniform(0.4, 0.8), uniform(0.1, 0.4)), (uniform(0.1, 0.5), uniform(0.2, 0.7)), uniform(0.8, 1.2), gamma=1.5
        ),
    ),
    "prescribed-states": ("arz", PRESCRIBED_STATES),
}


def exact_prescribed_states(samples, cells):
    """A Riemann problem at each end. Their waves stay in their own halves of the road."""
    start, end = (
        solve(riemann(left, right, position, gamma=2), Exact(samples=samples), cells=cells)
        for left, right, position in ((_ENTERING, _ON_ROAD, 0.0), (_ON_ROAD, _AHEAD, 2.0))
    )
    return start.where(start.x < 1, end)
