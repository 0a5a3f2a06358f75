"""Textbook solvers with the habits of published ones: a ring alone, whole steps, guards, or a diagram of their own."""

import numpy as np

from ...methods.arrays import Array
from ...methods.external.solver import Task
from .textbook import Textbook


class OnlyRing(Textbook):
    def initial(self) -> Array:
        if self.task.boundary != "periodic":
            raise NotImplementedError
        return super().initial()


class FixedStepOnRing(OnlyRing):
    def speeds(self, u: Array) -> tuple[Array, Array]:
        return -np.ones_like(u[0]), np.ones_like(u[0])


class CentralOnRing(FixedStepOnRing):
    def fluxes(self, u: Array) -> Array:
        physical = u * self.velocity(u)
        return (self.from_left(physical) + self.from_right(physical)) / 2


class LaxWendroffOnRing(FixedStepOnRing):
    """In Richtmyer's two steps."""

    def fluxes(self, u: Array) -> Array:
        physical = u * self.velocity(u)
        change = (self.from_right(physical) - self.from_left(physical)) / self.grid_speed
        middle = (self.from_left(u) + self.from_right(u) - change) / 2
        return middle * self.velocity(middle)


class FrozenCell(OnlyRing):
    def step(self, u: Array, dt: float) -> Array:
        return np.hstack([u[:, :1], super().step(u, dt)[:, 1:]])


class WholeSteps(Textbook):
    def solve(self) -> dict[str, Array]:
        u, dt = self.initial(), self.task.dx / 2.13
        for _ in range(steps := int(self.task.final_time / dt)):
            u = self.step(u, dt)
        return self.output(u) | {"time": np.array(steps * dt)}


class Guarded(Textbook):
    def velocity(self, u: Array) -> Array:
        return u[1] / (u[0] + 1e-5) - self.hesitation(u[0] + 1e-5)


class UnsetGhost(Textbook):
    def padded(self, u: Array) -> Array:
        padded = super().padded(u)
        padded[:, 2] = np.nan
        return padded


def cell_transmission(task: Task) -> dict[str, Array]:
    """Daganzo's (1994), with waves in a queue at a third of the free speed."""
    rho, steps = task.density, int(np.ceil(task.final_time / task.dx / 0.9))
    for _ in range(steps):
        padded = np.pad(rho, 1, "wrap" if task.boundary == "periodic" else "edge")
        flows = np.minimum(np.minimum(padded[:-1], 1 / 4), (1 - padded[1:]) / 3)
        rho = rho - np.diff(flows) * task.final_time / steps / task.dx
    return {"density": rho}
