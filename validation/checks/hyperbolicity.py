"""The eigenvalues of the Galerkin flux Jacobian, on the states of a run and on random states."""

from typing import Any

import numpy as np
import xarray as xr

from ...cases import Case, InputError
from ...methods import Declined, Galerkin, SolveError
from ...methods.arrays import Array
from ...methods.errors import require_whole
from ...methods.galerkin.algebra import commutator_norm
from ...methods.galerkin.dense_marching import IMAGINARY_TOLERANCE, DenseRun
from ...methods.limits import as_float, refuse_if_too_large
from ...methods.models.dense import DenseSystem
from ...methods.parallel import resources
from ...methods.problem import Problem

# BGK's Jacobian has (K + 1) rows for each node in w, and its decomposition is cubic in them.
W_NODES = 9
_SECONDS_PER_RUN = 5.0


def check_hyperbolicity(
    case: Case,
    method: Galerkin | None = None,
    *,
    stride: int | None = None,
    searches: int = 200,
    seed: int = 0,
    **settings: Any,
) -> xr.Dataset:
    """Examine every `stride`-th step of the dense solve, and `searches` random admissible states.

    The attribute `lost` is the verdict on the run, and `counter_examples` that of the search.

    Args:
        case: What to solve.
        method: The Galerkin system; `Galerkin()` by default.
        stride: Examine every so many steps. By default it is 1, unless that would take many seconds.
        searches: How many random admissible states to try.
        seed: Of those states.
        **settings: Those of `solve`, such as `model` and `cells`.
    """
    if Problem(case, **settings).equations.is_kinetic:
        settings.setdefault("w_nodes", W_NODES)
    with resources():
        return examine(Problem(case, **settings), method or Galerkin(), stride, searches, seed)


