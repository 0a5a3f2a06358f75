"""Ordinary cases on which an accuracy of 1e-3 is hard to reach by a scheme on a fixed grid, as (model, case)."""

from trafficuq.cases import load_case
from trafficuq.methods import Exact, solve


def uniform(low, high):
    return {"uniform": [low, high]}


def state(density, velocity):
    return {"density": density, "velocity": velocity}


def jump(left, right, position=1.0, **model):
    return load_case(
        {"model": model, "initial": {"shape": "riemann", "position": position, "left": left, "right": right}}
    )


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
_ENTERING, _ON_ROAD, _AHEAD = state(uniform(0.2, 0.4), 0.5), state(0.5, 0.4), state(0.7, 0.1)
PRESCRIBED_STATES = {
    "road": {"upstream": _ENTERING, "downstream": _AHEAD},
    "model": {"gamma": 2},
    "initial": {"shape": "constant", **_ON_ROAD},
}
_BEHIND, _IN_FRONT = state(uniform(0.4, 0.8), uniform(0.1, 0.4)), state(uniform(0.1, 0.5), uniform(0.2, 0.7))

HARD_CASES = {
    "bgk-shock": ("bgk", load_case("shock")),
    "bgk-rarefaction": ("bgk", load_case("rarefaction")),
    "queue-in-units": ("arz", load_case(QUEUE)),
    "incident": ("arz", load_case(INCIDENT)),
    "random-gamma": ("arz", jump(state(0.8, 0.1), state(0.3, uniform(0.3, 0.8)), gamma=uniform(1, 3), closure="arz")),
    "five-inputs": ("arz", jump(_BEHIND, _IN_FRONT, uniform(0.8, 1.2), gamma=1.5)),
    "prescribed-states": ("arz", load_case(PRESCRIBED_STATES)),
}


def exact_prescribed_states(samples, cells):
    """A Riemann problem at each end. Their waves stay in their own halves of the road."""
    start, end = (
        solve(jump(left, right, position, gamma=2), Exact(samples=samples), cells=cells)
        for left, right, position in ((_ENTERING, _ON_ROAD, 0.0), (_ON_ROAD, _AHEAD, 2.0))
    )
    return start.where(start.x < 1, end)
