"""The exact solutions, and the problems that each one solves."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...cases.schema.initial_conditions import Constant, Riemann
from ...cases.schema.jamiton import PIECES, Jamiton
from ..arrays import Array
from ..errors import Declined
from ..models.equilibria.equilibrium import Equilibrium
from ..models.ranges import starts_maxwellian
from ..problem import Problem
from ..schemes.realisations import Ensemble
from ..statistics.points import Span, random_points
from .flow_table import concave_table
from .lax_hopf import Ends, Motion, line_shares, solve_lines
from .lines import Line, initial_line, knots_of, sides
from .multiclass import multiclass_averages, waves_between
from .osher import first_wave, osher_averages
from .riemann import riemann_averages
from .scaled import Scaled

_TIMES_AT_ENDS = 1024
# Of a flow that is not quadratic. Its table's error in Q′ falls as the square of this, and that in Q as the cube.
_INTERVALS_OF_FLOW = 256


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

    @property
    def _extremes(self) -> Equilibrium:
        return self.problem.equations.as_solved(self.problem.equations.extremes)

    @property
    def _is_one_jump(self) -> bool:
        case = self.problem.case
        return isinstance(case.initial, Riemann) and not (case.road.ends or self.problem.is_periodic)

    @property
    def _starts_at_equilibrium(self) -> bool:
        return all(v == "equilibrium" for v in self.problem.case.initial.velocities)

    @property
    def _probe(self) -> Scaled:
        """A few realisations, to find what stands in the way before the work begins."""
        case = self.problem.case
        return Scaled(case, case.values(random_points(0, Span(0, 0, 16), self.problem.dimension)))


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
        density[:], velocity[:] = rho[..., None], np.where(rho > 0, speed, scaled.empty_speed)[..., None]
        realisation, window = np.nonzero((windows[..., 1] < rho) & (rho < windows[..., 2]))
        shares[realisation, windows[realisation, window, 0].astype(int)] = 1
        return density, velocity, shares


class RiemannWaves(Solution):
    """The closed form for h = ρ^γ. Under Greenshields' diagram, LWR is ARZ with γ = 1 and w = 1."""

    name = "Riemann solution"

    def applies(self) -> bool:
        return self._is_one_jump and not self.problem.relaxes and self._extremes.exponent is not None

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        (rho, v), laws = sides(scaled), self.problem.equations.as_solved(scaled.equilibrium)
        v, gamma = laws.speed(rho) if self.problem.equations.is_scalar else v, laws.exponent + 0 * rho[:, :1]
        states = np.hstack(
            [scaled.column("position"), rho[:, :1], v[:, :1], rho[:, 1:], v[:, 1:], gamma, scaled.empty_speed]
        )
        out = scaled.blank(len(self.problem.t), len(edges) - 1)
        riemann_averages(states, scaled.of("time", self.problem.t), edges, scaled.windows, out)
        return out


