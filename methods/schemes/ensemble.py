"""Advance batches of deterministic problems: samples, collocation nodes or split Galerkin systems."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..models.equilibria.registry import realised
from ..models.initial import Batch
from ..models.stability import CLOSURES, windows_of
from ..parallel import map_local
from .discretisation import Discretisation
from .realisations import Ensemble, as_gamma, constant_cell_shares
from .registry import scheme_of
from .scheme import Outputs


def batch_size(problem: Discretisation, count: int) -> int:
    """A power of two that depends on the problem alone, so that threads cannot change a sum's order."""
    cached = 2**16 // (problem.cells * (4 if problem.equations.is_kinetic else 1))
    return 2 ** (max(min(cached, max(count // 4, 8), scheme_of(problem).largest_batch), 1).bit_length() - 1)


def advance_all(
    problem: Discretisation,
    xi: Array,
    initial: Callable[[slice], Batch],
    keep_states: bool = False,
    with_risk: bool = True,
) -> Ensemble:
    """Advance independent members on all threads. `initial(rows)` gives their data, and `xi` names them."""
    out, size = _outputs(problem, len(xi), keep_states, with_risk), batch_size(problem, len(xi))
    parameters = np.empty((len(xi), len(problem.equilibrium.parameters)))

    def run(first: int) -> int:
        rows = slice(first, first + size)
        batch = initial(rows)
        parameters[rows] = batch.parameters
        return _fill(problem, batch, Outputs(out.times, *(each[rows] for each in out[1:])), xi[rows], first, False)

    return _ensemble(out, parameters, sum(map_local(run, range(0, len(xi), size))))


def advance(
    problem: Discretisation,
    batch: Batch,
    xi: Array,
    first: int = 0,
    coupled: bool = False,
    keep_states: bool = False,
) -> Ensemble:
    """Advance one batch. `coupled` members share their viscosity; `first` numbers them in messages."""
    out = _outputs(problem, len(xi), keep_states, with_risk=True)
    return _ensemble(out, batch.parameters, _fill(problem, batch, out, xi, first, coupled))


def _outputs(problem: Discretisation, members: int, keep_states: bool, with_risk: bool) -> Outputs:
    case, times, cells = problem.case, len(problem.t), problem.cells
    has_own_wave_speed = problem.equilibrium.parameters[0] is None and not case.is_random("gamma")
    has_own_scales = case.is_random("jam_density") or has_own_wave_speed
    has_shares = with_risk and (scheme_of(problem).is_sharp or has_own_scales)
    return Outputs(
        problem.t,
        np.empty((members, times, cells)),
        np.empty((members, times, cells)),
        np.empty((members, times, problem.equations.variables * keep_states, cells)),
        np.empty((members, (len(CLOSURES) + 1) * has_shares, times, cells), np.float32),
    )


def _ensemble(out: Outputs, parameters: Array, cell_updates: int) -> Ensemble:
    states, shares = (each if each.size else None for each in (out.states, out.shares))
    return Ensemble(out.density, out.velocity, as_gamma(parameters), cell_updates, states, shares)


def _fill(problem: Discretisation, batch: Batch, out: Outputs, xi: Array, first: int, coupled: bool) -> int:
    """Each realisation is solved in its own jam density and free speed, and scaled back by them."""
    case, scheme = problem.case, scheme_of(problem)
    if case.is_random("jam_density"):
        jam, prescribed = batch.scales[:, :1], np.repeat([bool(case.road.upstream), bool(case.road.downstream)], 2)
        ends = batch.ends / np.where(prescribed, 1, jam)
        batch = batch._replace(density=batch.density / jam, momentum=batch.momentum / jam, ends=ends)
    updates = scheme.march(problem, batch, out, xi, first, coupled)
    if out.shares.size and not scheme.is_sharp:
        out.shares[:] = constant_cell_shares(out.density, windows_of(realised(case.model, batch.parameters)))
    if case.units:
        jam, speed = (batch.scales * case.scales[:2]).T[..., None, None]
        out.density[:] *= jam
        out.states[:] *= jam[..., None]
        out.velocity[:] *= speed
    return updates
