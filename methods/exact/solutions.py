"""The exact solutions, and the problems that each one solves."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...cases.schema.distributions import support
from ...cases.schema.initial_conditions import Constant, Riemann
from ...cases.schema.jamiton import PIECES, Jamiton
from ..arrays import Array
from ..errors import Declined
from ..models.equilibria.greenshields import Greenshields
from ..models.equilibria.kinetic import Kinetic
from ..models.equilibria.triangular import Triangular
from ..models.ranges import starts_maxwellian
from ..problem import Problem
from ..schemes.realisations import Ensemble
from ..statistics.points import Span, random_points
from .lax_hopf import Ends, Motion, line_shares, solve_lines
from .lines import Line, initial_line, knots_of, sides
from .multiclass import multiclass_averages, waves_between
from .riemann import riemann_averages
from .scaled import Scaled

_TIMES_AT_ENDS = 1024


@dataclass(frozen=True)
class Solution(ABC):
    name: ClassVar[str]

    problem: Problem
    fineness: float = 1.0  # of what is tabulated, if anything is: the change from ½ bounds its error

    @abstractmethod
    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        """The scaled density and velocity, and the shares."""

    @abstractmethod
    def applies(self) -> bool:
        """Whether it solves the case, given that the model declares it."""

    @property
    def knots(self) -> int:
        """What a realisation holds and passes over at each output time, besides its cells."""
        return 0

    def simulate(self, scaled: Scaled, edges: Array) -> Ensemble:
        return scaled.ensemble(*self.averages(scaled, edges))


class ConstantState(Solution):
    """The density stays, and the speed relaxes to V(ρ)."""

    name = "constant state"

    def applies(self) -> bool:
        return isinstance(self.problem.case.initial, Constant) and not self.problem.case.road.ends

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        rho, problem, windows = scaled.column("density"), self.problem, scaled.windows
        final = scaled.equilibrium.speed(rho)
        start = final if problem.equations.is_scalar else scaled.speed("", rho)
        speed = final + (start - final) * np.exp(-problem.t / scaled.given["epsilon"][:, None])
        density, velocity, shares = scaled.blank(len(problem.t), len(edges) - 1)
        density[:], velocity[:] = rho[..., None], np.where(rho > 0, speed, 1.0)[..., None]
        realisation, window = np.nonzero((windows[..., 1] < rho) & (rho < windows[..., 2]))
        shares[realisation, windows[realisation, window, 0].astype(int)] = 1
        return density, velocity, shares


class RiemannWaves(Solution):
    """LWR is ARZ with γ = 1 and w = 1."""

    name = "Riemann solution"

    def applies(self) -> bool:
        problem = self.problem
        is_one_jump = isinstance(problem.case.initial, Riemann) and not (problem.case.road.ends or problem.is_periodic)
        return is_one_jump and not problem.relaxes and isinstance(problem.equilibrium, Greenshields | Kinetic)

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        (rho, v), gamma = sides(scaled), scaled.column("gamma")
        if self.problem.equations.is_scalar:
            v, gamma = 1 - rho, np.ones_like(gamma)
        states = np.hstack([scaled.column("position"), rho[:, :1], v[:, :1], rho[:, 1:], v[:, 1:], gamma])
        out = scaled.blank(len(self.problem.t), len(edges) - 1)
        riemann_averages(states, scaled.of("time", self.problem.t), edges, scaled.windows, out)
        return out


class MulticlassWaves(RiemannWaves):
    """BGK's, for h = ρ. Each side has one class of cars, or the Maxwellian's."""

    name = "multi-class Riemann solution"

    def applies(self) -> bool:
        return super().applies() and self.problem.case.model.gamma == 1

    @property
    def knots(self) -> int:
        """The entries of the two matrices whose eigenvalues it takes."""
        return 8 * (self.problem.equilibrium.classes if starts_maxwellian(self.problem.case) else 1) ** 2

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        rho, v = sides(scaled)
        speeds, shares = scaled.equilibrium.shares(rho) if starts_maxwellian(scaled.case) else (v[..., None], 1.0)
        waves = waves_between(rho[..., None] * shares, speeds + rho[..., None])
        states = np.hstack([scaled.column("position"), rho[:, :1], v[:, :1], rho[:, 1:], v[:, 1:]])
        out = scaled.blank(len(self.problem.t), len(edges) - 1)
        multiclass_averages(states, waves, scaled.of("time", self.problem.t), edges, scaled.windows, out)
        return out


class TravellingWave(Solution):
    name = "jamiton"

    def applies(self) -> bool:
        return isinstance(self.problem.case.initial, Jamiton)

    @property
    def knots(self) -> int:
        return 3 * PIECES + knots_of(self.problem.case, self.problem.cells, self.fineness)

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        shape = scaled.case.initial
        assert isinstance(shape, Jamiton)
        waves, step = shape.waves_of(scaled.given), round(1 / self.fineness)
        waves = waves._replace(**{name: getattr(waves, name)[..., ::step] for name in ("x", "heights", "integrals")})
        shifts = waves.speed * self.problem.t
        density, _, velocity = np.stack([waves.averages(edges - shift[:, None]) for shift in shifts.T], axis=2)
        return density, velocity, line_shares(scaled, waves.position + waves.x, waves.heights[0], edges, shifts)


class LaxHopf(Solution):
    """With h = 1 − V, a uniform w stays uniform and relaxes to 1. The LWR solution then drifts at the speed w − 1."""

    name = "Lax-Hopf formula"

    def applies(self) -> bool:
        """Raises Declined where only the data stand in the way."""
        problem, case, equilibrium = self.problem, self.problem.case, self.problem.equilibrium
        if problem.equations.is_scalar:
            return isinstance(equilibrium, Triangular | Greenshields)
        if not (
            isinstance(equilibrium, Triangular) or (isinstance(equilibrium, Greenshields) and case.model.gamma == 1)
        ):
            return False
        ends = case.road.ends.values()
        if ends and any(v != "equilibrium" for part in (case.initial, *ends) for v in part.velocities):
            raise Declined(
                f"{problem.model} with prescribed boundary conditions has an exact solution only if every velocity is "
                "'equilibrium'"
            )
        probe = Scaled(case, case.values(random_points(0, Span(0, 0, 16), problem.dimension)))
        _excess_speed(problem, probe, initial_line(probe, knots=101))
        return True

    @property
    def knots(self) -> int:
        case = self.problem.case
        return knots_of(case, self.problem.cells, self.fineness) + len(case.road.ends) * self._end_steps

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        problem = self.problem
        line = initial_line(scaled, knots_of(problem.case, problem.cells, self.fineness))
        excess = np.zeros((scaled.size, 1)) if problem.equations.is_scalar else _excess_speed(problem, scaled, line)
        times, rate = scaled.of("time", problem.t), 1 / scaled.column("epsilon")
        drift = np.divide(-np.expm1(-rate * times), rate, out=times.copy(), where=rate > 0)
        motion = Motion(times, excess * drift, excess * np.exp(-rate * times))
        return solve_lines(scaled, line.x, line.density, edges, motion, self._ends(scaled))

    @property
    def _end_steps(self) -> int:
        """Many for each row of a series, and for each time that the fastest wave crosses the road."""
        case, model = self.problem.case, self.problem.case.model
        fastest = max(support(model.free_speed)[1], support(model.wave_speed or 0.0)[1]) / case.scales.speed
        crossings = fastest * case.scales.pace * self.problem.t[-1] / case.road.length
        rows = max((len(end.series.t) for end in case.road.ends.values() if end.series), default=0)
        return math.ceil(self.fineness * max(_TIMES_AT_ENDS, 256 * crossings, 8 * rows))

    def _ends(self, scaled: Scaled) -> Ends | None:
        ends, outputs = self.problem.case.road.ends, self.problem.t
        if not ends:
            return None
        rows = [t for end in ends.values() if end.series for t in end.series.t if 0 < t < outputs[-1]]
        even, fixed = np.linspace(0, outputs[-1], self._end_steps + 1), np.unique([0, *rows, *outputs])
        gap = np.abs(even - fixed[np.searchsorted(fixed, even - 0.1 * even[1]).clip(max=len(fixed) - 1)])
        times = np.union1d(even[gap > 0.1 * even[1]], fixed)  # a sliver would turn round-off into a flow
        states = np.full((scaled.size, 2, len(times)), np.nan)
        for name, end in ends.items():
            if end.series:
                density = scaled.of("density", np.interp(times, end.series.t, end.series.density))
            else:
                density = scaled.column(f"{name}.density")
            states[:, int(name == "downstream")] = np.minimum(density * scaled.column(f"{name}.scale"), 1)
        return Ends(scaled.of("time", times), states, np.searchsorted(times, outputs))


class OneClass(LaxHopf):
    """BGK is ARZ while all cars have one w. Relaxation makes a second class, unless they start at equilibrium."""

    name = "Lax-Hopf formula for one class"

    def applies(self) -> bool:
        is_at_equilibrium = all(v == "equilibrium" for v in self.problem.case.initial.velocities)
        return (is_at_equilibrium or not self.problem.relaxes) and super().applies()


def _excess_speed(problem: Problem, scaled: Scaled, line: Line) -> Array:
    """v − V, which is w − 1, as a column. Declines unless it is the same for all cars."""
    excess, is_occupied = line.velocity - scaled.equilibrium.speed(line.density), line.density > 0
    highest = excess.max(axis=1, keepdims=True, where=is_occupied, initial=-np.inf)
    if np.any(is_occupied & (highest - excess > 1e-13)):
        raise Declined(f"w = v + h(ρ) varies along this road, and {problem.model} has {problem.equations.exact_scope}")
    return np.where(np.isfinite(highest) & (np.abs(highest) > 1e-13), highest, 0.0)


SOLUTIONS = {
    each.name: each for each in (ConstantState, RiemannWaves, MulticlassWaves, TravellingWave, LaxHopf, OneClass)
}


def solution_of(problem: Problem, fineness: float = 1.0) -> Solution:
    """The first that the model declares and that applies. Raises Declined, with the reason, where none does."""
    for name in problem.equations.exact_solutions:
        if (solution := SOLUTIONS[name](problem, fineness)).applies():
            return solution
    obstacle = "with noise the data are no constant state, jump or jamiton, and " * problem.case.is_random("noise")
    raise Declined(f"{obstacle}{problem.model} has {problem.equations.exact_scope}")
