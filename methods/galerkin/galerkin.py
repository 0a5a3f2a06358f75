"""Intrusive stochastic Galerkin: the diagonalised form on the tuned kernel, or the literal dense one."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from ..errors import SolveError, require_choice, require_whole
from ..limits import Cost, as_float, beyond_tensor_grid, ensemble_cost, seconds_per_update, tensor_advice
from ..method import Method, Order, Outcome
from ..models.initial import Batch
from ..problem import Problem
from ..schemes.ensemble import advance, advance_all
from ..schemes.realisations import Ensemble
from ..statistics.measures import Sample
from ..statistics.moments import weighted_moments
from ..statistics.points import even_points
from ..statistics.sobol import indices_from_modes
from ..statistics.surrogate import default_points, load_surrogate
from .bases import TENSOR_BASES, Basis
from .chaos import Chaos
from .chaos_statistics import chaos_statistics, unresolved_columns
from .dense_marching import DenseRun
from .expansion import expansion_statistics, is_interpolated, solved_nodes, split_inputs
from .outputs import marched, run_dense
from .projection import project_initial
from .sparse_marching import SparseRun, has_sparse_form


class _Default(str):
    """A setting that reads as its usual value, but that the user did not ask for."""


_NOT_DENSE = "the dense form cannot take {}. Use another basis or form: tuned haar or multiwavelet"
# Of the tensor quadrature of a polynomial chaos. It holds degree 1 for 14 inputs, and degree 2 for 7.
_MOST_NODES = 2**14
# The points at which a polynomial chaos is evaluated for the band and the risk.
_POINTS = 4096
# The time of a compiled mode's update at degree 1, over that of a realisation, by the scheme's order.
_MODE_OVER_REALISATION = {1: 9.0, 2: 3.0}


@dataclass(frozen=True, kw_only=True)
class Galerkin(Method):
    """Intrusive stochastic Galerkin on generalised polynomial chaos (Xiu and Karniadakis, 2002) or on wavelets
    (Le Maître, Knio, Najm and Ghanem, 2004), as Herty and Iacomini apply it to traffic.

    Args:
        K: The highest index of the basis in each random input; by default 63, and lower for several inputs. Of
            "polynomial" it is the total degree: by default 4 for one input, and 1 for a random field.
        basis: "haar", "multiwavelet" (piecewise linear, for an odd K) or "legendre", which are tensor bases in ξ;
            or "polynomial", with each input's own orthogonal polynomials.
        viscosity: "spectral", from the whole Jacobian, or "local" to each split system, as under `lagrangian`.
        form: "tuned", which solves the systems that the wavelets split it into, or "dense", the literal system.
            For "polynomial", the tuned form is compiled on sparse triple products.
        risk_nodes: The paper's N_ξ: the points at which the expansion is evaluated for the band and the risk.
        keep_g: Add the modes of BGK's g to the result.
    """

    name = "galerkin"
    resolution = "K"
    can_regrid = True
    is_intrusive = True

    K: int | None = None
    basis: str = "haar"
    viscosity: str = _Default("spectral")
    form: str | None = None
    risk_nodes: int | None = None
    keep_g: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("basis", self.basis, (*TENSOR_BASES, Chaos.family))
        require_choice("viscosity", self.viscosity, ("spectral", "local"))
        if self.form is not None:
            require_choice("form", self.form, ("tuned", "dense"))
        if self.K is not None:
            require_whole("K", self.K, 0)
        if self.risk_nodes is not None:
            require_whole("risk_nodes", self.risk_nodes, 1)

    @property
    def dense(self) -> bool:
        """Whether the system is solved as a whole, and not split."""
        return self.form == "dense" or self.is_global

    @property
    def is_global(self) -> bool:
        """Whether its functions are polynomials on all of an input's range. Their products do not commute."""
        return self.basis in ("legendre", Chaos.family)

    @property
    def shares_kernel(self) -> bool:  # type: ignore[override]
        return self.viscosity == "local"

    @property
    def label(self) -> str:
        return (
            "galerkin "
            + self.basis
            + " local" * (self.viscosity == "local")
            + " dense" * (self.form == "dense" and not self.is_global)
        )

    def resolved(self, problem: Problem) -> Self:
        by_dimension = (4 if self.basis == "legendre" else 7, 3) if self.dense else (63, 15, 7, 3)
        default = by_dimension[problem.dimension - 1] if problem.dimension <= len(by_dimension) else 1
        form = self.form or ("dense" if self.dense else "tuned")
        if self.basis == Chaos.family:
            default = 1 if problem.case.field else max(5 - problem.dimension, 2)
            form = self.form or ("tuned" if has_sparse_form(problem) else "dense")
        return self.changed(K=default if self.K is None else self.K, form=form, viscosity=self._viscosity(problem))

    def _viscosity(self, problem: Problem) -> str:
        return "local" if isinstance(self.viscosity, _Default) and not _is_projected(problem) else str(self.viscosity)

    def decline(self, problem: Problem) -> str | None:
        reason = self.why_no_system(problem)
        if reason is None and self.dense and _has_empty_road(problem):
            return _NOT_DENSE.format("an empty road, where P(ρ) has no inverse")
        if reason is None and self.dense and not problem.equations.is_concave:
            return _NOT_DENSE.format("a flow that is not concave, whose waves its viscosity does not bound")
        return reason

    def why_no_system(self, problem: Problem) -> str | None:
        """Why the Galerkin system cannot be formed. If it can, a solve may still decline its initial state."""
        if self.basis == Chaos.family:
            return self.resolved(problem)._why_no_chaos(problem)
        if reason := beyond_tensor_grid(problem):
            return reason
        if self.basis == "multiwavelet" and self._basis(problem).K % 2 == 0:
            return f"K = {self.K}: multiwavelets come in pairs, so K must be odd"
        if self.basis == "legendre" and self.form == "tuned":
            return "legendre has no tuned form: its products do not commute, so the system does not split"
        if not _is_projected(problem) and (self.dense or self._viscosity(problem) == "spectral"):
            return (
                f"under {problem.scheme} each split system has its own cells or classes, so it needs the tuned form of "
                "haar or multiwavelet, with local viscosity"
            )
        if self.dense and not problem.stepper.has_dense_form:
            return f"{problem.scheme} limits each split system, so it needs the tuned form of haar or multiwavelet"
        if self.keep_g and not problem.equations.is_kinetic:
            return f"keep_g applies to model bgk, not {problem.model}"
        if self.keep_g and not _is_projected(problem):
            return (
                f"keep_g needs a grid in w that all split systems share, which {problem.scheme} lacks. Use llf or muscl"
            )
        if self.dense and (obstacle := _beyond_dense_form(problem)):
            return _NOT_DENSE.format(obstacle)
        return None

    def _why_no_chaos(self, problem: Problem) -> str | None:
        basis = self.functions(problem)
        assert isinstance(basis, Chaos)
        if not _is_projected(problem) or self.viscosity == "local" or self.keep_g:
            return "polynomial chaos does not split: it needs llf or muscl, with spectral viscosity and without keep_g"
        if self.form == "tuned" and not has_sparse_form(problem):
            return "the tuned form of polynomial chaos needs arz or lwr, with V = 1 − ρ and a whole, fixed gamma"
        if self.form == "dense" and _nodes(basis) > _MOST_NODES:
            return (
                f"this model or law needs a quadrature, and one of {basis.nodes_per_input}^{basis.dimension} nodes is "
                "too large. Lower K, or use qmc or sparse collocation"
            )
        obstacle = _beyond_dense_form(problem)
        return obstacle and _NOT_DENSE.format(obstacle)

    def size(self) -> float:
        return self.settings()["K"] + 1

    def sharpened(self, dimension: int) -> Self:
        return self.changed(K=255) if self.K is None and dimension == 1 and not self.dense else self

    def scaled(self, factor: float, dimension: int = 1) -> Self | None:
        pairs = 2 if self.basis == "multiwavelet" else 1
        functions = int(self.size() * factor) // pairs * pairs
        return self.changed(K=functions - 1) if functions else None

    def on_kernel(self) -> Self | None:
        return None if self.dense and not self.shares_kernel else self.changed(viscosity="local")

    def with_indices(self) -> Self | None:
        return None if self.dense else self.on_kernel()

    def unseen_risk(self, dimension: int) -> float:
        points = self.risk_nodes or default_points(int(self.size()), dimension)
        return 1 / (min(self.size(), self.risk_nodes or np.inf) if self.basis == "haar" else points)

    def ladder(self, dimension: int) -> list[int]:
        if self.dense and not self.is_global:
            return [1, 3, 7, 15] if dimension == 1 else [1, 3]
        if self.is_global:
            return [1, 2, 3, 5, 7] if dimension == 1 else [1, 2, 3]
        return [3, 7, 15, 31, 63] if dimension == 1 else [1, 3, 7, 15][: max(6 - dimension, 2)]

    def order(self, quantity: str, dimension: int) -> Order:
        if quantity == "risk":
            return Order(1, reason="the edge of the unstable set is found to within one element")
        if self.is_global:
            return Order(1, reason="the discrete solution is Lipschitz in ξ")
        if quantity == "field" and self.basis == "haar":
            return Order(1, 1, "piecewise constants")
        if self.viscosity != "local":
            return Order(1, reason="the viscosity follows the outermost node, which converges like 1/K")
        if self.basis == "haar":
            return Order(1.5, 2, "a midpoint rule on a function with kinks")
        return Order(1.5, reason="piecewise lines on a function with kinks; 2 or more without kinks")

    def cost(self, problem: Problem) -> Cost:
        basis = self.functions(problem)
        size = basis.size
        if not self.dense:
            per_member = 2 + problem.variables * (2 if self.keep_g else 1)
            cost = ensemble_cost(problem, size, size * per_member, tensor_advice(problem, "K", basis.K + 1))
            stencils = 32 * as_float(2**basis.dimension) * default_points(size, basis.dimension)  # for the band
            return cost._replace(memory=cost.memory + stencils * (basis.K > 0))
        modes, cells = as_float(size), as_float(problem.stepper.grid_cells(problem))
        steps, width = problem.expected_steps, as_float(problem.variables)
        if isinstance(basis, Chaos):
            updates, points = modes * steps * as_float(problem.work_per_step), self.risk_nodes or _POINTS
            held = modes * (20 * modes + 4 * points + cells * (40 * width + 3 * len(problem.t))) + 8 * points * cells
            held += (
                (self.resolved(problem).form == "dense") * cells * modes * width * 20 * (modes * width + _nodes(basis))
            )
            seconds = updates * self._seconds_per_update(problem) + 4e-8 * points * cells * len(problem.t)
            return Cost(updates, 8 * held, seconds + 1e-8 * modes**3, "Lower K or cells, or use qmc")
        memory = 8 * (3 * modes**3 + 20 * cells * modes * (modes + width * problem.case.model.velocities))
        seconds = steps * cells * (1e-5 + _dense_algebra_seconds(modes, width))
        advice = "Lower K or cells, or use the tuned form of haar or multiwavelet, whose cost is linear in K"
        advice = tensor_advice(problem, "K", basis.K + 1) if problem.case.field else advice
        return Cost(modes * steps * as_float(problem.work_per_step), memory, seconds, advice)

    def _seconds_per_update(self, problem: Problem) -> float:
        """Of one mode in one cell, in a system that does not split. The rates are measured."""
        basis, masses = self.functions(problem), problem.equations.masses
        modes = as_float(basis.size)
        if isinstance(basis, Chaos) and self.resolved(problem).form == "tuned":
            # Above degree 1 a mode has about K²/2 triple products, and ARZ's quotient takes conjugate gradients.
            # The formula follows the times of one input at K = 2 to 64 to within a factor of 2.4.
            products = 1 if basis.K <= 1 else (1 + basis.K**2 / 25) * (2 if problem.equations.is_scalar else 8)
            return _MODE_OVER_REALISATION[problem.stepper.order] * products * seconds_per_update(problem)
        quadrature = 2e-9 * _nodes(basis) * (modes + 10 * problem.variables) if isinstance(basis, Chaos) else 0
        return (_dense_algebra_seconds(modes, problem.variables) + quadrature) / modes / masses

    def prepare(self, problem: Problem) -> None:
        if not self.dense:
            problem.stepper.prepare(problem, coupled=self._is_coupled(problem))
        if self.basis == Chaos.family:
            super().prepare(problem)
            if self.resolved(problem).form == "tuned":  # a step on a few cells loads the kernels
                with suppress(SolveError):
                    few = Problem(problem.case, problem.model, 4, problem.scheme)
                    list(islice(SparseRun(few, Chaos(problem.case, min(self.functions(problem).K, 1))), 2))
        elif self.basis != "haar" or self.risk_nodes or is_interpolated(self._basis(problem), self.risk_nodes):
            load_surrogate(problem.dimension)

    def sample_size(self, problem: Problem) -> int | None:
        return None if self.is_global else self._basis(problem).size

    def run_keeping(self, problem: Problem) -> Outcome:
        return self._run_tensor(problem, keep=True)

    def run(self, problem: Problem) -> Outcome:
        basis = self.functions(problem)
        return self._run_chaos(problem, basis) if isinstance(basis, Chaos) else self._run_tensor(problem, keep=False)

    def _run_tensor(self, problem: Problem, keep: bool) -> Outcome:
        basis = self._basis(problem)
        if self.dense:
            ensemble, loss = run_dense(problem, basis, self.viscosity)
        else:
            ensemble, loss = self._run_tuned(problem, basis), None
        fields = {
            "density_modes": basis.to_modes(ensemble.density),
            "velocity_modes": basis.to_modes(ensemble.velocity),
        }
        if self.keep_g and ensemble.states is not None:
            fields["g_modes"] = basis.to_modes(ensemble.states)
        if len(problem.case.input_names) > 1:
            fields |= indices_from_modes(fields["density_modes"], basis.degrees, problem.case.terms)
        moments = weighted_moments(ensemble, basis.nodes.weights)
        rest, warned = expansion_statistics(problem, basis, ensemble, moments, self.risk_nodes, _is_projected(problem))
        details = {} if self._is_coupled(problem) else {"reduces_to": "collocation"}
        if self.dense:  # each mode's update pays for its share of the products of matrices
            details |= self._priced(problem, ensemble.cell_updates)
        outcome = Outcome(fields | moments | rest, ensemble.cell_updates, [loss] if loss else [], details, warned)
        if keep:
            inputs = split_inputs(problem.case, basis, _is_projected(problem))
            outcome.sample = Sample(*ensemble[:2], basis.nodes.weights, inputs)
        return outcome

    def _run_chaos(self, problem: Problem, basis: Chaos) -> Outcome:
        is_tuned = self.resolved(problem).form == "tuned"
        run = SparseRun(problem, basis) if is_tuned else DenseRun(problem, basis, "spectral")
        (density, velocity, _), updates, loss = marched(run)
        fields = chaos_statistics(problem, basis, density, velocity, self.risk_nodes or _POINTS)
        if len(problem.case.input_names) > 1:
            fields |= indices_from_modes(fields["density_modes"], basis.degrees, problem.case.terms)
        warned = unresolved_columns(problem, basis, fields)
        return Outcome(fields, updates, [loss] if loss else [], self._priced(problem, updates), warned)

    def _priced(self, problem: Problem, updates: float) -> dict[str, float]:
        work = updates * self._seconds_per_update(problem) / seconds_per_update(problem)
        return {"work": work, "priced_work": max(work - updates, 0.0)}  # only the excess is an estimate

    @property
    def may_break_down(self) -> bool:
        """Polynomials oscillate at a jump in ξ, and keep neither positivity nor hyperbolicity."""
        return self.basis == Chaos.family

    def functions(self, problem: Problem) -> Basis | Chaos:
        """Its basis on this problem."""
        if self.basis == Chaos.family:
            return Chaos(problem.case, int(self.resolved(problem).settings()["K"]))
        return self._basis(problem)

    def _is_coupled(self, problem: Problem) -> bool:
        return self.viscosity != "local" and _is_projected(problem)

    def _basis(self, problem: Problem) -> Basis:
        return Basis(self.basis, int(self.resolved(problem).settings()["K"]), problem.dimension)

    def _run_tuned(self, problem: Problem, basis: Basis) -> Ensemble:
        if not _is_projected(problem):
            return problem.simulate(solved_nodes(problem.case, basis))
        batch, xi = project_initial(problem, basis), basis.nodes.points
        if self._is_coupled(problem):
            return problem.on_output_grid(advance(problem, batch, xi, coupled=True, keep_states=self.keep_g))
        return problem.on_output_grid(
            advance_all(problem, xi, lambda rows: Batch(*(part[rows] for part in batch)), self.keep_g)
        )


