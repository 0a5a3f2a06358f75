"""Intrusive stochastic Galerkin: the diagonalised form on the tuned kernel, or the literal dense one."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array, Fields
from ..errors import require_choice, require_whole
from ..limits import Cost, as_float, ensemble_cost
from ..method import Method, Order, Outcome
from ..models.initial import Batch
from ..problem import Problem
from ..schemes.ensemble import advance, advance_all
from ..schemes.realisations import Ensemble
from ..statistics.moments import weighted_moments
from ..statistics.points import even_points
from ..statistics.quadrature import midpoints
from ..statistics.sobol import indices_from_modes
from ..statistics.surrogate import band_and_risk, default_points, load_surrogate, tensor_interpolation
from .bases import BASES, Basis
from .dense_marching import IMAGINARY_TOLERANCE, DenseRun, Step
from .projection import project_initial


@dataclass(frozen=True, kw_only=True)
class Galerkin(Method):
    """K + 1 functions of `basis` in each random input.

    `form` is "tuned" or "dense". `risk_nodes` is the paper's N_ξ, the points at which the expansion is
    evaluated for the band and the risk; without it, those of a Haar expansion are exact.
    `keep_g` adds the modes of BGK's g to the result.
    """

    name = "galerkin"
    resolution = "K"

    K: int | None = None
    basis: str = "haar"
    viscosity: str = "spectral"
    form: str | None = None
    risk_nodes: int | None = None
    keep_g: bool = False

    def __post_init__(self) -> None:
        require_choice("basis", self.basis, BASES)
        require_choice("viscosity", self.viscosity, ("spectral", "local"))
        if self.form is not None:
            require_choice("form", self.form, ("tuned", "dense"))
        if self.K is not None:
            require_whole("K", self.K, 0)
        if self.risk_nodes is not None:
            require_whole("risk_nodes", self.risk_nodes, 1)

    @property
    def dense(self) -> bool:
        return self.form == "dense" or self.basis == "legendre"

    @property
    def shares_kernel(self) -> bool:  # type: ignore[override]
        return self.viscosity == "local"

    @property
    def label(self) -> str:
        return (
            "galerkin "
            + self.basis
            + " local" * (self.viscosity == "local")
            + " dense" * (self.form == "dense" and self.basis != "legendre")
        )

    def resolved(self, problem: Problem) -> Self:
        by_dimension = (4 if self.basis == "legendre" else 7, 3) if self.dense else (63, 15, 7, 3)
        default = by_dimension[problem.dimension - 1] if problem.dimension <= len(by_dimension) else 1
        form = self.form or ("dense" if self.dense else "tuned")
        return self.changed(K=default if self.K is None else self.K, form=form)

    def decline(self, problem: Problem) -> str | None:
        if self.basis == "multiwavelet" and self._basis(problem).K % 2 == 0:
            return f"K = {self.K}: multiwavelets come in pairs, so K must be odd"
        if self.basis == "legendre" and self.form == "tuned":
            return "legendre has no tuned form: its products do not commute, so the system does not split"
        if self.dense and not problem.stepper.has_dense_form:
            return f"{problem.scheme} limits each split system, so it needs the tuned form of haar or multiwavelet"
        if self.keep_g and not problem.equations.is_kinetic:
            return f"keep_g applies to model bgk, not {problem.model}"
        return None

    def size(self) -> float:
        return self.settings()["K"] + 1

    def sharpened(self, dimension: int) -> Self:
        return self.changed(K=255) if self.K is None and dimension == 1 and not self.dense else self

    def coarser(self, dimension: int) -> Self | None:
        pairs = 2 if self.basis == "multiwavelet" else 1
        functions = int(self.size()) // (2 * pairs) * pairs
        return self.changed(K=functions - 1) if functions else None

    def ladder(self, dimension: int) -> list[int]:
        if self.dense and self.basis != "legendre":
            return [1, 3, 7, 15] if dimension == 1 else [1, 3]
        if self.basis == "legendre":
            return [1, 2, 3, 5, 7] if dimension == 1 else [1, 2, 3]
        return [3, 7, 15, 31, 63] if dimension == 1 else [1, 3, 7, 15][: max(6 - dimension, 2)]

    def order(self, quantity: str, dimension: int) -> Order:
        if quantity == "risk":
            return Order(1, reason="the edge of the unstable set is found to within one element")
        if self.basis == "legendre":
            return Order(1, reason="the discrete solution is Lipschitz in ξ")
        if quantity == "field" and self.basis == "haar":
            return Order(1, 1, "piecewise constants")
        if self.viscosity == "spectral":
            return Order(1, reason="the viscosity follows the outermost node, which converges like 1/K")
        if self.basis == "haar":
            return Order(1.5, 2, "a midpoint rule on a function with kinks")
        return Order(1.5, reason="piecewise lines on a function with kinks; 2 or more without kinks")

    def cost(self, problem: Problem) -> Cost:
        size = self._basis(problem).size
        if not self.dense:
            per_member = 2 + problem.variables * (2 if self.keep_g else 1)
            advice = "Lower K or cells, or with several inputs use qmc or a sparse grid"
            return ensemble_cost(problem, size, size * per_member, advice)
        modes, cells = as_float(size), as_float(problem.cells)
        steps, width = problem.expected_steps, as_float(problem.variables)
        memory = 8 * (3 * modes**3 + 20 * cells * modes * (modes + width * problem.case.model.velocities))
        seconds = steps * cells * (1e-5 + 5e-9 * modes**3 + 2e-8 * width * modes**2)
        advice = "Lower K or cells, or use the tuned form of haar or multiwavelet, whose cost is linear in K"
        return Cost(modes * steps * as_float(problem.work_per_step), memory, seconds, advice)

    def prepare(self, problem: Problem) -> None:
        if not self.dense:
            problem.stepper.prepare(problem, coupled=self.viscosity == "spectral")
        if self.basis != "haar" or self.risk_nodes:
            load_surrogate(problem.dimension)

    def run(self, problem: Problem) -> Outcome:
        basis, warnings, fields = self._basis(problem), [], {}
        if self.dense:
            ensemble, modes, loss = _run_dense(problem, basis, self.viscosity)
            warnings += [loss] if loss else []
            fields |= modes
        else:
            ensemble = self._run_tuned(problem, basis)
            fields["density_modes"] = basis.to_modes(ensemble.density)
            fields["velocity_modes"] = basis.to_modes(ensemble.velocity)
            if ensemble.states is not None:
                fields["g_modes"] = basis.to_modes(ensemble.states)
        if not self.keep_g:
            fields.pop("g_modes", None)
        if basis.dimension > 1:
            fields |= indices_from_modes(fields["density_modes"], basis.degrees)
        fields |= weighted_moments(ensemble, basis.nodes.weights) | self._band_and_risk(problem, basis, ensemble)
        return Outcome(fields, ensemble.cell_updates, warnings)

    def _basis(self, problem: Problem) -> Basis:
        return Basis(self.basis, int(self.resolved(problem).settings()["K"]), problem.dimension)

    def _run_tuned(self, problem: Problem, basis: Basis) -> Ensemble:
        batch, xi = project_initial(problem, basis), basis.nodes.points
        if self.viscosity == "spectral":
            return advance(problem, batch, xi, coupled=True, keep_states=self.keep_g)
        return advance_all(problem, xi, lambda rows: Batch(*(part[rows] for part in batch)), self.keep_g)

    def _band_and_risk(self, problem: Problem, basis: Basis, ensemble: Ensemble) -> Fields:
        if self.basis == "haar" and self.risk_nodes is None:
            # Counting each wide element twice makes all of them equally likely.
            axis = basis.axis_stencil(midpoints(2 ** math.ceil(math.log2(basis.K + 1))))[0].ravel()
            rows = np.ravel_multi_index(np.ix_(*[axis] * basis.dimension), (basis.K + 1,) * basis.dimension)
            rows = np.ravel(rows)
            return band_and_risk(problem.case, ensemble.density, lambda v: v[rows], ensemble.gamma[rows], atoms=True)
        xi = even_points(self.risk_nodes or default_points(basis.size, basis.dimension), basis.dimension)
        evaluate = tensor_interpolation([basis.axis_stencil(column) for column in xi.T], basis.K + 1)
        return band_and_risk(problem.case, ensemble.density, evaluate, evaluate(ensemble.gamma))


def _run_dense(problem: Problem, basis: Basis, viscosity: str) -> tuple[Ensemble, Fields, str | None]:
    run = DenseRun(problem, basis, viscosity)
    outputs, loss, steps = [], None, -1
    for step in run:
        steps += 1
        loss = loss or _loss_of_hyperbolicity(run, step)
        if step.is_output:
            outputs.append(step.state)
    modes = {
        "density_modes": np.stack([run.system.density(u) for u in outputs]),
        "velocity_modes": np.stack([run.system.velocity(u) for u in outputs]),
        "g_modes": np.stack(outputs).swapaxes(1, 2),
    }
    modes = {name: np.moveaxis(value, -1, 0) for name, value in modes.items()}
    phi = basis.values(basis.nodes.points)
    density, velocity = (np.tensordot(phi, modes[f"{name}_modes"], axes=1) for name in ("density", "velocity"))
    return (
        Ensemble(density, velocity, run.nodal.gamma, steps * basis.size * problem.work_per_step),
        modes,
        loss,
    )


def _loss_of_hyperbolicity(run: DenseRun, step: Step) -> str | None:
    imaginary: Array | None = step.imaginary
    if imaginary is None and step.is_output and run.algebra.basis.family == "legendre":
        # BGK's Jacobian is too large to decompose at every step.
        jacobians = (run.system.jacobian(state[None]) for state in step.state)
        imaginary = np.array([np.abs(np.linalg.eigvals(jacobian).imag).max() for jacobian in jacobians])
    if imaginary is None or imaginary.max() <= IMAGINARY_TOLERANCE:
        return None
    return (
        f"the Galerkin system lost hyperbolicity by t = {step.time:.4g}, at x = "
        f"{run.problem.x[np.argmax(imaginary)]:.4g} (|Im λ| = {imaginary.max():.2g}); "
        "see `trafficuq hyperbolicity`"
    )
