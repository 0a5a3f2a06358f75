"""A fixed workload that shares no code with the product. Times are kept as ratios to it."""

import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np


@numba.njit(nogil=True, error_model="numpy")
def _smooth(steps):
    old, new = np.linspace(1, 2, 400), np.linspace(1, 2, 400)
    for _ in range(steps):
        for i in range(398):
            new[i + 1] = (old[i] + old[i + 2] + 1) / (old[i + 1] + 1)
        old, new = new, old
    return old[200]


def calibration_seconds(threads):
    """The best of five, with the work shared out among `threads` as a solve's batches are."""
    _smooth(1)
    times = []
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(5):
            start = time.perf_counter()
            list(pool.map(_smooth, [20_000] * 8 * threads))
            times.append(time.perf_counter() - start)
    return min(times)
