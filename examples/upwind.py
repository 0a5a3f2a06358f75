"""A solver of one's own for the case `rarefaction`, which knows nothing of trafficuq and writes CSV.

    python upwind.py CELLS FILE [SLIP]

SLIP is a planted fault: the fraction by which every flux is too large.
"""

import sys

import numpy as np

cells, file, slip = int(sys.argv[1]), sys.argv[2], float(sys.argv[3]) if len(sys.argv) > 3 else 0.0
x = (np.arange(cells) + 0.5) * 2 / cells
xi = (np.arange(64)[:, None] + 0.5) / 64  # one realisation in each row

rho = np.where(x < 1, 0.55 + 0.3 * xi, 0.2)
q = rho * (np.where(x < 1, 0.2, 0.7) + rho)
steps = cells // 2  # to t = 1, at Δt = Δx
for _ in range(steps):
    left, right = np.r_[0, :cells], np.r_[:cells, cells - 1]
    w = q / rho
    middle = np.maximum(w[:, left] - (w - rho)[:, right], 0)
    demand, supply = np.minimum(rho, w / 2)[:, left], np.maximum(middle, w[:, left] / 2)
    flow = (1 + slip) * np.minimum(demand * (w[:, left] - demand), supply * (w[:, left] - supply))
    rho, q = rho - np.diff(flow) * cells / (2 * steps), q - np.diff(flow * w[:, left]) * cells / (2 * steps)

columns = {
    "x": x,
    "density_mean": rho.mean(axis=0),
    "density_std": rho.std(axis=0),
    "velocity_mean": (q / rho - rho).mean(axis=0),
}
np.savetxt(file, np.transpose(list(columns.values())), delimiter=",", header=",".join(columns), comments="")
