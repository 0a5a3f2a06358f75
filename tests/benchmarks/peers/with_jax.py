"""JAX in float64, with the whole time loop under `jit`."""

import jax
import jax.numpy as jnp

from .common import CFL, TIMES

jax.config.update("jax_enable_x64", True)


@jax.jit
def arz(density, momentum):
    dx = 2 / density.shape[1]

    def step(state):
        rho, q, t, target = state
        rho_g, q_g = (jnp.concatenate([u[:, -1:], u, u[:, :1]], axis=1) for u in (rho, q))
        v = q_g / rho_g - rho_g
        bound = jnp.maximum(v, rho_g - v)
        dt = jnp.minimum(CFL * dx / bound.max(axis=1, keepdims=True), target - t)
        alpha = jnp.maximum(bound[:, :-1], bound[:, 1:])
        forward, backward = v[:, :-1] + alpha, v[:, 1:] - alpha
        mass, push = (jnp.diff(forward * u[:, :-1] + backward * u[:, 1:], axis=1) for u in (rho_g, q_g))
        return rho - dt / (2 * dx) * mass, q - dt / (2 * dx) * push, t + dt, target

    states, t = [(density, momentum)], jnp.zeros((len(density), 1))
    for target in TIMES:
        rho, q, t, _ = jax.lax.while_loop(lambda s: s[2].min() < s[3] - 1e-12, step, (*states[-1], t, target))
        states.append((rho, q))
    rho, q = (jnp.stack(each, axis=1) for each in zip(*states, strict=True))
    return rho, q / rho - rho
