"""Vectorised NumPy, in blocks that fit the cache, on contiguous arrays and without temporaries."""

import numpy as np

from .common import CFL, TIMES


def _with_ghosts(values):
    """Cells on the first axis, so that shifted views stay contiguous."""
    return np.ascontiguousarray(np.concatenate([values[-1:], values, values[:1]]))


def _update(u, forward, backward, half_ratio, flux, spare):
    np.multiply(forward, u[:-1], out=flux)
    flux += np.multiply(backward, u[1:], out=spare)
    change = np.subtract(flux[1:], flux[:-1], out=spare[1:])
    change *= half_ratio
    u[1:-1] -= change
    u[0], u[-1] = u[-2], u[1]


def arz(density, momentum):
    rho, q = _with_ghosts(density.T), _with_ghosts(momentum.T)
    dx, t = 2 / density.shape[1], np.zeros(len(density))
    v, bound, other = np.empty((3, *rho.shape))
    alpha, forward, backward, flux = np.empty((4, *rho[1:].shape))
    outputs = [(density, momentum / density - density)]
    for target in TIMES:
        while t.min() < target - 1e-12:
            np.divide(q, rho, out=v)
            v -= rho
            # v − ρ ≤ v, so this is the larger modulus of the two.
            np.maximum(v, np.subtract(rho, v, out=other), out=bound)
            dt = np.minimum(CFL * dx / bound.max(axis=0), target - t)
            np.maximum(bound[:-1], bound[1:], out=alpha)
            np.add(v[:-1], alpha, out=forward)
            np.subtract(v[1:], alpha, out=backward)
            for u in (rho, q):
                _update(u, forward, backward, dt / (2 * dx), flux, alpha)
            t += dt
        outputs.append((rho[1:-1].T.copy(), (q / rho - rho)[1:-1].T))
    return np.array(outputs).transpose(1, 2, 0, 3)


def bgk(density, momentum, w, epsilon):
    """Greenshields' equilibrium with γ = 1. g is (cell, sample, node in w)."""
    samples, cells = density.shape
    dx, t = 2 / cells, np.zeros(samples)
    g = np.zeros((cells + 2, samples, len(w)))
    starts = np.arange(0, g.size, len(w)).reshape(cells + 2, samples)
    forward, backward, flux, spare = np.empty((4, *g[1:].shape))
    ones = np.ones(len(w))

    def deposit(mass, at):
        node, upper = np.divmod((at - w[0]) / (w[1] - w[0]), 1)
        index = starts + node.astype(int)
        g.ravel()[index] += mass * (1 - upper)
        g.ravel()[index + 1] += mass * upper

    def moments():
        rho = g[1:-1] @ ones
        return rho.T, (g[1:-1] @ w / rho - rho).T

    deposit(_with_ghosts(density.T), _with_ghosts((momentum / density).T))
    outputs, rho = [moments()], g @ ones
    for target in TIMES:
        while t.min() < target - 1e-12:
            bound = np.maximum(np.abs(w[0] - 2 * rho), np.abs(w[-1] - rho))
            # Relaxation may bring the speed up to V(0.2) within a step.
            dt = np.minimum(CFL * dx / np.maximum(bound.max(axis=0), 0.8), target - t)
            alpha = np.maximum(bound[:-1], bound[1:])
            np.add(w, (alpha - rho[:-1])[..., None], out=forward)
            np.add(w, (-alpha - rho[1:])[..., None], out=backward)
            _update(g, forward, backward, (dt / (2 * dx))[:, None], flux, spare)
            rho, gain = g @ ones, -np.expm1(-dt / epsilon)
            g *= (1 - gain)[:, None]
            deposit(gain * rho, (1 - rho) + rho)
            t += dt
        outputs.append(moments())
    return np.array(outputs).transpose(1, 2, 0, 3)
