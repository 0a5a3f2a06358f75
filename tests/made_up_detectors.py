"""A few minutes of free flow at a few detectors, to be written down in many ways."""

import numpy as np
import pandas as pd

T, X, FLOW, SPEED = "t (s)", "x (km)", "flow (veh/h)", "speed (km/h)"


def free_flow(times, places, interval=60):
    random = np.random.default_rng(0)
    t, x = (each.ravel() for each in np.meshgrid(interval * np.arange(times), np.arange(places) / 2, indexing="ij"))
    return pd.DataFrame(
        {T: t, X: x, FLOW: random.integers(1400, 1700, t.size), SPEED: random.normal(100, 2, t.size).round(1)}
    )


CLEAN = free_flow(12, 4)


def stamped(start="2024-05-14 23:55"):
    return pd.Timestamp(start) + pd.to_timedelta(CLEAN[T], "s")


def assert_clean(field, interval=60):
    found = [
        np.repeat(field.t, 4) * 60 / interval,
        np.tile(field.x, 12),
        field.density * field.velocity,
        field.velocity,
    ]
    np.testing.assert_allclose([each.ravel() for each in found], CLEAN.to_numpy().T, atol=1e-9)