class MulticlassWaves(Solution):
    """BGK's, for h = ρ. Each side has one class of cars, or the Maxwellian's."""

    name = "multi-class Riemann solution"

    def applies(self) -> bool:
        return self._is_one_jump and not self.problem.relaxes and self._extremes.has_linear_hesitation

    @property
    def knots(self) -> int:
        """The entries of the two matrices whose eigenvalues it takes."""
        return 8 * (self.problem.equilibrium.classes if starts_maxwellian(self.problem.case) else 1) ** 2

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        rho, v = sides(scaled)
        speeds, shares = scaled.equilibrium.shares(rho) if starts_maxwellian(scaled.case) else (v[..., None], 1.0)
        waves = waves_between(rho[..., None] * shares, speeds + rho[..., None])
        states = np.hstack([scaled.column("position"), rho[:, :1], v[:, :1], rho[:, 1:], v[:, 1:], scaled.empty_speed])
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
    """With h = V(0) − V, a uniform w stays uniform and relaxes to V(0). LWR's solution then drifts at w − V(0)."""

    name = "Lax-Hopf formula"

    def applies(self) -> bool:
        """Raises Declined where only the data stand in the way."""
        problem, case = self.problem, self.problem.case
        is_concave_lwr = self._extremes.has_one_equilibrium_w and self._extremes.is_concave
        if problem.equations.is_scalar or not is_concave_lwr:
            return is_concave_lwr
        ends = case.road.ends.values()
        if ends and any(v != "equilibrium" for part in (case.initial, *ends) for v in part.velocities):
            raise Declined(
                f"{problem.model} with prescribed boundary conditions has an exact solution only if every velocity is "
                "'equilibrium'"
            )
        _excess_speed(problem, probe := self._probe, initial_line(probe, knots=101))
        return True

    @property
    def knots(self) -> int:
        case = self.problem.case
        of_data = knots_of(case, self.problem.cells, self.fineness) + len(case.road.ends) * self._end_steps
        return of_data + 4 * self._intervals

    @property
    def _intervals(self) -> int:
        return 1 if self._extremes.diagram.is_quadratic else math.ceil(self.fineness * _INTERVALS_OF_FLOW)

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        problem = self.problem
        line = initial_line(scaled, knots_of(problem.case, problem.cells, self.fineness))
        excess = np.zeros((scaled.size, 1)) if problem.equations.is_scalar else _excess_speed(problem, scaled, line)
        times, rate = scaled.of("time", problem.t), 1 / scaled.column("epsilon")
        drift = np.divide(-np.expm1(-rate * times), rate, out=times.copy(), where=rate > 0)
        motion = Motion(times, excess * drift, excess * np.exp(-rate * times))
        tables = concave_table(scaled.equilibrium, self._intervals)
        return solve_lines(scaled, tables, line.x, line.density, edges, motion, self._ends(scaled))

    @property
    def _end_steps(self) -> int:
        """Many for each row of a series, and for each time that the fastest wave crosses the road."""
        case = self.problem.case
        fastest = float(np.abs(self._extremes.wave_speed(np.array([0.0, 1.0]))).max())
        crossings = round(fastest * self.problem.equations.pace, 12) * self.problem.t[-1] / case.road.length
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
        return (self._starts_at_equilibrium or not self.problem.relaxes) and super().applies()


class Osher(Solution):
    """Relaxation does nothing to cars that start at equilibrium, if h = V(0) − V."""

    name = "Osher's formula"

    def applies(self) -> bool:
        """Raises Declined where the cars cannot brake."""
        if not self._is_one_jump or (self.problem.relaxes and not self._stays_at_equilibrium):
            return False
        equations, probe = self.problem.equations, self._probe
        first_wave(probe, equations.as_solved(probe.equilibrium), equations.is_scalar)
        return True

    @property
    def knots(self) -> int:
        return 4 * math.ceil(self.fineness * _INTERVALS_OF_FLOW)

    def averages(self, scaled: Scaled, edges: Array) -> tuple[Array, Array, Array]:
        equations, times = self.problem.equations, scaled.of("time", self.problem.t)
        laws, is_lwr = equations.as_solved(scaled.equilibrium), equations.is_scalar or self._stays_at_equilibrium
        return osher_averages(scaled, laws, is_lwr, times, edges, self.knots // 4)

    @property
    def _stays_at_equilibrium(self) -> bool:
        return self._starts_at_equilibrium and self._extremes.has_one_equilibrium_w


class OsherForOneClass(Osher):
    name = "Osher's formula for one class"

    def applies(self) -> bool:
        return self._stays_at_equilibrium and super().applies()


def _excess_speed(problem: Problem, scaled: Scaled, line: Line) -> Array:
    """v − V, which is w − V(0), as a column. Declines unless it is the same for all cars."""
    excess, is_occupied = line.velocity - scaled.equilibrium.speed(line.density), line.density > 0
    highest = excess.max(axis=1, keepdims=True, where=is_occupied, initial=-np.inf)
    if np.any(is_occupied & (highest - excess > 1e-13)):
        raise Declined(f"w = v + h(ρ) varies along this road, and {problem.model} has {problem.equations.exact_scope}")
    return np.where(np.isfinite(highest) & (np.abs(highest) > 1e-13), highest, 0.0)


SOLUTIONS = {
    each.name: each
    for each in (
        *(ConstantState, RiemannWaves, MulticlassWaves, TravellingWave),
        *(LaxHopf, OneClass, Osher, OsherForOneClass),
    )
}


def solution_of(problem: Problem, fineness: float = 1.0) -> Solution:
    """The first that the model declares and that applies. Raises Declined, with the reason, where none does."""
    refusal = None
    for name in problem.equations.exact_solutions:
        try:
            if (solution := SOLUTIONS[name](problem, fineness)).applies():
                return solution
        except Declined as error:
            refusal = error
    if refusal:
        raise refusal
    obstacle = "with noise the data are no constant state, jump or jamiton, and " * problem.case.is_random("noise")
    raise Declined(f"{obstacle}{problem.model} has {problem.equations.exact_scope}")
