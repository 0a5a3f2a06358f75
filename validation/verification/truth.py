"""The initial data and the true solution of each test: exact for a jump, and pseudo-spectral for a sine."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import xarray as xr

from ...cases import Case
from ...methods import Declined
from ...methods.arrays import Array, Fields
from ...methods.exact.exact import exact_ensemble
from ...methods.exact.scaled import Scaled
from ...methods.problem import Problem
from ..findings import EXACT, INDEPENDENT
from ..references import Reference
from ..references.fourier import march
from .battery import Trial

# The faults that a pass on smooth data rules out, as shares of every wave speed and of ε.
SPEED_FAULT, EPSILON_FAULT = 0.005, 0.05
# With these the pseudo-spectral solutions agree with the exact ones, where there are any, to 1e-10.
_POINTS, _TOLERANCE = 256, 1e-11
_XI = np.full((1, 1), 0.5)


@dataclass(frozen=True)
class Truth:
    """The true solution of one test on one grid. Its velocity is q/ρ − h(ρ) of the cell averages."""

    trial: Trial
    cells: int
    points: bool = False

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.trial.case, cells=self.cells, times=(self.trial.case.road.final_time,))

    @property
    def reference(self) -> Reference:
        """The final state as the judge reads it: as the statistics of one realisation, without an error."""
        density, velocity = self.final["density"], self.final["velocity"]
        columns = {
            "density_mean": density,
            "density_q025": density,
            "density_std": 0 * density,
            "velocity_mean": velocity,
        }
        result = xr.Dataset({name: (("t", "x"), values[None]) for name, values in columns.items()})
        result = result.assign({f"{name}_error": ("t", [0.0]) for name in columns})
        return Reference(result, {}, INDEPENDENT if self.trial.is_smooth else EXACT, "the true solution")

    @property
    def initial(self) -> Fields:
        return self._at(0)

    @cached_property
    def final(self) -> Fields:
        return self._at(-1)

    def at_time(self, time: float | None) -> "Truth":
        """For a solver that says that it has reached another time than the final one."""
        case = self.trial.case.changed({"road.final_time": time}) if time else self.trial.case
        return replace(self, trial=replace(self.trial, case=case)) if time else self

    def slope_in(self, variable: str, quantity: str) -> Array:
        """The derivative of a smooth solution in "x", "t" or "log ε"."""
        case, final = self.trial.case, self.final[quantity]
        if variable == "x":
            return (np.roll(final, -1) - np.roll(final, 1)) * self.cells / (2 * case.road.length)
        if variable == "t":
            return (final - self._at(1)[quantity]) / (SPEED_FAULT * case.road.final_time)
        slower = case.changed({"model.epsilon": case.model.epsilon * (1 + EPSILON_FAULT)})  # type: ignore[operator]
        return (self._smooth(slower, -1)[quantity] - final) / EPSILON_FAULT

    def _at(self, when: int) -> Fields:
        case = self.trial.case
        if self.trial.is_smooth:
            return self._smooth(case, when)
        rho, v = _two_jumps(case, self.cells)[:, when] if self.trial.is_ring else _one_jump(case, self.cells)[:, when]
        return {"density": rho, "velocity": v, "q": rho * (v + self.problem.equilibrium.hesitation(rho))}

    def _smooth(self, case: Case, when: int) -> Fields:
        modes = _modes(case)[:, when, : _POINTS // 2]  # type: ignore[arg-type]
        phases = np.arange(modes.shape[-1]) / self.cells
        modes = modes * np.exp(1j * np.pi * phases) * (1 if self.points else np.sinc(phases))
        finer = -(-_POINTS // self.cells)
        rho, q = np.fft.irfft(modes, finer * self.cells, norm="forward")[:, ::finer]
        return {"density": rho, "velocity": q / rho - self.problem.equilibrium.hesitation(rho), "q": q}


def _one_jump(case: Case, cells: int) -> Array:
    """ρ and v, as (2, time, cell)."""
    return np.concatenate(exact_ensemble(Problem(case, cells=cells), _XI)[:2])


def _two_jumps(case: Case, cells: int) -> Array:
    """On a ring: the sum of what each jump changes on an open road of three laps. Raises Declined once they meet."""
    road, jump = case.road, case.to_dict()["initial"]
    laps = {"road.boundary": "outflow", "road.start": road.start - road.length, "road.end": road.end + road.length}
    seam = {"initial.position": road.start, "initial.left": jump["right"], "initial.right": jump["left"]}
    inner, outer = (_one_jump(case.changed(laps | each), 3 * cells) for each in ({}, seam))
    changes = [(each - each[:, :1]).reshape(2, -1, 3, cells).sum(axis=2) for each in (inner, outer)]
    if (np.minimum(*np.abs(changes)) > 1e-9).any():
        raise Declined("on a ring the waves of the two jumps would meet")
    return inner[:, :1, cells:-cells] + sum(changes)


def smooth_densities(problem: Problem) -> Array:
    """(time, point), to a few digits. Raises NotSmooth if a wave breaks."""
    return march(problem, Scaled(problem.case, problem.case.values(_XI)), _POINTS, 1e-8, tail=1e-5, work=1e8)[0, 0]


@cache
def _modes(case: Case) -> Array:
    """Fourier coefficients of ρ and q: at the start, SPEED_FAULT before the final time, and at it."""
    end = case.road.final_time
    problem = Problem(case, times=(0.0, (1 - SPEED_FAULT) * end, end))
    rho, v = march(problem, Scaled(case, case.values(_XI)), _POINTS, _TOLERANCE, tail=1.0, work=np.inf)[:, 0]
    return np.fft.rfft([rho, rho * (v + problem.equilibrium.hesitation(rho))], norm="forward")