def _nodes(basis: Chaos) -> float:
    return as_float(basis.nodes_per_input**basis.dimension)


def _dense_algebra_seconds(modes: float, variables: float) -> float:
    """For one step of one cell, as measured: forming and decomposing P(u), and applying it to each variable."""
    return 5e-9 * modes**3 + 2e-8 * variables * modes**2


def _is_projected(problem: Problem) -> bool:
    """No projection can mix realisations that each have their own cells or classes. It then solves at its nodes."""
    return problem.stepper.can_couple


def _beyond_dense_form(problem: Problem) -> str | None:
    case = problem.case
    if case.road.ends:
        return "a prescribed boundary condition, whose flux is no product of modes"
    if case.is_random("free_speed") or case.is_random("jam_density"):
        return "a random free_speed or jam_density, which scales each realisation apart"
    laws = problem.equations.as_solved(problem.equations.extremes)
    if laws.hesitation_law.kinks(laws.parameters).any():
        name = "this law" if case.model.has_formula else f"equilibrium {case.model.equilibrium!r}"
        return f"{name}, whose h has a kink and is no power of ρ"
    return None


def _has_empty_road(problem: Problem) -> bool:
    if problem.equations.is_scalar or problem.case.initial.density_range[0] > 0:
        return False
    density = replace(problem, cells=min(problem.cells, 1000)).initial(even_points(16, problem.dimension)).density
    return bool((density.max(axis=0) <= 0).any())
