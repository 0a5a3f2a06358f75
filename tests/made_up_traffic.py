"""Fields that the product makes from known parameters: free flow, and two queues that grow back from the exit."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from trafficuq.cases import load_case
from trafficuq.methods.problem import Problem

UNITS = {"length": "m", "time": "s", "speed": "km/h", "density": "veh/km"}
TRUTH = {"epsilon": 20.0, "free_speed": 95.0, "jam_density": 135.0, "wave_speed": 17.0}


def case_with(**model):
    data = {"units": UNITS, "model": {"equilibrium": "triangular", **TRUTH, **model}}
    return load_case(data | {"initial": {"shape": "constant", "density": 10}})


def made_up(model="arz", queue=85.0, **parameters):
    """A table of 13 detectors on 1.2 km, every 10 s for 15 minutes."""
    t = np.arange(0, 901.0, 10)
    entering = 16 + 2.5 * np.sin(t / 70)
    leaving = 15 + queue * (np.exp(-(((t - 220) / 110) ** 4)) + 0.7 * np.exp(-(((t - 580) / 90) ** 4)))
    road = {"end": 1210, "final_time": 900, "downstream": {"series": {"t": t, "density": leaving}}}
    road["upstream"] = {"series": {"t": t, "density": entering}}
    case = case_with(**parameters).changed({"road": road, "initial.density": 16})
    problem = Problem(case, model, 121, "muscl", times=tuple(t))
    run = problem.simulate([[0.5]])
    times, places = np.meshgrid(t, problem.x[::10], indexing="ij")
    columns = (times, places, run.density[0, :, ::10], run.velocity[0, :, ::10])
    names = ("t (s)", "x (m)", "density (veh/km)", "speed (km/h)")
    return pd.DataFrame({name: column.ravel() for name, column in zip(names, columns, strict=True)})


def with_noise(table, seed, size=2.0, memory=0.0):
    """`memory` is the correlation of the noise between neighbours, in time and along the road."""
    noise = np.random.default_rng(seed).normal(size=(2, len(table) // 13 + 50, 13 + 50))
    for axis in (1, 2):
        noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=axis)
    noisy = table.copy()
    noisy.iloc[:, 2:] = np.maximum(table.iloc[:, 2:] + size * noise[:, 50:, 50:].reshape(2, -1).T, 0.1)
    return noisy
