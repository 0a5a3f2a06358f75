"""A user's second-order solver for ARZ with γ = 2, in NumPy, and the slips that such solvers have."""

import numpy as np
import pandas as pd


def minmod(a, b):
    return np.where(a * b > 0, np.where(abs(a) < abs(b), a, b), 0)


def central(a, b):
    return (a + b) / 2


def write_ring(file, cells, means, gamma=2, limiter=central, slip=None, amplitude=0.08, final_time=1.0):
    """The mean density at the final time on the ring [0, 2], from a sine about each of `means`."""
    dx, means = 2 / cells, np.asarray(means)[:, None, None]
    x = (np.arange(cells) + 0.5 + 0.5 * (slip == "half a cell")) * dx
    rho = means + amplitude * np.sin(np.pi * (x + dx / 12**0.5 * np.array([[-1], [1]])))
    u = np.stack([rho, rho * (1 - rho + rho**gamma)]).mean(axis=2)
    ghosts = np.r_[-2:0, :cells, :2] if slip != "ghost cells" else np.r_[-3:-1, :cells, 1:3]

    def rate(u):
        u = u[..., ghosts]
        slopes = limiter(np.diff(u)[..., :-1], np.diff(u)[..., 1:]) / 2
        sides = np.stack([(u[..., 1:-1] + slopes)[..., :-1], (u[..., 1:-1] - slopes)[..., 1:]], axis=1)
        h = sides[0] ** gamma
        v = sides[1] / sides[0] - h
        speed = np.maximum(abs(v), abs(v - gamma * h)).max(axis=0)
        return -np.diff((v * sides).mean(axis=1) - speed * (sides[:, 1] - sides[:, 0]) / 2) / dx

    steps = cells
    for _ in range(round(steps * final_time) + (slip == "late")):
        u = (u + (first := u + rate(u) / steps) + rate(first) / steps) / 2
    pd.DataFrame({"x": (np.arange(cells) + 0.5) * dx, "density_mean": u[0].mean(axis=0)}).to_csv(file, index=False)
    return file
