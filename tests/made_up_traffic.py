"""Fields from known parameters: free flow, and queues that grow back from the exit."""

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


def made_up(model="arz", queue=85.0, entering_speed=None, **parameters):
    """A table of 13 detectors on 1.2 km, every 10 s for 15 minutes."""
    t = np.arange(0, 901.0, 10)
    entering = 16 + 2.5 * np.sin(t / 70)
    leaving = 15 + queue * (np.exp(-(((t - 220) / 110) ** 4)) + 0.7 * np.exp(-(((t - 580) / 90) ** 4)))
    road = {"end": 1210, "final_time": 900, "downstream": {"series": {"t": t, "density": leaving}}}
    road["upstream"] = {"series": {"t": t, "density": entering}}
    if entering_speed:
        road["upstream"]["series"]["velocity"] = entering_speed + 5 * np.sin(t / 45)
    case = case_with(**parameters).changed({"road": road, "initial.density": 16})
    problem = Problem(case, model, 121, "muscl", times=tuple(t))
    run = problem.simulate([[0.5]])
    times, places = np.meshgrid(t, problem.x[::10], indexing="ij")
    columns = (times, places, run.density[0, :, ::10], run.velocity[0, :, ::10])
    names = ("t (s)", "x (m)", "density (veh/km)", "speed (km/h)")
    return pd.DataFrame({name: column.ravel() for name, column in zip(names, columns, strict=True)})


def from_cell_transmission(seed, drop=0.45):
    """An hour of 30 s averages with 2% noise, from uneven detectors on 3 miles. It owes nothing to the product.

    The road has 67 mph, 190 veh/mi and waves of 12.5 mph. For a while its exit loses the share `drop` of its capacity.
    """
    random, free, jam, wave, steps = np.random.default_rng(seed), 67, 190, 12.5, 40
    capacity, dt = jam * free * wave / (free + wave), 30 / 3600 / steps
    t, dx = np.arange(120 * steps) * dt, free * dt
    platoons, exits = (np.interp(t, np.linspace(0, 1, count), random.normal(size=count)) for count in (60, 18))
    demand = capacity * (0.55 + 0.25 * np.sin(np.pi * t) ** 2 + 0.06 * platoons)
    supply = capacity * (1 - drop * (1 + 0.2 * exits) * (np.abs(t - 0.42) < 0.17))
    density, cells, states = np.full(230, demand[0] / free), np.array([2, 35, 51, 88, 120, 139, 171, 190, 217]), []
    for entering, leaving in zip(demand, supply, strict=True):
        flow = np.minimum(np.append(entering, free * density), np.append(wave * (jam - density), leaving)).clip(
            0, capacity
        )
        states.append([density[cells], (flow[cells] + flow[cells + 1]) / 2])
        density = density - dt / dx * np.diff(flow)
    density, flow = np.reshape(states, (120, steps, 2, -1)).mean(axis=1).transpose(1, 0, 2).reshape(2, -1)
    times, places = np.meshgrid(np.arange(120) / 2, 21 + cells * dx, indexing="ij")
    density, speed = np.array([density, flow / density]) * random.normal(1, 0.02, (2, len(flow)))
    columns = {"Time (min)": times.ravel(), "Milepost": places.ravel()}
    return pd.DataFrame(columns | {"Flow (veh/h)": density * speed, "Speed (mph)": speed})


def with_noise(table, seed, size=2.0, memory=0.0):
    """`memory` is the correlation of the noise between neighbours, in time and along the road."""
    noise = np.random.default_rng(seed).normal(size=(2, len(table) // 13 + 50, 13 + 50))
    for axis in (1, 2):
        noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=axis)
    noisy = table.copy()
    noisy.iloc[:, 2:] = np.maximum(table.iloc[:, 2:] + size * noise[:, 50:, 50:].reshape(2, -1).T, 0.1)
    return noisy
