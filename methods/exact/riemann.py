"""Cell averages of the exact Riemann solution of ARZ without relaxation.

The solution is a shock or a fan, a middle state that may be vacuum, and a contact. It is integrated
piece by piece, so that a cell inside a constant state gets that state without cancellation.
"""

import math

import numpy as np

from ..arrays import Array
from ..models.compiling import entry_point, inline, inner


@inline
def _overlap(low: float, high: float, start: float, end: float) -> float:
    return max(min(high, end) - max(low, start), 0.0)


@inline
def _fan_mass(w: float, speed: float, gamma: float) -> float:
    """An antiderivative of ρ in x/t across the fan (γ + 1) ρ^γ = w − x/t."""
    hesitation = max(w - speed, 0.0) / (gamma + 1)
    return -gamma * hesitation * (hesitation if gamma == 1 else hesitation ** (1 / gamma))


@inner
def _cover(shares: Array, edges: Array, start: float, end: float) -> None:
    """Add to each cell's share the part of the cell that lies between `start` and `end`."""
    first, last = max(np.searchsorted(edges, start) - 1, 0), min(np.searchsorted(edges, end), len(shares)) - 1
    if end > start and last >= first:
        whole_cells = shares[first + 1 : last]
        for i in range(len(whole_cells)):
            whole_cells[i] += 1
        for i in range(first, last + 1, max(last - first, 1)):  # the cells at the two ends, which may be the same
            shares[i] += _overlap(edges[i], edges[i + 1], start, end) / (edges[i + 1] - edges[i])


@entry_point
def riemann_averages(problems: Array, times: Array, edges: Array, windows: Array, out: tuple) -> None:
    """Fill `out` = (density, velocity, zeroed shares) for rows (position, ρ_l, v_l, ρ_r, v_r, γ, V(0))."""
    density, velocity, shares = out
    for k in range(len(problems)):
        position, rho_l, v_l = problems[k, 0], problems[k, 1], problems[k, 2]
        rho_r, v_r, gamma = problems[k, 3], problems[k, 4], problems[k, 5]
        w = v_l + rho_l**gamma
        # An empty road has no speed of its own: it holds nobody back, and is pushed by nobody.
        contact = w if rho_r == 0 else v_r
        rho_m = max(w - contact, 0.0) ** (1 / gamma) if rho_l > 0 else 0.0
        if rho_l == 0:
            head = tail = contact
        elif rho_m > rho_l + 1e-9:
            head = tail = (rho_m * contact - rho_l * v_l) / (rho_m - rho_l)
        else:
            head = v_l - gamma * rho_l**gamma
            tail = max(w - (gamma + 1) * rho_m**gamma, head)
        v_l, v_r = v_l if rho_l > 0 else problems[k, 6], v_r if rho_r > 0 else problems[k, 6]
        for n in range(times.shape[1]):
            time = times[k, n]
            x_head, x_tail, x_contact = head * time, tail * time, contact * time
            for i in range(len(edges) - 1):
                low, high = edges[i] - position, edges[i + 1] - position
                if high <= x_head or low >= x_contact:  # most cells, which no wave has reached
                    density[k, n, i], velocity[k, n, i] = (rho_l, v_l) if high <= x_head else (rho_r, v_r)
                    continue
                left, right = _overlap(low, high, low, x_head), _overlap(low, high, x_contact, high)
                middle, fan = _overlap(low, high, x_tail, x_contact), _overlap(low, high, x_head, x_tail)
                mass = left * rho_l + middle * rho_m + right * rho_r
                speed = left * v_l + right * v_r
                if rho_m > 0:
                    speed += middle * contact
                elif middle > 0:  # v = x/t joins the two sides of a vacuum
                    speed += middle * (max(low, x_tail) + middle / 2) / time
                if fan > 0:
                    start, end = max(low, x_head) / time, min(high, x_tail) / time
                    mass += time * (_fan_mass(w, end, gamma) - _fan_mass(w, start, gamma))
                    speed += fan * (gamma * w + (start + end) / 2) / (gamma + 1)
                density[k, n, i], velocity[k, n, i] = mass / (high - low), speed / (high - low)
            for window in range(windows.shape[1]):
                row, least, most = (
                    shares[k, int(windows[k, window, 0]), n],
                    windows[k, window, 1],
                    windows[k, window, 2],
                )
                if least < rho_l < most:
                    _cover(row, edges, -math.inf, position + x_head)
                if rho_m < most and least < rho_l and least < most and x_tail > x_head:
                    start = max(head, w - (gamma + 1) * min(most, 2.0) ** gamma)
                    end = min(tail, w - (gamma + 1) * least**gamma)
                    _cover(row, edges, position + start * time, position + end * time)
                if least < rho_m < most:
                    _cover(row, edges, position + x_tail, position + x_contact)
                if least < rho_r < most:
                    _cover(row, edges, position + x_contact, math.inf)
