"""Take a run of the coupled Galerkin system to its output times, and watch its hyperbolicity on the way."""

import numpy as np

from ..arrays import Array
from ..problem import Problem
from ..schemes.realisations import Ensemble, as_gamma
from .bases import Basis
from .chaos import Chaos
from .dense_marching import IMAGINARY_TOLERANCE, DenseRun, Step
from .sparse_marching import SparseRun

# The eigenvalues of a compiled run are examined in as many cells as take about a tenth of a second, by their rows³.
_ROWS_CUBED = 2e7


def marched(run: DenseRun) -> tuple[list[Array], int, str | None]:
    """The modes of ρ, of v and of the state, in the case's units; the cell updates; and any loss of hyperbolicity."""
    outputs, loss, steps, scales = [], None, -1, run.problem.case.scales
    for step in run:
        steps += 1
        loss = loss or _loss_of_hyperbolicity(run, step)
        if step.is_output:
            outputs.append(step.state.copy())
    modes = [
        scale * np.moveaxis(np.stack(each), -1, 0)
        for scale, each in (
            (scales.density, [run.system.density(u) for u in outputs]),
            (scales.speed, [run.velocity(u) for u in outputs]),
            (scales.density, [u.swapaxes(0, 1) for u in outputs]),
        )
    ]
    return modes, steps * run.algebra.size * run.problem.work_per_step, loss


def run_dense(problem: Problem, basis: Basis, viscosity: str) -> tuple[Ensemble, str | None]:
    modes, updates, loss = marched(run := DenseRun(problem, basis, viscosity))
    phi = basis.at_nodes[1]
    density, velocity, states = (np.tensordot(phi, each, axes=1) for each in modes)
    return problem.on_output_grid(
        Ensemble(density, velocity, as_gamma(phi @ run.modes.parameters), updates, states)
    ), loss


def _loss_of_hyperbolicity(run: DenseRun, step: Step) -> str | None:
    imaginary: Array | None = step.imaginary
    can_lose = run.algebra.basis.family in ("legendre", Chaos.family) and not run.problem.equations.is_scalar
    if imaginary is None and step.is_output and can_lose:
        # These Jacobians are too large to decompose at every step. The compiled form's may be too large in every cell.
        cells, rows = np.argsort(-np.linalg.norm(step.state[..., 1:], axis=(1, 2))), step.state[0].size
        if isinstance(run, SparseRun):
            is_last = step.time >= (1 - 1e-9) * run.problem.t[-1]
            cells = cells[: max(int(_ROWS_CUBED / rows**3), int(is_last))]
        imaginary = np.zeros(len(step.state))
        for cell in cells:
            imaginary[cell] = np.abs(np.linalg.eigvals(run.system.jacobian(step.state[cell, None])).imag).max()
    if imaginary is None or imaginary.max() <= IMAGINARY_TOLERANCE:
        return None
    return (
        f"the Galerkin system lost hyperbolicity by t = {step.time:.4g}, at x = "
        f"{run.problem.x[np.argmax(imaginary)]:.4g} (|Im λ| = {imaginary.max():.2g}); "
        "see `trafficuq hyperbolicity`"
    )
