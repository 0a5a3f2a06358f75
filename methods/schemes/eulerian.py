"""What the finite-volume schemes on the fixed grid share: the workspace, and the calls of the compiled time loop."""

import math
import threading
from abc import abstractmethod
from contextlib import nullcontext
from functools import cache
from typing import ClassVar

import numba
import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..models import cells
from ..models.compiling import Kernel, is_loaded
from ..models.initial import Batch
from ..models.kernels import Fluxes, Kernels
from ..models.registry import MODELS
from ..parallel import cores, thread_count
from ..progress import checkpoint
from . import marching
from .boundary_conditions import add_ends, both_ends, lengthened, margins, series_of
from .discretisation import Discretisation
from .failures import broken, step_too_long
from .marching import Clock
from .scheme import Outputs, Scheme
from .sweeps import Workspace, alone, together
from .window import in_window

# numba's fallback threading layer aborts if two threads start parallel loops at once.
_PARALLEL_LOOP = threading.Lock()
# Below this many values in a step, waking a second thread costs more than it saves.
_VALUES_PER_THREAD = 10_000


class Eulerian(Scheme):
    can_couple = True
    # See `window`. Tests and benchmarks turn it off, to compare with the whole road.
    skips_uniform_road: ClassVar[bool] = True

    @abstractmethod
    def fluxes(self, kernels: Kernels) -> Fluxes: ...

    @abstractmethod
    def stage(self, kernels: Kernels) -> Kernel:
        """(work, k, block, law, own, step): do the step's action to member k, and put its new speeds in `own`."""

    def fused_step(self, kernels: Kernels) -> Kernel | None:
        """The model's shortcut for a whole step, if the scheme can take it."""
        return None

    def margins(self, problem: Discretisation) -> tuple[int, int]:
        return margins(problem)

    def prepare(self, problem: Discretisation, coupled: bool) -> None:
        if coupled:
            numba.get_num_threads()  # starts the threading layer, which a cached kernel links against
        if not is_loaded(kernel := time_loop(self, problem.model, coupled)):
            nothing, out = np.empty((0, 0)), np.empty((0, 0, 0))
            outputs = Outputs(problem.t, out, out, np.empty((0, 0, 0, 0)), np.empty((0, 0, 0, 0), np.float32))
            kernel(self._workspace(problem, 1, 1), nothing, nothing, nothing, self._clock(problem, 1), outputs)

    def march(self, problem: Discretisation, batch: Batch, out: Outputs, xi: Array, first: int, coupled: bool) -> int:
        members, blocks = len(xi) if coupled else 1, 1
        values = members * self.grid_cells(problem) * problem.equations.variables
        if coupled:
            blocks = max(min(thread_count(), cores(), members, values // _VALUES_PER_THREAD), 1)
        work, kernel = self._workspace(problem, members, blocks), time_loop(self, problem.model, coupled)
        data = [np.ascontiguousarray(each) for each in lengthened(batch, *self.margins(problem))]
        laws, clock = problem.equations.laws(batch), self._clock(problem, values)
        add_ends(problem, batch, laws)
        status, done, expected = marching.PAUSED, 0.0, self.expected_steps(problem) * self.work_per_step(problem)
        while status == marching.PAUSED:
            with _PARALLEL_LOOP if blocks > 1 else nullcontext():
                status, member, time, speed = kernel(work, *data, laws, clock, out)
            before, done = done, member + members * time / max(out.times[-1], 1e-300)
            checkpoint((done - before) * expected)
            if status == marching.STEP_TOO_LONG:
                raise step_too_long(problem, time, speed, self.cfl_limit)
            if status == marching.BROKEN_STATE:
                raise _breakdown(problem, work, member % members, time, xi[member], first + member)
        return int(work.cursor[marching.CELLS_STEPPED]) * self.work_per_step(problem) // self.grid_cells(problem)

    def _clock(self, problem: Discretisation, values: int) -> Clock:
        steps = float(self.courant(problem)), float(problem.dt or 0)
        return Clock(
            problem.dx,
            *steps,
            problem.is_periodic,
            self.margins(problem)[0],
            int(self.values_per_call * self.grid_cells(problem) / values) + 1,
            self.skips_uniform_road and not (problem.is_periodic or problem.case.road.ends),
        )

    def _workspace(self, problem: Discretisation, members: int, blocks: int) -> Workspace:
        width, equations = self.grid_cells(problem) + 2 * cells.GHOSTS, problem.equations
        first = cells.GHOSTS - (self.order - 1)  # a reconstruction starts in a ghost cell
        return Workspace(
            u=_aligned_rows(members, equations.variables, width),
            kept=_aligned_rows(members, self.fluxes(equations.kernels).kept_rows, width, first=first),
            saved=_aligned_rows(members, 2 * (self.stages > 1), equations.variables, width),
            bound=_aligned_rows(width, first=first),
            scratch=_aligned_rows(blocks, 12, width),
            cursor=np.zeros(marching.CURSOR_SIZE),
            upstream=series_of(problem.case.road.upstream),
            downstream=series_of(problem.case.road.downstream),
        )


@cache
def time_loop(scheme: Eulerian, model: str, coupled: bool) -> Kernel:
    """The compiled loop of one scheme and model. `coupled` members share their viscosity and their step."""
    kernels, stage = MODELS[model].kernels, _stage(scheme, model)
    sweep = (together if coupled else alone)(stage, scheme.fused_step(kernels), both_ends(kernels.end_excess))
    variant = f"{model}_{scheme.name}_{'coupled' if coupled else 'alone'}"
    return marching.time_loop(variant, kernels, stage, sweep, scheme.stages, scheme.cfl_limit)


@cache
def _stage(scheme: Eulerian, model: str) -> Kernel:
    return scheme.stage(MODELS[model].kernels)


def _breakdown(problem: Discretisation, work: Workspace, k: int, time: float, xi: Array, number: int) -> SolveError:
    inside, (low, high) = slice(cells.GHOSTS, -cells.GHOSTS), work.cursor[marching.LOW :].astype(int)
    work = getattr(in_window, "py_func", in_window)(work, high - low)
    state = work.u[k, :, inside]
    negative = np.asarray((state[: problem.equations.masses] < cells.NEGATIVE).any(axis=0))
    bad = negative | ~np.isfinite(state).all(axis=0)
    cell = int(np.argmax(bad if bad.any() else work.bound[inside]))
    what = "negative" if negative[cell] else "non-finite" + problem.equations.other_breakdown
    cell = int(np.clip(low + cell - margins(problem)[0], 0, problem.cells - 1))
    return broken(problem, what, time, cell, xi, f"realisation {number}")


def _aligned_rows(*shape: int, first: int = cells.GHOSTS) -> Array:
    """Zeros whose cell `first` starts a cache line, so that fewer vectors straddle two."""
    buffer = np.zeros(math.prod(shape) + 8)
    start = (-buffer.ctypes.data // 8 - first) % 8
    return buffer[start : start + math.prod(shape)].reshape(shape)
