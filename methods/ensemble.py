"""Advance batches of deterministic problems: samples, collocation nodes or split Galerkin systems."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, NamedTuple

import numba
import numpy as np

from ..cases import InputError
from .arrays import Array
from .errors import SolveError
from .initial import Batch
from .kernels import cells, marching
from .kernels.marching import Clock, Outputs
from .kernels.sweeps import Workspace
from .parallel import cores, map_local, thread_count
from .ranges import starts_maxwellian

if TYPE_CHECKING:
    from .problem import Problem

# numba's fallback threading layer aborts if two threads start parallel loops at once.
_PARALLEL_LOOP = threading.Lock()
# Below this many values in a step, waking a second thread costs more than it saves.
_VALUES_PER_THREAD = 10_000


class Ensemble(NamedTuple):
    """Realisations, indexed (realisation, time, cell)."""

    density: Array
    velocity: Array
    gamma: Array
    cell_updates: int
    states: Array | None = None  # (realisation, time, variable, cell), where asked for

    def averaged(self, cells: int) -> Ensemble:
        """Each realisation's averages over `cells` wider cells."""
        density, velocity = (v.reshape(*v.shape[:2], cells, -1).mean(axis=-1) for v in self[:2])
        return self._replace(density=density, velocity=velocity)


def batch_size(problem: Problem, count: int) -> int:
    """A power of two that depends on the problem alone, so that threads cannot change a sum's order."""
    cached = 2**16 // (problem.cells * (4 if problem.model == "bgk" else 1))
    return 2 ** (max(min(cached, max(count // 4, 8)), 1).bit_length() - 1)


def advance_all(problem: Problem, xi: Array, initial: Callable[[slice], Batch], keep_states: bool = False) -> Ensemble:
    """Advance independent members on all threads. `initial(rows)` gives their data, and `xi` names them."""
    out, size = _outputs(problem, len(xi), keep_states), batch_size(problem, len(xi))
    gamma = np.empty(len(xi))

    def run(first: int) -> int:
        rows = slice(first, first + size)
        batch = initial(rows)
        gamma[rows] = batch.gamma
        part = Outputs(out.times, out.density[rows], out.velocity[rows], out.states[rows])
        return _march(problem, batch, part, xi[rows], first, coupled=False)

    updates = sum(map_local(run, range(0, len(xi), size)))
    return Ensemble(out.density, out.velocity, gamma, updates, out.states if keep_states else None)


def advance(
    problem: Problem,
    batch: Batch,
    xi: Array,
    first: int = 0,
    coupled: bool = False,
    keep_states: bool = False,
) -> Ensemble:
    """Advance one batch. `coupled` members share their viscosity; `first` numbers them in messages."""
    out = _outputs(problem, len(xi), keep_states)
    updates = _march(problem, batch, out, xi, first, coupled)
    return Ensemble(out.density, out.velocity, batch.gamma, updates, out.states if keep_states else None)


def laws_of(problem: Problem, gamma: Array, epsilon: Array) -> Array:
    model, laws = problem.case.model, np.zeros((len(gamma), 6))
    laws[:, cells.GAMMA] = gamma
    laws[:, cells.RATE] = 1 / epsilon if problem.relaxes else 0
    laws[:, cells.CLASSES] = model.velocities if model.equilibrium == "kinetic" else 0
    if problem.model == "bgk":
        laws[:, cells.W_START], laws[:, cells.W_STEP] = problem.w[0], problem.w[1] - problem.w[0]
        laws[:, cells.STARTS_MAXWELLIAN] = starts_maxwellian(problem.case)
    return laws


def workspace(problem: Problem, members: int, blocks: int = 1) -> Workspace:
    width, model = problem.cells + 2 * cells.GHOSTS, problem.case.model
    kept = marching.MODELS[problem.model].KEPT_ROWS[problem.scheme]
    scratch_rows = 12 + (model.velocities if model.equilibrium == "kinetic" else 0)
    return Workspace(
        u=_aligned_rows(members, problem.variables, width),
        kept=_aligned_rows(members, kept, width),
        saved=np.zeros((members, 2 * (problem.scheme == "muscl"), problem.variables, width)),
        bound=_aligned_rows(width),
        scratch=_aligned_rows(blocks, scratch_rows, width),
    )


def _aligned_rows(*shape: int) -> Array:
    """Zeros whose first inner cell starts a cache line, so that fewer vectors straddle two."""
    buffer = np.zeros(math.prod(shape) + 8)
    start = (-buffer.ctypes.data // 8 - cells.GHOSTS) % 8
    return buffer[start : start + math.prod(shape)].reshape(shape)


def load_kernel(problem: Problem, coupled: bool) -> None:
    """Compile the kernel, or read it from the cache, by advancing no members."""
    if coupled:
        numba.get_num_threads()  # starts the threading layer, which a cached kernel links against
    kernel = marching.compiled(problem.model, problem.scheme, coupled)
    if not kernel.signatures:  # type: ignore[attr-defined]
        nothing = np.empty((0, problem.cells))
        kernel(workspace(problem, 1), nothing, nothing, nothing, _clock(problem), _outputs(problem, 0, False))


def _outputs(problem: Problem, members: int, keep_states: bool) -> Outputs:
    shape = (members, len(problem.t), problem.cells)
    states = np.empty((*shape[:2], problem.variables * keep_states, problem.cells))
    return Outputs(problem.t, np.empty(shape), np.empty(shape), states)


def _clock(problem: Problem) -> Clock:
    periodic = problem.case.road.boundary == "periodic"
    return Clock(problem.dx, float(problem.courant), float(problem.dt or 0), problem.least_speed, periodic)


def _march(problem: Problem, batch: Batch, out: Outputs, xi: Array, first: int, coupled: bool) -> int:
    members, blocks = len(xi) if coupled else 1, 1
    if coupled:
        worthwhile = members * problem.cells * problem.variables // _VALUES_PER_THREAD
        blocks = max(min(thread_count(), cores(), members, worthwhile), 1)
    work = workspace(problem, members, blocks)
    density, momentum = np.ascontiguousarray(batch.density), np.ascontiguousarray(batch.momentum)
    with _PARALLEL_LOOP if blocks > 1 else nullcontext():
        status, steps, member, time, speed = marching.compiled(problem.model, problem.scheme, coupled)(
            work, density, momentum, laws_of(problem, batch.gamma, batch.epsilon), _clock(problem), out
        )
    if status == marching.STEP_TOO_LONG:
        raise step_too_long(problem, time, speed)
    if status == marching.BROKEN_STATE:
        inside = slice(cells.GHOSTS, -cells.GHOSTS)
        state = work.u[member % members, :, inside]
        masses = state[:1] if problem.model == "arz" else state
        negative = np.asarray((masses < cells.NEGATIVE).any(axis=0))
        bad = negative | ~np.isfinite(state).all(axis=0)
        cell = int(np.argmax(bad if bad.any() else work.bound[inside]))
        what = "negative" if negative[cell] else "non-finite"
        if problem.model == "bgk" and not negative[cell]:
            what += f", or left the grid in w [{problem.w[0]:.3g}, {problem.w[-1]:.3g}],"
        raise broken(problem, what, time, cell, xi[member], f"realisation {first + member}")
    return steps * problem.work_per_step


def step_too_long(problem: Problem, time: float, speed: float) -> InputError:
    return InputError(
        f"dt = {problem.dt:g} breaks the CFL condition at t = {time:.4g}: with wave speed {speed:.4g} and "
        f"dx = {problem.dx:.4g}, {problem.scheme} needs dt <= {problem.cfl_limit * problem.dx / speed:.4g}. "
        "Shorten it, or set cfl instead"
    )


def broken(problem: Problem, what: str, time: float, cell: int, xi: Array, member: str) -> SolveError:
    values = problem.case.values(xi[None])
    inputs = ", ".join(f"{name} = {values[name][0]:.6g}" for name in problem.case.random_inputs)
    return SolveError(
        f"the solution turned {what} at t = {time:.6g}, x = {problem.x[cell]:.6g} (cell {cell}), "
        f"in {member} ({inputs or 'no random inputs'})"
    )
