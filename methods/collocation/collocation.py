"""Stochastic collocation on tensor and sparse grids."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...cases.schema.random_field import RandomField
from ..errors import require_choice, require_whole
from ..limits import Cost, as_float, beyond_tensor_grid, ensemble_cost, tensor_advice
from ..method import Method, Order, Outcome
from ..problem import Problem
from ..statistics.inputs import input_axes, matched_nodes, miss, values_along
from ..statistics.measures import Sample
from ..statistics.moments import QUANTITIES, origin_of, power_sums, weighted_moments
from ..statistics.points import even_points
from ..statistics.quadrature import Rule, tensor_rule
from ..statistics.sobol import indices_from_modes
from ..statistics.surrogate import Surrogate, band_and_risk, default_points, load_surrogate, multilinear, straight_cells
from ..statistics.warning_signs import few_nodes
from .grids import HERMITE, MOST_HERMITE_NODES, RULES, axis_rule, tensor_degrees, tensor_modes, to_modes
from .sparse import level_counts, sparse_grid, sparse_size

# By default a sparse grid on a random field takes about as many solves as a sampler, besides two for each term.
_DEFAULT_SOLVES = 1024
# A misfit of its interpolant by this share of the standard deviation hides 2% of that, if the two are uncorrelated.
_MISFIT = 0.2


@dataclass(frozen=True, kw_only=True)
class Collocation(Method):
    """Stochastic collocation (Xiu and Hesthaven, 2005), on a tensor grid or Smolyak's (1963) sparse grid.

    Args:
        nodes: In each random input; by default 32, and fewer for several inputs.
        rule: "gauss", the default on a tensor grid, or "clenshaw-curtis", that on a sparse one. The terms of a
            random field take Gauss-Hermite rules with as many nodes.
        grid: "tensor" or "sparse".
        risk_nodes: The points at which the interpolant is evaluated for the band and the risk.
    """

    name = "collocation"
    resolution = "nodes"
    can_regrid = True

    nodes: int | None = None
    rule: str | None = None
    grid: str = "tensor"
    risk_nodes: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("rule", self._rule, RULES)
        require_choice("grid", self.grid, ("tensor", "sparse"))
        if self.risk_nodes is not None:
            require_whole("risk_nodes", self.risk_nodes, 1)
        if self.nodes is not None:
            require_whole("nodes", self.nodes, 1)

    @property
    def _rule(self) -> str:
        return self._usual_rule if self.rule is None else self.rule

    @property
    def _usual_rule(self) -> str:
        # Sparse Gauss grids do not nest, so their large signed terms fail to cancel at a kink.
        return "clenshaw-curtis" if self.grid == "sparse" else "gauss"

    @property
    def _nested(self) -> bool:
        return self.grid == "sparse" and self._rule == "clenshaw-curtis"

    @property
    def label(self) -> str:
        return "collocation" + " sparse" * (self.grid == "sparse") + f" {self._rule}" * (self._rule != self._usual_rule)

    def resolved(self, problem: Problem) -> Self:
        by_dimension = (33, 33, 17, 9, 9, 9) if self._nested else (32, 16, 8, 5, 4, 3)
        nodes = self.nodes or (by_dimension[problem.dimension - 1] if problem.dimension <= 6 else 2)
        if self.nodes is None and self.grid == "sparse" and (field := _hermite_field(problem)):
            most, ladder = _DEFAULT_SOLVES + 2 * field.terms, self.ladder(problem.dimension)
            fitting = [each for each in ladder if sparse_size(self._rule, each, problem.dimension, field) <= most]
            nodes = max(fitting, default=ladder[0])
        return self.changed(nodes=level_counts(self._rule, int(nodes))[-1] if self._nested else nodes, rule=self._rule)

    def decline(self, problem: Problem) -> str | None:
        if _hermite_field(problem) and self._nodes(problem) > MOST_HERMITE_NODES:
            return f"nodes = {self.nodes}: a term of a random field takes at most {MOST_HERMITE_NODES}"
        return beyond_tensor_grid(problem) if self.grid == "tensor" else None

    def sharpened(self, dimension: int) -> Self:
        return self.changed(nodes=128) if self.nodes is None and dimension == 1 else self

    def with_indices(self) -> Self:
        return self

    def with_risk_nodes(self, count: int) -> Self:
        return self.changed(risk_nodes=self.risk_nodes or count)

    def scaled(self, factor: float, dimension: int = 1) -> Self | None:
        """The surrogate's points are scaled too, so that their error shows in the change."""
        nodes = int((self.size() - self._nested) * factor) + self._nested
        points = min(math.ceil((self.risk_nodes or 2**12) * factor), max(self.risk_nodes or 0, 2**16))
        return self.changed(nodes=nodes, risk_nodes=points) if nodes else None

    def unseen_risk(self, dimension: int) -> float:
        """Beyond the outermost node, or between two of the surrogate's points."""
        return max(1.5 / self.size() ** 2, 1 / (self.risk_nodes or default_points(int(self.size()), dimension)))

    def ladder(self, dimension: int) -> list[int]:
        if self._nested:
            return [3, 5, 9, 17, 33][: max(7 - dimension, 4)]
        if self.grid == "sparse" and dimension > 1:
            return [2, 3, 5, 8, 12][: max(8 - dimension, 3)]
        return [2, 4, 8, 16, 32][: 7 - dimension] if dimension <= 3 else [2, 3, 4, 5]

    def order(self, quantity: str, dimension: int) -> Order:
        return Order(1, reason="the discrete solution is Lipschitz in ξ; smoother ones converge faster")

    def cost(self, problem: Problem) -> Cost:
        nodes, dimension = self._nodes(problem), problem.dimension
        if self.grid == "tensor":
            count, advice = nodes**dimension, tensor_advice(problem, "nodes", nodes)
        else:
            field = _hermite_field(problem) if nodes <= MOST_HERMITE_NODES else None
            count = sparse_size(self._rule, nodes, dimension, field)
            count += _test_points(count) if field else 0
            advice = "Lower nodes or cells, or use qmc"
        cost = ensemble_cost(problem, count, 2 * count, advice)
        stencil = as_float(count if self.grid == "sparse" else 2**dimension)
        surrogate = 32 * stencil * as_float(self._points(problem) + dimension)
        each = 1e-8 + 5e-11 * stencil  # sorting a value of the interpolant, and evaluating it
        sorting = each * len(problem.t) * as_float(problem.reported_cells) * as_float(self._points(problem))
        seconds = cost.seconds + sorting + 3e-8 * as_float(nodes) ** 2
        return cost._replace(memory=cost.memory + surrogate, seconds=seconds)

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._axes(problem)
        load_surrogate(problem.dimension)

    def run(self, problem: Problem) -> Outcome:
        return self._sparse(problem) if self.grid == "sparse" else self._tensor(problem)

    def sample_size(self, problem: Problem) -> int | None:
        return self._nodes(problem) ** problem.dimension if self.grid == "tensor" else None

    def run_keeping(self, problem: Problem) -> Outcome:
        return self._tensor(problem, keep=True)

    def _nodes(self, problem: Problem) -> int:
        return int(self.resolved(problem).settings()["nodes"])

    def _points(self, problem: Problem) -> int:
        return self.risk_nodes or default_points(min(self._nodes(problem), 2**20), problem.dimension)

    def _rules(self, problem: Problem) -> list[str]:
        terms = problem.case.terms if _hermite_field(problem) else 0
        return [self._rule] * (problem.dimension - terms) + [HERMITE] * terms

    def _axes(self, problem: Problem) -> tuple[list[Rule], list[float]]:
        """Each coordinate's finest rule in ξ, and how much of its input's spread that misses."""
        case, nodes, axes, misses = problem.case, self._nodes(problem), [], []
        for axis, name in enumerate(self._rules(problem)):
            rule, missed = axis_rule(name, nodes), float(name == HERMITE and nodes == 1)
            if name != HERMITE and case.dimension:
                analysis = to_modes(name, nodes) if self.grid == "sparse" else None
                rule = rule._replace(points=matched_nodes(case, axis, rule, analysis))
                missed = miss(case, axis, values_along(case, axis, rule.points), rule.weights, analysis)
            axes.append(rule)
            misses.append(missed)
        return axes, misses

    def _tensor(self, problem: Problem, keep: bool = False) -> Outcome:
        case, nodes, (axes, misses) = problem.case, self._nodes(problem), self._axes(problem)
        points, weights = tensor_rule(axes)
        ensemble = problem.simulate(points)
        surrogate = multilinear(case, ensemble.density, input_axes(case, axes), self._points(problem))
        fields, is_straight = weighted_moments(ensemble, weights), straight_cells(case, points, ensemble.density)
        fields |= band_and_risk(problem, ensemble, Rule(points, weights), surrogate, fields, is_straight)
        if len(case.input_names) > 1:
            counts = (nodes,) * problem.dimension
            modes = tensor_modes(ensemble.density, self._rules(problem), counts)
            fields |= indices_from_modes(modes, tensor_degrees(counts), case.terms)
        warned = few_nodes(case, fields, nodes, is_straight, misses, _remedy(problem))
        sample = Sample(*ensemble[:2], weights, case.values(points)) if keep else None
        return Outcome(fields, ensemble.cell_updates, [], {"solves": len(points)}, warned, sample)

    def _sparse(self, problem: Problem) -> Outcome:
        """Every statistic is that of Smolyak's interpolant, whose variance cannot be negative."""
        case, nodes, field = problem.case, self._nodes(problem), _hermite_field(problem)
        grid, (axes, misses) = sparse_grid(self._rule, nodes, problem.dimension, field), self._axes(problem)
        points, weights = grid.rule.points.copy(), grid.rule.weights
        for axis in range(grid.rules.count(self._rule)):
            points[:, axis] = np.interp(points[:, axis], axis_rule(self._rule, nodes).points, axes[axis].points)
        tests, risk_weights = _test_points(len(points)), weights
        if field:  # the risk of points comes from the tests too, since large signed weights cannot sum an indicator
            points = np.vstack([points, even_points(tests, problem.dimension)])
            risk_weights = np.repeat([0, 1 / tests], [len(weights), tests])
            weights = np.append(weights, np.zeros(tests))
        ensemble = problem.simulate(points)
        modes, fields = [grid.modes(values) for values in ensemble[:2]], {}
        for name, each, values in zip(QUANTITIES, modes, ensemble[:2], strict=True):
            # Negative weights can take a mean beyond every realisation.
            low, high = (bound(values, axis=(0, 2))[:, None] for bound in (np.min, np.max))
            fields[f"{name}_mean"] = np.clip(each[0], low, high)
            fields[f"{name}_std"] = np.minimum(np.linalg.norm(each[1:], axis=0), high - low)
        if field:
            misfits = np.tensordot(grid.polynomials(points[-tests:]), modes[0], 1) - ensemble.density[-tests:]
            is_resolved = is_straight = np.sqrt((misfits**2).mean(axis=0)) <= _MISFIT * fields["density_std"]
        else:
            # The upper half of the degrees in all is what the grid has only just begun to see.
            newest = np.linalg.norm(modes[0][2 * (grid.degrees + 1).prod(axis=1) > nodes + 1], axis=0)
            is_straight = straight_cells(case, points, ensemble.density)
            is_resolved = is_straight | (newest <= 0.01 * fields["density_std"])
        xi = even_points(self._points(problem), problem.dimension)
        surrogate = Surrogate(modes[0], grid.polynomials(xi).__matmul__, xi)
        fields |= band_and_risk(problem, ensemble, Rule(points, risk_weights), surrogate, fields, is_straight)
        if len(case.input_names) > 1:
            fields |= indices_from_modes(modes[0], grid.degrees, case.terms)
        warned = few_nodes(case, fields, nodes, is_resolved, misses, _remedy(problem), oscillates=True)
        outcome = Outcome(fields, ensemble.cell_updates, details={"solves": len(points)}, column_warnings=warned)
        if field:  # a contest does not charge for the tests
            outcome.details["work"] = ensemble.cell_updates * (1 - tests / len(points))
        first, second = power_sums(ensemble, weights, origin_of(ensemble))[0, :2]
        variance = second - first**2
        if (is_negative := variance < -1e-12 * case.scales.density**2).any():
            outcome.warnings.append(
                f"the sparse rule's negative weights give a negative variance in {is_negative.sum()} "
                f"cells, down to {variance.min():.2g}: it does not resolve the solution there. The standard "
                "deviation given is the interpolant's. Raise nodes, or use qmc"
            )
        return outcome


def _test_points(nodes: int) -> int:
    """Most nodes move only one or two terms of a field. So many further solves test the interpolant where all move."""
    return max(nodes // 4, 16)


def _hermite_field(problem: Problem) -> RandomField | None:
    """The field whose terms take Gauss-Hermite rules. One term alone can afford the many nodes of any peaked input."""
    return problem.case.field if problem.dimension > 1 else None


def _remedy(problem: Problem) -> str:
    return "Raise nodes, or use qmc" + " or accuracy" * (not problem.solver)
