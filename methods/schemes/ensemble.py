"""Advance batches of deterministic problems: samples, collocation nodes or split Galerkin systems."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..models.initial import Batch
from ..parallel import map_local
from .discretisation import Discretisation
from .realisations import Ensemble
from .registry import SCHEMES
from .scheme import Outputs


def batch_size(problem: Discretisation, count: int) -> int:
    """A power of two that depends on the problem alone, so that threads cannot change a sum's order."""
    cached = 2**16 // (problem.cells * (4 if problem.equations.is_kinetic else 1))
    return 2 ** (max(min(cached, max(count // 4, 8)), 1).bit_length() - 1)


def advance_all(
    problem: Discretisation, xi: Array, initial: Callable[[slice], Batch], keep_states: bool = False
) -> Ensemble:
    """Advance independent members on all threads. `initial(rows)` gives their data, and `xi` names them."""
    out, size = _outputs(problem, len(xi), keep_states), batch_size(problem, len(xi))
    gamma = np.empty(len(xi))

    def run(first: int) -> int:
        rows = slice(first, first + size)
        batch = initial(rows)
        gamma[rows] = batch.gamma
        part = Outputs(out.times, out.density[rows], out.velocity[rows], out.states[rows])
        return SCHEMES[problem.scheme].march(problem, batch, part, xi[rows], first, coupled=False)

    updates = sum(map_local(run, range(0, len(xi), size)))
    return Ensemble(out.density, out.velocity, gamma, updates, out.states if keep_states else None)


def advance(
    problem: Discretisation,
    batch: Batch,
    xi: Array,
    first: int = 0,
    coupled: bool = False,
    keep_states: bool = False,
) -> Ensemble:
    """Advance one batch. `coupled` members share their viscosity; `first` numbers them in messages."""
    out = _outputs(problem, len(xi), keep_states)
    updates = SCHEMES[problem.scheme].march(problem, batch, out, xi, first, coupled)
    return Ensemble(out.density, out.velocity, batch.gamma, updates, out.states if keep_states else None)


def initial_data(problem: Discretisation, xi: Array) -> Batch:
    return SCHEMES[problem.scheme].initial(problem, xi)


def _outputs(problem: Discretisation, members: int, keep_states: bool) -> Outputs:
    shape = (members, len(problem.t), problem.cells)
    states = np.empty((*shape[:2], problem.equations.variables * keep_states, problem.cells))
    return Outputs(problem.t, np.empty(shape), np.empty(shape), states)
