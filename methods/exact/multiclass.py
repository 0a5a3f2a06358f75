"""Cell averages of the exact Riemann solution of BGK with h = ρ and no relaxation. docs/references.md derives it.

The cars of each w are a class of the multi-class LWR model, whose Riemann invariants m are the eigenvalues of
diag(w) − √ρ √ρᵀ. Wave k changes the k-th alone, and the density by as much the other way.
"""

import math

import numpy as np

from ..arrays import ROUND_OFF, Array
from ..models.compiling import entry_point, inner

# The eigenvalues are good to a few units in the last place, so a weaker wave or a thinner state is round-off.
_NO_WAVE = 1e-14


def waves_between(masses: Array, w: Array) -> Array:
    """From each side's classes, (realisation, side, class), the (realisation, 3, wave) of strength, head and tail.

    The strength is the rise in density. The head and the tail are speeds, and are equal for a shock.
    """
    size, _, classes = masses.shape
    roots = np.sqrt(masses[:, None] * np.eye(2)[..., None]).reshape(size, 2, 2 * classes)
    every_w = w.reshape(size, 1, 2 * classes)
    matrices = every_w[..., None] * np.eye(2 * classes) - roots[..., None] * roots[..., None, :]
    left, right = np.linalg.eigvalsh(matrices).swapaxes(0, 1)
    strength = left - right
    # The k-th characteristic speed is m_k − ρ, and a shock takes the mean of those on its two sides.
    behind = masses[:, 0].sum(axis=1, keepdims=True) + np.cumsum(strength, axis=1) - strength
    head, tail = left - behind, right - (behind + strength)
    shock = (head + tail) / 2
    return np.stack([strength, np.minimum(head, shock), np.maximum(tail, shock)], axis=1)


@inner
def _add_piece(out: tuple, edges: Array, span: tuple, rho: tuple, speed: tuple, windows: Array) -> None:
    """Between the places `span`, ρ runs linearly through `rho`, and v − `speed[2]`/ρ through the first two `speed`."""
    (density, velocity, shares), (start, end) = out, span
    if end <= max(start, edges[0]):
        return
    dx = (edges[-1] - edges[0]) / len(density)
    for i in range(int(min(max((start - edges[0]) / dx - 1, 0), len(density))), len(density)):
        if edges[i] >= end:
            break
        low, high = max(edges[i], start), min(edges[i + 1], end)
        if high <= low:
            continue
        part = (high - low) / (edges[i + 1] - edges[i])
        near, far = (low - start) / (end - start), (high - start) / (end - start)
        most, least = rho[0] + near * (rho[1] - rho[0]), rho[0] + far * (rho[1] - rho[0])  # a fan thins the traffic
        density[i] += part * (most + least) / 2
        velocity[i] += part * (speed[0] + (near + far) / 2 * (speed[1] - speed[0]))
        if speed[2] != 0 and least > 0:
            rise = (most - least) / least
            velocity[i] += part * speed[2] / least * (math.log1p(rise) / rise if rise > 0 else 1.0)
        for j in range(len(windows)):
            if most > windows[j, 1] and least < windows[j, 2]:
                inside = min(most, windows[j, 2]) - max(least, windows[j, 1])
                shares[int(windows[j, 0]), i] += part * (inside / (most - least) if most > least else 1.0)


@entry_point
def multiclass_averages(sides: Array, waves: Array, times: Array, edges: Array, windows: Array, out: tuple) -> None:
    """Add to the zeros `out` = (density, velocity, shares) for rows (position, ρ_l, v_l, ρ_r, v_r, V(0)) of `sides`.

    The flow follows from wave to wave, since it changes by x/t times the change in density.
    """
    for k in range(len(sides)):
        position, rho_l, v_l, rho_r, v_r = sides[k, 0], sides[k, 1], sides[k, 2], sides[k, 3], sides[k, 4]
        for n in range(times.shape[1]):
            own, time = (out[0][k, n], out[1][k, n], out[2][k, :, n]), times[k, n]
            rho, v, last, start = rho_l, v_l if rho_l > 0 else sides[k, 5], -math.inf, min(edges[0], position)
            for wave in range(waves.shape[2]):
                strength, head, tail = waves[k, 0, wave], waves[k, 1, wave], waves[k, 2, wave]
                if abs(strength) < _NO_WAVE:
                    continue
                # Where classes coincide, one wave comes in two parts, and no state lies between them.
                head = head if head > last + ROUND_OFF else last
                tail, end = max(tail, head), position + head * time
                is_opened = rho == 0 and rho_l > 0  # v = x/t joins the two sides of a vacuum
                speeds = (last, head, 0.0) if is_opened else (v, v, 0.0)
                _add_piece(own, edges, (start, end), (rho, rho), speeds, windows[k])
                after = rho + strength if rho + strength > _NO_WAVE else 0.0
                start, last = position + tail * time, tail
                if strength < 0:
                    speeds = (head + rho, tail + after, rho * (v - head - rho))
                    _add_piece(own, edges, (end, start), (rho, after), speeds, windows[k])
                rho, v = after, (rho * v + strength * (head + tail) / 2) / after if after > 0 else sides[k, 5]
            v = v_r if rho_r > 0 else sides[k, 5]
            _add_piece(own, edges, (start, edges[-1]), (rho_r, rho_r), (v, v, 0.0), windows[k])
