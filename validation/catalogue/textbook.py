"""Deterministic ARZ solvers from the textbooks. They share nothing with the kernels.

A state has ρ and q along its first axis and the cells along its last. Realisations may lie in between. Each part of a
scheme is one method, so that a bug can replace it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...methods.arrays import Array
from ...methods.external.solver import Task

GHOSTS = 3
_EMPTY = 1e-12


@dataclass
class Textbook:
    """Finite volumes by the method of lines. With `finite-difference` fluxes the values are those at the centres."""

    task: Task
    flux: Literal["godunov", "lax-friedrichs", "rusanov", "hll", "roe", "central-upwind", "finite-difference"]
    reconstruction: Literal["constant", "minmod", "van leer", "weno5"] = "constant"
    source: Literal["lie", "strang", "unsplit"] = "strang"
    cfl: float = 0.45

    def solve(self) -> dict[str, Array]:
        u, time = self.initial(), 0.0
        while time < self.task.final_time:
            slow, fast = self.speeds(u)
            dt = self.last_step(self.cfl * self.task.dx / max(fast.max(), -slow.min()), time)
            u, time = self.step(u, dt), time + dt
        return self.output(u)

    def initial(self) -> Array:
        return np.array([self.task.density, self.task.q])

    def output(self, u: Array) -> dict[str, Array]:
        return {"density": u[0], "velocity": self.velocity(u)}

    def last_step(self, dt: float, time: float) -> float:
        return min(dt, self.task.final_time - time)

    def step(self, u: Array, dt: float) -> Array:
        if self.source == "unsplit" or np.isinf(self.task.epsilon).all():
            return self.transport(u, dt)
        if self.source == "lie":
            return self.relax(self.transport(u, dt), dt)
        return self.relax(self.transport(self.relax(u, dt / 2), dt), dt / 2)

    def transport(self, u: Array, dt: float) -> Array:
        """Euler's method, Heun's, or the third-order method of Shu and Osher, to suit the reconstruction."""
        self.grid_speed, stage = self.task.dx / dt, u
        for share in {"constant": (1,), "weno5": (1, 1 / 4, 2 / 3)}.get(self.reconstruction, (1, 1 / 2)):
            stage = (1 - share) * u + share * (stage + dt * self.rate(stage))
        return stage

    def rate(self, u: Array) -> Array:
        rate = -np.diff(self.fluxes(self.padded(u))) / self.task.dx
        if self.source == "unsplit":
            rate[1] += (self.settled(u[0]) - u[1]) / self.task.epsilon
        return rate

    def relax(self, u: Array, dt: float) -> Array:
        settled = self.settled(u[0])
        return np.array([u[0], settled + (u[1] - settled) * np.exp(-dt / self.task.epsilon)])

    def settled(self, rho: Array) -> Array:
        return rho * (1 - rho + self.hesitation(rho))

    def hesitation(self, rho: Array) -> Array:
        return np.maximum(rho, 0) ** self.task.gamma

    def velocity(self, u: Array) -> Array:
        return u[1] / np.maximum(u[0], _EMPTY) - self.hesitation(u[0])

    def speeds(self, u: Array) -> tuple[Array, Array]:
        v = self.velocity(u)
        return v - self.task.gamma * self.hesitation(u[0]), v

    def padded(self, u: Array) -> Array:
        mode = "wrap" if self.task.boundary == "periodic" else "clip"
        return u.take(np.arange(-GHOSTS, u.shape[-1] + GHOSTS), axis=-1, mode=mode)

    def from_left(self, u: Array) -> Array:
        """At each face of the road, the value that the padded cells on its left give."""
        far, near, own, after, beyond = (u[..., k : u.shape[-1] - 5 + k] for k in range(5))
        if self.reconstruction == "constant":
            return own
        if self.reconstruction == "weno5":
            return _weno5(far, near, own, after, beyond)
        return own + self.slope(own - near, after - own) / 2

    def from_right(self, u: Array) -> Array:
        return self.from_left(u[..., ::-1])[..., ::-1]

    def slope(self, back: Array, ahead: Array) -> Array:
        if self.reconstruction == "minmod":
            return np.clip(back, np.minimum(ahead, 0), np.maximum(ahead, 0))
        return (back * abs(ahead) + abs(back) * ahead) / (abs(back) + abs(ahead) + 1e-300)

    def fluxes(self, u: Array) -> Array:
        if self.flux == "finite-difference":
            physical, viscous = u * self.velocity(u), np.abs(self.speeds(u)).max() * u
            return (self.from_left(physical + viscous) + self.from_right(physical - viscous)) / 2
        left, right = self.from_left(u), self.from_right(u)
        if self.flux == "godunov":
            return self.godunov(left, right)
        (slow_l, v_l), (slow_r, v_r) = self.speeds(left), self.speeds(right)
        f_l, f_r = left * v_l, right * v_r
        if self.flux == "roe":
            return (f_l + f_r - self.roe_viscosity(left, right)) / 2
        low, high = np.minimum(np.minimum(slow_l, slow_r), 0), np.maximum(np.maximum(v_l, v_r), _EMPTY)
        if self.flux in ("rusanov", "lax-friedrichs"):
            fastest = np.maximum(-low, high) if self.flux == "rusanov" else self.grid_speed
            return (f_l + f_r - fastest * (right - left)) / 2
        jump = right - left
        if self.flux == "central-upwind":  # with the anti-diffusion of Kurganov and Lin
            middle = (high * right - low * left - (f_r - f_l)) / (high - low)
            jump = jump - np.clip(middle - left, np.minimum(right - middle, 0), np.maximum(right - middle, 0))
        return (high * f_l - low * f_r + low * high * jump) / (high - low)

    def godunov(self, left: Array, right: Array) -> Array:
        """The lesser of the left state's demand and the middle state's supply."""
        gamma, hesitation = self.task.gamma, self.hesitation(left[0])
        w = self.velocity(left) + hesitation
        demand = np.minimum(hesitation, w / (gamma + 1))
        supply = np.maximum(w - self.velocity(right), w / (gamma + 1))
        flow = np.minimum(demand ** (1 / gamma) * (w - demand), supply ** (1 / gamma) * (w - supply))
        return np.array([flow, w * flow])

    def roe_viscosity(self, left: Array, right: Array) -> Array:
        """|A| times the jump, with A at the mean state. Its eigenvectors are (1, w) and (1, w + γh)."""
        mean, jump = (left + right) / 2, right - left
        slow, fast = self.speeds(mean)
        w, gap = fast + self.hesitation(mean[0]), fast - slow
        contact = (jump[1] - w * jump[0]) / np.maximum(gap, _EMPTY)
        first = self.entropy_fix(slow, self.speeds(left)[0], self.speeds(right)[0]) * (jump[0] - contact)
        second = abs(fast) * contact
        return np.array([first + second, w * first + (w + gap) * second])

    def entropy_fix(self, speed: Array, left: Array, right: Array) -> Array:
        """That of Harten and Hyman."""
        return np.maximum(abs(speed), np.maximum(speed - left, right - speed))


def _weno5(a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    """Jiang and Shu's value at the right face of c."""
    values = (2 * a - 7 * b + 11 * c, -b + 5 * c + 2 * d, 2 * c + 5 * d - e)
    bends, slopes = (a - 2 * b + c, b - 2 * c + d, c - 2 * d + e), (a - 4 * b + 3 * c, b - d, 3 * c - 4 * d + e)
    weights = (
        np.array([0.1, 0.6, 0.3])[:, None, None] / (1e-6 + 13 / 12 * np.square(bends) + np.square(slopes) / 4) ** 2
    )
    return (weights * values).sum(axis=0) / (6 * weights.sum(axis=0))