def examine(problem: Problem, method: Galerkin, stride: int | None, searches: int, seed: int) -> xr.Dataset:
    """`check_hyperbolicity`, of a problem."""
    if not getattr(method, "is_intrusive", False):
        raise InputError("only a Galerkin system has a Jacobian to examine: use method galerkin")
    if not problem.stepper.has_dense_form:
        raise Declined("the check follows the dense form, which has only the scheme llf")
    require_whole("searches", searches, 0)
    require_whole("seed", seed, 0)
    if stride is not None:
        require_whole("stride", stride, 1)
    dense = method.changed(form="dense").resolved(problem)
    # A solve also declines an empty road. Here that is a finding: the run breaks down at once.
    if reason := dense.why_no_system(problem):
        raise Declined(reason)
    refuse_if_too_large(dense.cost(problem))
    basis = dense.functions(problem)
    rows, steps, cost = as_float(problem.variables * basis.size), problem.expected_steps, dense.cost(problem)
    per_step = problem.cells * (4e-7 * rows**2 + 4e-9 * rows**3)
    stride = stride or int(np.clip(np.ceil(steps * per_step / _SECONDS_PER_RUN), 1, max(steps // 4, 1)))
    extra = per_step * (steps / stride + searches / problem.cells)
    refuse_if_too_large(cost._replace(memory=cost.memory + 200 * rows**2, seconds=cost.seconds + extra))

    run, history, breakdown = DenseRun(problem, basis, method.viscosity), [], ""
    try:
        for index, step in enumerate(run):
            if index % stride == 0 or step.is_output:
                history.append({"t": step.time, **_measure(run.system, step.state, problem.x)})
    except SolveError as error:
        breakdown = str(error)
    names = ("t", "imaginary", "x", "lowest_density_eigenvalue", "condition", "commutator")
    columns = {name: np.array([row[name] for row in history], dtype=float) for name in names}
    losses = np.flatnonzero(columns["imaginary"] > IMAGINARY_TOLERANCE)
    assumptions, found = run.algebra.assumptions(), search(run, searches, seed)
    summary = {
        "basis": method.basis,
        "K": basis.K,
        "jacobian_size": int(rows),
        "stride": stride,
        "lost": int(bool(losses.size or breakdown)),
        "first_lost_t": float(columns["t"][losses[0]]) if losses.size else np.nan,
        "first_lost_x": float(columns["x"][losses[0]]) if losses.size else np.nan,
        "breakdown": breakdown,
        "largest_imaginary": float(max(columns["imaginary"], default=np.nan)),
        "smallest_density_eigenvalue": float(min(columns["lowest_density_eigenvalue"], default=np.nan)),
        "largest_condition": float(max(columns["condition"], default=np.nan)),
        "largest_commutator": float(max(columns["commutator"], default=np.nan)),
        **assumptions._asdict(),
        "assumptions_hold": int(assumptions.hold),
        "states_searched": len(found),
        "counter_examples": int((found > IMAGINARY_TOLERANCE).sum()),
        "search_imaginary": float(found.max(initial=0)),
    }
    return xr.Dataset({name: ("step", values) for name, values in columns.items()}, attrs=summary)


def _in_parts(states: Array) -> list[Array]:
    """Parts whose Jacobians take some megabytes."""
    size = max(2**19 // states[0].size ** 2, 1) if len(states) else 1
    return [states[first : first + size] for first in range(0, len(states), size)]


def _measure(system: DenseSystem, state: Array, x: Array) -> dict[str, float]:
    is_new = np.concatenate([[True], (state[1:] != state[:-1]).any(axis=(1, 2))])
    state, x = state[is_new], x[is_new]
    parts = [decompose(system.jacobian(part)) for part in _in_parts(state)]
    imaginary = np.concatenate([part[0] for part in parts])
    p_rho = system.P(system.density(state))
    return {
        "imaginary": imaginary.max(),
        "x": x[np.argmax(imaginary)],
        "lowest_density_eigenvalue": np.linalg.eigvalsh(p_rho).min(),
        "condition": max(part[1] for part in parts),
        "commutator": commutator_norm(p_rho, system.P(system.momentum(state))).max(),
    }


def decompose(jacobians: Array) -> tuple[Array, float]:
    """Each matrix's largest |Im λ|, and the worst condition number of their unit eigenvectors."""
    values, vectors = np.linalg.eig(jacobians)
    as_found, worst = np.linalg.cond(vectors), 0.0
    for index in np.argsort(-as_found):
        if as_found[index] <= worst:
            break
        better = np.linalg.cond(_with_orthonormal_eigenspaces(jacobians[index], values[index], vectors[index]))
        worst = max(worst, min(as_found[index], better))
    return np.abs(np.imag(values)).max(axis=1), float(worst)


def _with_orthonormal_eigenspaces(matrix: Array, values: Array, vectors: Array) -> Array:
    """For a repeated eigenvalue LAPACK may return nearly parallel vectors though a good basis exists."""
    basis = vectors.astype(complex)
    first = (np.abs(values[:, None] - values) < IMAGINARY_TOLERANCE).argmax(axis=1)
    for leader in np.flatnonzero(np.bincount(first) > 1):
        members = first == leader
        _, singular, directions = np.linalg.svd(matrix - values[members].mean() * np.eye(len(matrix)))
        if singular[-members.sum()] < 100 * IMAGINARY_TOLERANCE:  # or else the matrix is defective
            basis[:, members] = directions[-members.sum() :].conj().T
    return basis


def search(run: DenseRun, count: int, seed: int) -> Array:
    """The largest |Im λ| of random states with 0 < ρ ≤ 1, 0 ≤ v ≤ 1 or g ≥ 0 at the nodes, and P(ρ) > 0."""
    if not count:
        return np.zeros(0)
    system, basis, random = run.system, run.algebra.basis, np.random.default_rng(seed)
    to_modes = basis.at_nodes[1] * basis.at_nodes[0].weights[:, None]
    density = random.uniform(0.05, 1, (count, len(to_modes)))
    states = system.random_states(density, to_modes, random)
    states = states[np.linalg.eigvalsh(system.P(system.density(states)))[:, 0] > 0]
    found = [np.abs(np.linalg.eigvals(system.jacobian(part)).imag).max(axis=1) for part in _in_parts(states)]
    return np.concatenate([np.zeros(0), *found])
