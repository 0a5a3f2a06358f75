"""The bugs that people make in the textbook solvers. Each class replaces one part of a right scheme."""

import numpy as np

from ...methods.arrays import Array
from .textbook import GHOSTS, Textbook


class FastWaves(Textbook):
    def fluxes(self, u: Array) -> Array:
        return 1.005 * super().fluxes(u)


class FixedGamma(Textbook):
    def hesitation(self, rho: Array) -> Array:
        return rho


class FlowIsQ(Textbook):
    def speeds(self, u: Array) -> tuple[Array, Array]:
        w = u[1] / u[0]
        return w, w


class SlowRelaxation(Textbook):
    def relax(self, u: Array, dt: float) -> Array:
        return super().relax(u, dt / 1.05)


class TwoWholeRelaxations(Textbook):
    def relax(self, u: Array, dt: float) -> Array:
        return super().relax(u, 2 * dt)


class SourceWithoutHesitation(Textbook):
    def settled(self, rho: Array) -> Array:
        return rho * (1 - rho)


class Advective(Textbook):
    """It upwinds v and w, which agrees with conserving ρ and q only until a shock forms."""

    def transport(self, u: Array, dt: float) -> Array:
        padded, inner = self.padded(u)[..., GHOSTS - 1 : 1 - GHOSTS], np.s_[..., 1:-1]
        slow, v = self.speeds(padded)
        w, ratio, slow = v + self.hesitation(padded[0]), dt / self.task.dx, slow[inner]
        speed = v[inner] - ratio * slow * np.where(slow > 0, np.diff(v)[..., :-1], np.diff(v)[..., 1:])
        w = w[inner] - ratio * v[inner] * np.diff(w)[..., :-1]
        rho = np.maximum(w - speed, 1e-9) ** (1 / self.task.gamma)
        return np.array([rho, rho * w])


class Leak(Textbook):
    def step(self, u: Array, dt: float) -> Array:
        return super().step(u, dt) * np.exp(-0.001 * dt)


class NoEntropyFix(Textbook):
    def entropy_fix(self, speed: Array, left: Array, right: Array) -> Array:
        return abs(speed)


class GhostsOffByOne(Textbook):
    def padded(self, u: Array) -> Array:
        if self.task.boundary != "periodic":
            return super().padded(u)
        return np.hstack([u[:, -GHOSTS - 1 : -1], u, u[:, 1 : GHOSTS + 1]])


class AlwaysOpen(Textbook):
    def padded(self, u: Array) -> Array:
        return np.pad(u, [(0, 0), (GHOSTS, GHOSTS)], "edge")


class AlwaysRing(Textbook):
    def padded(self, u: Array) -> Array:
        return np.pad(u, [(0, 0), (GHOSTS, GHOSTS)], "wrap")


class EmptyInflow(Textbook):
    def padded(self, u: Array) -> Array:
        padded = super().padded(u)
        padded[:, :GHOSTS] *= 1 if self.task.boundary == "periodic" else 1e-3
        return padded


class Overshoot(Textbook):
    def last_step(self, dt: float, time: float) -> float:
        return dt


class WritesFaces(Textbook):
    def output(self, u: Array) -> dict[str, Array]:
        return super().output(self.from_left(self.padded(u))[:, 1:])


class WritesGhost(Textbook):
    def output(self, u: Array) -> dict[str, Array]:
        return super().output(self.padded(u)[:, GHOSTS - 1 : -GHOSTS - 1])


class HalvedSlope(Textbook):
    def slope(self, back: Array, ahead: Array) -> Array:
        return super().slope(back, ahead) / 2


class EulerSteps(Textbook):
    def transport(self, u: Array, dt: float) -> Array:
        return u + dt * self.rate(u)


class TwiceAveraged(Textbook):
    """It averages its initial data over the cells, which they already are."""

    def initial(self) -> Array:
        u = super().initial()
        return u + np.diff(self.padded(u)[:, GHOSTS - 1 : 1 - GHOSTS], 2) / 24
