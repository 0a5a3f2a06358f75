"""The Galerkin systems of ARZ and LWR with polynomial laws, compiled on sparse triple products.

The kernels hold a function of ξ as (mode, cell), so that their inner loops run along the road.
"""

import math
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..models.cells import GHOSTS, larger
from ..models.compiling import entry_point
from ..problem import Problem
from .chaos import Chaos
from .dense_marching import DenseRun

# Conjugate gradients stop at this residual, relative to q.
_RESIDUAL = 1e-12
# A stage takes the road in pieces of about so many values of one variable, whose work arrays stay in the cache.
# With 204 modes that was measured to be twice as fast as all of 1600 cells at once.
_VALUES_IN_A_PIECE = 50_000
# In shorter pieces the calls and the ghosts were measured to cost more than the cache saves.
_LEAST_CELLS_IN_A_PIECE = 64


def has_sparse_form(problem: Problem) -> bool:
    """Whether the flux and the source are products and quotients of the modes."""
    equations = problem.equations
    laws = equations.as_solved(equations.equilibrium)
    has_whole_power = laws.exponent is not None and float(laws.exponent).is_integer()
    return equations.has_sparse_form and has_whole_power and (laws.diagram.is_linear or not equations.relaxes)


class SparseRun(DenseRun):
    """Its viscosity is an estimate of the largest wave speed from the norms of the modes, and needs no eigenvalues.

    It keeps its states and its work arrays, since allocating them would take longer than the arithmetic.
    """

    def __init__(self, problem: Problem, basis: Chaos) -> None:
        super().__init__(problem, basis, "spectral")
        self.basis, self._is_scalar = basis, problem.equations.is_scalar
        self._power = int(problem.equations.as_solved(problem.equilibrium).exponent)
        self._whole = _by_cell(np.ascontiguousarray(_by_variable(self._whole)))
        self._start, self._states = self._whole, [self._whole, np.empty_like(self._whole), np.empty_like(self._whole)]
        cells, variables, modes = self._whole.shape
        count = math.ceil(cells / max(_VALUES_IN_A_PIECE // modes, _LEAST_CELLS_IN_A_PIECE))
        width = math.ceil(cells / count)
        # Each piece's cells, with their ghosts. The last piece overlaps the one before it.
        pieces = np.minimum(np.arange(0, cells, width), cells - width)[:, None] + np.arange(-GHOSTS, width + GHOSTS)
        self._pieces = pieces % cells if problem.is_periodic else pieces.clip(0, cells - 1)
        work = np.empty((5, variables, modes, width + 2 * GHOSTS))
        self._piece, self._faces, self._fluxes = work[0], work[1:3], work[3:]
        self._spares: dict[int, Array] = {}

    def velocity(self, u: Array) -> Array:
        return self._speed_and_hesitation(np.ascontiguousarray(_by_variable(u)))[0].T.copy()

    def _spare(self, like: Array) -> Array:
        """Four work arrays for as many cells: one for v, two for powers of ρ, and one for the source."""
        if (cells := like.shape[-1]) not in self._spares:
            self._spares[cells] = np.empty((4, self.basis.size, cells))
        return self._spares[cells]

    def _times(self, first: Array, second: Array, out: Array) -> Array:
        _multiply(*self.basis.triples, first, second, out)
        return out

    def _hesitation(self, rho: Array) -> Array:
        h = rho
        for power in range(1, self._power):
            h = self._times(h, rho, self._spare(rho)[1 + power % 2])
        return h

    def _speed_and_hesitation(self, u: Array) -> tuple[Array, Array]:
        h, v = self._hesitation(u[0]), self._spare(u)[0]
        if self._is_scalar:
            np.negative(h, out=v)[0] += 1
        elif self.basis.K == 1:
            _speed_at_degree_one(u[0], u[1], h, self._skewness, v, np.empty((2, u.shape[-1])))
        else:
            np.subtract(self._quotient(u[1], u[0]), h, out=v)
        return v, h

    @cached_property
    def _skewness(self) -> Array:
        """E[φ³] of each mode."""
        modes, values = self.basis.triples
        return np.bincount(modes[:, 0], values * (np.ptp(modes, axis=1) == 0))

    def _quotient(self, q: Array, rho: Array) -> Array:
        """P(ρ)⁻¹q in every cell, by conjugate gradients. It is NaN where P(ρ) is not positive definite."""
        w = np.zeros_like(q)
        w[0] = q[0] / rho[0]
        direction = residual = q - w[0] * rho
        size, enough = (residual**2).sum(axis=0), (_RESIDUAL * q[0]) ** 2 + 1e-300
        for _ in range(4 * len(q)):
            if not (size > enough).any():
                break
            image = self._times(rho, direction, np.empty_like(q))
            curvature = (direction * image).sum(axis=0)
            step = np.divide(size, np.where(curvature > 0, curvature, np.nan), out=0 * size, where=size > enough)
            w, residual, earlier = w + step * direction, residual - step * image, size
            size = (residual**2).sum(axis=0)
            direction = residual + size / np.maximum(earlier, enough) * direction
        return w

    def _checked_speeds(self, u: Array, time: float, is_output: bool) -> tuple[Array, None]:
        v, h = self._speed_and_hesitation(_by_variable(u))
        self._start, speeds = u, np.empty(len(u))
        work = np.empty((4, len(u)))
        _wave_speeds(v, h, (float(self._power), self._is_scalar), self._total_degrees, self.basis.reach, speeds, work)
        self._check(u, time, speeds, is_output)
        return speeds[:, None], None

    @cached_property
    def _total_degrees(self) -> Array:
        return self.basis.degrees.sum(axis=1)

    def _flux(self, u: Array, v: Array, side: int) -> Array:
        for variable, out in zip(u, self._fluxes[side], strict=True):
            self._times(variable, v, out)
        return self._fluxes[side]

    def _transport(self, u: Array, speeds: Array, dt: Array) -> Array:
        new = next(each for each in self._states if each is not u and each is not self._start)  # Heun needs the start
        rows, new_rows, piece = _rows(_by_variable(u)), _rows(_by_variable(new)), self._piece
        work = np.empty((2, piece.shape[-1]))
        for cells in self._pieces:
            _cut(rows, cells, _rows(piece))
            if self.problem.stepper.order == 1:  # the speeds have just left their v
                _cut(self._spare(rows)[0], cells, v := self._spare(piece)[0])
                faces, fluxes = (piece, piece), (self._flux(piece, v, 0),) * 2
            else:
                _reconstruct(_rows(piece), *map(_rows, faces := self._faces), work)
                fluxes = [self._flux(each, self._speed_and_hesitation(each)[0], i) for i, each in enumerate(faces)]
            step = float(dt[0] / self._dx), int(cells[GHOSTS])
            _exchange(*map(_rows, (piece, *faces, *fluxes)), new_rows, speeds[cells, 0], step, work)
        return new

    def _relax(self, u: Array, dt: Array) -> Array:
        """At equilibrium q = ρ + ρ (h − ρ)."""
        (rho, q), (difference, product, _, excess) = _by_variable(u), self._spare(_by_variable(u))
        np.subtract(rho, q, out=excess)
        if self._power > 1:
            excess += self._times(rho, np.subtract(self._hesitation(rho), rho, out=difference), product)
        gains = -np.expm1(-dt / self.epsilon)
        q += np.multiply(excess, gains, out=excess) if len(gains) == 1 else self._scale(gains, excess.T).T
        return u

    def _check(self, u: Array, time: float, speeds: Array, is_output: bool) -> None:
        """A P(ρ) that is not positive definite makes ARZ's speeds NaN. LWR's is examined at the output times."""
        if not np.isfinite(speeds).all():
            suspect = int(np.argmin(np.isfinite(speeds)))
            self._check_cells(u[suspect : suspect + 1], time, suspect)
            self._check_cells(np.nan * u[:1], time, suspect)
        elif is_output:
            rho = u[:, 0]
            thinnest = int(np.argmin(rho[:, 0] - np.linalg.norm(rho[:, 1:] * self.basis.reach[1:], axis=1)))
            self._check_cells(u[thinnest : thinnest + 1], time, thinnest)


def _by_variable(u: Array) -> Array:
    return u.transpose(1, 2, 0)


def _by_cell(u: Array) -> Array:
    return u.transpose(2, 0, 1)


def _rows(u: Array) -> Array:
    return u.reshape(-1, u.shape[-1])


@entry_point
def _multiply(modes: Array, values: Array, first: Array, second: Array, out: Array) -> None:
    out[:] = 0
    for n in range(len(values)):
        a, b, product, value = first[modes[n, 0]], second[modes[n, 1]], out[modes[n, 2]], values[n]
        for i in range(len(product)):
            product[i] += value * a[i] * b[i]


@entry_point
def _speed_at_degree_one(rho: Array, q: Array, h: Array, skewness: Array, v: Array, work: Array) -> None:
    """v = P(ρ)⁻¹q − h. P(ρ) is an arrow matrix, so the mean of w follows from its Schur complement."""
    complement, mean, inverse = work[0], work[1], v[0]
    for i in range(len(mean)):
        complement[i], mean[i], inverse[i] = rho[0, i], q[0, i], 1 / rho[0, i]
    for is_back in (False, True):
        for m in range(1, len(rho)):
            own, momentum, speed, hesitation = rho[m], q[m], v[m], h[m]
            if not is_back:
                for i in range(len(mean)):  # `speed` first holds the inverse of the diagonal
                    speed[i] = inverse[i]
                if skewness[m] != 0:
                    for i in range(len(mean)):
                        diagonal = rho[0, i] + skewness[m] * own[i]
                        speed[i] = 1 / diagonal if diagonal > 0 else math.nan
                for i in range(len(mean)):
                    complement[i] -= own[i] * own[i] * speed[i]
                    mean[i] -= own[i] * momentum[i] * speed[i]
            else:
                for i in range(len(mean)):
                    speed[i] = (momentum[i] - own[i] * mean[i]) * speed[i] - hesitation[i]
        if not is_back:
            for i in range(len(mean)):
                mean[i] = mean[i] / complement[i] if complement[i] > 0 and rho[0, i] > 0 else math.nan
    for i in range(len(mean)):
        v[0, i] = mean[i] - h[0, i]


@entry_point
def _wave_speeds(v: Array, h: Array, law: tuple, degrees: Array, reach: Array, speeds: Array, work: Array) -> None:
    """The larger bound on P(v − γh) and P(v), of which LWR has only the first. A NaN in v stays one."""
    (gamma, is_scalar), slow, fast, slow_squares, fast_squares = law, work[0], work[1], work[2], work[3]
    work[:] = 0
    for m in range(len(v)):
        speed, hesitation = v[m], h[m]
        for i in range(len(speeds)):
            slow_squares[i] += (speed[i] - gamma * hesitation[i]) ** 2
            fast_squares[i] += speed[i] ** 2
        if m == len(v) - 1 or degrees[m + 1] > degrees[m]:
            for i in range(len(speeds)):
                slow[i] += reach[m] * math.sqrt(slow_squares[i])
                fast[i] += reach[m] * math.sqrt(fast_squares[i])
                slow_squares[i] = fast_squares[i] = 0.0
    for i in range(len(speeds)):
        speeds[i] = slow[i] if is_scalar else larger(fast[i], slow[i])


@entry_point
def _cut(rows: Array, cells: Array, piece: Array) -> None:
    """Copy these `cells`. Only the ghosts are not consecutive."""
    for r in range(len(rows)):
        row, inside = rows[r, cells[GHOSTS] :], piece[r, GHOSTS:-GHOSTS]
        for i in range(len(inside)):
            inside[i] = row[i]
        for i in range(-GHOSTS, GHOSTS):
            piece[r, i] = rows[r, cells[i]]


@entry_point
def _reconstruct(rows: Array, right: Array, left: Array, work: Array) -> None:
    """Each mode's values at the two faces of each cell, from van Albada's average of its one-sided slopes."""
    last, sizes, share = rows.shape[1] - 1, work[0], work[1]
    sizes[:] = 0
    for r in range(len(rows)):
        row = rows[r]
        for i in range(last):
            sizes[i] += (row[i + 1] - row[i]) ** 2
    for i in range(last - 1):  # of the slope ahead
        share[i] = sizes[i] / (sizes[i] + sizes[i + 1] + 1e-300)
    for r in range(len(rows)):
        row, at_right, at_left = rows[r], right[r], left[r]
        for i in range(last - 1):
            behind, ahead = row[i + 1] - row[i], row[i + 2] - row[i + 1]
            step = 0.5 * (behind + share[i] * (ahead - behind))
            at_right[i + 1], at_left[i + 1] = row[i + 1] + step, row[i + 1] - step
        for i in (0, last):
            at_right[i] = at_left[i] = row[i]


@entry_point
def _exchange(
    rows: Array,
    right: Array,
    left: Array,
    from_right: Array,
    from_left: Array,
    new: Array,
    speeds: Array,
    step: tuple,
    work: Array,
) -> None:
    """An Euler step of a piece with the local Lax-Friedrichs flux, from the values and fluxes at each cell's faces.

    `step` is Δt/Δx, and the place in `new` of the piece's first inner cell.
    """
    (ratio, first), alpha, flux, cells = step, work[0], work[1], len(speeds) - 2 * GHOSTS
    for i in range(cells + 1):
        alpha[i] = larger(speeds[i + 1], speeds[i + 2])
    for r in range(len(rows)):
        row, behind, ahead, sent, met, out = rows[r], right[r], left[r], from_right[r], from_left[r], new[r, first:]
        for i in range(cells + 1):
            flux[i] = sent[i + 1] + met[i + 2] - alpha[i] * (ahead[i + 2] - behind[i + 1])
        for i in range(cells):
            out[i] = row[i + GHOSTS] - 0.5 * ratio * (flux[i + 1] - flux[i])
