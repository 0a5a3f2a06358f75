"""The schemes llf and muscl on a Galerkin system that does not split.

MUSCL takes van Albada's average of the two one-sided slopes, weighted by their norms over all modes and variables.
A monotonised central limiter on each mode alone would feed waves of the grid's scale, even on smooth data.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import Declined
from ..problem import Problem
from ..progress import checkpoint
from ..schemes.boundary_conditions import lengthened
from ..schemes.failures import broken, step_too_long
from ..statistics.points import even_points
from .algebra import ASSUMPTION_TOLERANCE, Algebra
from .bases import Basis
from .chaos import Chaos
from .projection import initial_modes

# A double eigenvalue that round-off splits has |Im λ| up to about √(machine ε) = 1e-8.
IMAGINARY_TOLERANCE = 1e-6


class Step(NamedTuple):
    time: float
    state: Array
    is_output: bool
    imaginary: Array | None  # each cell's largest |Im λ|, where the viscosity needed the eigenvalues


class DenseRun:
    """Iterating gives the state of the road, in fractions of its scales, at t = 0 and after every step."""

    def __init__(self, problem: Problem, basis: Basis | Chaos, viscosity: str) -> None:
        self.problem, self.algebra, self.local = problem, Algebra(basis), viscosity == "local"
        if self.local and self.algebra.diagonalisation_defect() > ASSUMPTION_TOLERANCE:
            raise Declined(
                f"viscosity = 'local' needs a system that splits, and {basis.family} with K = {basis.K} "
                "has no constant eigenvectors (A3). Use 'spectral'"
            )
        self.modes = initial_modes(problem, basis)
        self.system = problem.equations.dense_system(self.algebra, self.modes.parameters.T)
        before, after = problem.stepper.margins(problem)
        self._whole = self.system.load(*(each.T for each in lengthened(self.modes, before, after)))
        self._road = slice(before, before + problem.cells)
        self.initial = self._whole[self._road]
        self._dx = problem.dx / problem.equations.pace  # speeds are fractions of the free speed
        self.frame = self.algebra.eigenvectors if self.local else self.algebra.identity
        self.epsilon = self.modes.epsilon[:1]
        if problem.relaxes and (self.local or problem.case.is_random("epsilon")):
            p_epsilon = self.algebra.matrix(self.modes.epsilon)
            if not self.local:
                self.frame = np.linalg.eigh(p_epsilon)[1]
            self.epsilon = np.diag(self.frame.T @ p_epsilon @ self.frame)

    def __iter__(self) -> Iterator[Step]:
        """With `local` viscosity each split system keeps its own clock, as in the tuned form."""
        problem, u = self.problem, self._whole
        t = np.zeros(self.algebra.size if self.local else 1)
        targets, work = list(problem.t), self.algebra.size * problem.expected_steps * problem.work_per_step
        while targets:
            is_output = bool(np.all(targets[0] - t <= 1e-12 * targets[0]))
            speeds, imaginary = self._checked_speeds(u, t.min(), is_output)
            yield Step(float(t.min()), u[self._road], is_output, None if imaginary is None else imaginary[self._road])
            if is_output:
                targets.pop(0)
            if targets:
                fastest = speeds.max(axis=0)
                dt = problem.dt or problem.courant * self._dx / np.maximum(fastest, problem.equations.least_speed)
                dt = np.clip(targets[0] - t, 0, dt)
                if np.any(fastest * dt > problem.stepper.cfl_limit * self._dx * (1 + 1e-9)):
                    speed = fastest.max() * problem.equations.pace
                    raise step_too_long(problem, t.min(), speed, problem.stepper.cfl_limit)
                u, t = self._step(u, speeds, dt), t + dt
                checkpoint(work * float(np.mean(dt)) / problem.t[-1])

    def velocity(self, u: Array) -> Array:
        return self.system.velocity(u)

    def _checked_speeds(self, u: Array, time: float, is_output: bool) -> tuple[Array, Array | None]:
        """Each cell's viscosity, and its largest |Im λ| if that comes with it. Raises SolveError for a broken state."""
        self._check_cells(u, time)
        if self.local:
            extremes = self.algebra.eigenvalues(np.stack(self.system.extreme_speeds(u)))
            return np.abs(extremes).max(axis=0), None
        spectrum = self.system.spectrum(u)
        imaginary = np.abs(np.imag(spectrum)).max(axis=1) if self.system.has_true_spectrum else None
        return np.abs(spectrum).max(axis=1, keepdims=True), imaginary

    def _scale(self, factors: Array, u: Array) -> Array:
        """Multiply by a number, or by V diag(factors) Vᵀ."""
        return factors * u if factors.shape[-1] == 1 else ((u @ self.frame) * factors) @ self.frame.T

    def _step(self, u: Array, speeds: Array, dt: Array) -> Array:
        relax = self._relax if self.problem.relaxes else lambda u, _: u
        if self.problem.stepper.order == 1:
            return relax(self._transport(u, speeds, dt), dt)
        u = relax(u, dt / 2)
        later = self._transport(self._transport(u, speeds, dt), speeds, dt)
        later += u
        later /= 2
        return relax(later, dt / 2)

    def _transport(self, u: Array, speeds: Array, dt: Array) -> Array:
        problem, cells = self.problem, np.arange(-1, len(u) + 1)
        padded = cells % len(u) if problem.is_periodic else cells.clip(0, len(u) - 1)
        left, right = padded[:-1], padded[1:]
        at_right = at_left = u
        sent = met = self.system.flux(u)
        if problem.stepper.order > 1:
            back, ahead = u - u[padded[:-2]], u[padded[2:]] - u
            behind_size, ahead_size = ((each**2).sum(axis=(1, 2), keepdims=True) for each in (back, ahead))
            slope = (ahead_size * back + behind_size * ahead) / (behind_size + ahead_size + 1e-300)
            at_right, at_left = u + slope / 2, u - slope / 2
            sent, met = self.system.flux(at_right), self.system.flux(at_left)
        alpha = np.maximum(speeds[left], speeds[right])[:, None]
        faces = (sent[left] + met[right] - self._scale(alpha, at_left[right] - at_right[left])) / 2
        return u - self._scale(dt / self._dx, np.diff(faces, axis=0))

    def _relax(self, u: Array, dt: Array) -> Array:
        return u + self._scale(-np.expm1(-dt / self.epsilon), self.system.equilibrium(u) - u)

    def _check_cells(self, u: Array, time: float, first: int = 0) -> None:
        """`u` starts at the cell `first`."""
        rho, finite = self.system.density(u), np.isfinite(u).all(axis=(1, 2))
        centre = np.full(self.problem.dimension, 0.5)
        if not finite.all():
            what = "non-finite" + self.problem.equations.other_breakdown
            cell = self._on_road(first + int(np.argmin(finite)))
            raise broken(self.problem, what, time, cell, centre, "every realisation, such as the median one")
        lowest = np.linalg.eigvalsh(self.algebra.matrix(rho))[:, 0]
        if lowest.min() < (1e-14 if self.system.inverts_density else -1e-13):
            cell = int(np.argmin(lowest))
            points = even_points(1024, self.problem.dimension)
            xi = points[np.argmin(self.algebra.basis.values(points) @ rho[cell])]
            what = f"negative or empty (P(ρ) has the eigenvalue {lowest[cell]:.3g})"
            raise broken(self.problem, what, time, self._on_road(first + cell), xi, "the realisation")

    def _on_road(self, cell: int) -> int:
        return min(max(cell - self._road.start, 0), self.problem.cells - 1)
