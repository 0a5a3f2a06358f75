"""Stochastic collocation on tensor and sparse grids."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from ..errors import require_choice, require_whole
from ..limits import Cost, as_float, ensemble_cost
from ..method import Method, Order, Outcome
from ..problem import Problem
from ..statistics.inputs import input_axes, matched_nodes, miss, values_along
from ..statistics.moments import QUANTITIES, origin_of, power_sums, weighted_moments
from ..statistics.points import even_points
from ..statistics.quadrature import Rule, legendre_values, tensor_rule
from ..statistics.sobol import indices_from_modes
from ..statistics.surrogate import Surrogate, band_and_risk, default_points, load_surrogate, multilinear, straight_cells
from ..statistics.warning_signs import few_nodes
from .grids import (
    RULES,
    axis_rule,
    legendre_modes,
    level_counts,
    sparse_grid,
    sparse_modes,
    sparse_size,
    tensor_degrees,
    to_modes,
)

_REMEDY = "Raise nodes, or use qmc or accuracy"


@dataclass(frozen=True, kw_only=True)
class Collocation(Method):
    """Stochastic collocation (Xiu and Hesthaven, 2005), on a tensor grid or Smolyak's (1963) sparse grid.

    Args:
        nodes: In each random input; by default 32, and fewer for several inputs.
        rule: "gauss", the default on a tensor grid, or "clenshaw-curtis", that on a sparse one.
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
        return self.changed(nodes=level_counts(self._rule, int(nodes))[-1] if self._nested else nodes, rule=self._rule)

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
        count = sparse_size(self._rule, nodes, dimension) if self.grid == "sparse" else nodes**dimension
        advice = "Lower nodes or cells, or with several inputs use qmc or grid sparse"
        cost = ensemble_cost(problem, count, 2 * count, advice)
        stencil = as_float(count if self.grid == "sparse" else 2**dimension)
        surrogate = 32 * stencil * as_float(self._points(problem))
        sorting = 1e-8 * len(problem.t) * as_float(problem.reported_cells) * as_float(self._points(problem))
        seconds = cost.seconds + sorting + 3e-8 * as_float(nodes) ** 2
        return cost._replace(memory=cost.memory + surrogate, seconds=seconds)

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._axes(problem)
        load_surrogate(problem.dimension)

    def run(self, problem: Problem) -> Outcome:
        return self._sparse(problem) if self.grid == "sparse" else self._tensor(problem)

    def _nodes(self, problem: Problem) -> int:
        return int(self.resolved(problem).settings()["nodes"])

    def _points(self, problem: Problem) -> int:
        return self.risk_nodes or default_points(min(self._nodes(problem), 2**20), problem.dimension)

    def _axes(self, problem: Problem) -> tuple[list[Array], list[float]]:
        """Each input's nodes in ξ, and how much of its spread they miss."""
        case, nodes = problem.case, self._nodes(problem)
        rule, analysis = axis_rule(self._rule, nodes), to_modes(self._rule, nodes) if self.grid == "sparse" else None
        places = [matched_nodes(case, axis, rule, analysis) for axis in range(problem.dimension)]
        values = [values_along(case, axis, places[axis]) for axis in range(case.dimension)]
        return places, [miss(case, axis, each, rule.weights, analysis) for axis, each in enumerate(values)]

    def _tensor(self, problem: Problem) -> Outcome:
        case, nodes, dimension = problem.case, self._nodes(problem), problem.dimension
        (places, misses), axis_weights = self._axes(problem), axis_rule(self._rule, nodes).weights
        points, weights = tensor_rule([Rule(each, axis_weights) for each in places])
        ensemble = problem.simulate(points)
        surrogate = multilinear(case, ensemble.density, input_axes(case, places, axis_weights), self._points(problem))
        fields, is_straight = weighted_moments(ensemble, weights), straight_cells(case, points, ensemble.density)
        fields |= band_and_risk(problem, ensemble, Rule(points, weights), surrogate, fields, is_straight)
        if dimension > 1:
            counts = (nodes,) * dimension
            modes = legendre_modes(ensemble.density, self._rule, counts)
            fields |= indices_from_modes(modes, tensor_degrees(counts))
        warned = few_nodes(case, fields, nodes, is_straight, misses, _REMEDY)
        return Outcome(fields, ensemble.cell_updates, details={"solves": len(points)}, column_warnings=warned)

    def _sparse(self, problem: Problem) -> Outcome:
        """Every statistic is that of Smolyak's interpolant, whose variance cannot be negative."""
        case, nodes = problem.case, self._nodes(problem)
        grid, (places, misses) = sparse_grid(self._rule, nodes, problem.dimension), self._axes(problem)
        finest, (points, weights) = axis_rule(self._rule, nodes).points, grid.rule
        points = np.stack([np.interp(each, finest, to) for each, to in zip(points.T, places, strict=True)], axis=1)
        ensemble = problem.simulate(points)
        modes, fields = [sparse_modes(values, grid, self._rule) for values in ensemble[:2]], {}
        for name, each, values in zip(QUANTITIES, modes, ensemble[:2], strict=True):
            # Negative weights can take a mean beyond every realisation.
            low, high = (bound(values, axis=(0, 2))[:, None] for bound in (np.min, np.max))
            fields[f"{name}_mean"] = np.clip(each[0], low, high)
            fields[f"{name}_std"] = np.minimum(np.linalg.norm(each[1:], axis=0), high - low)
        xi = even_points(self._points(problem), problem.dimension)
        phi = np.ones((len(xi), len(grid.degrees)))
        for column, degrees in zip(xi.T, grid.degrees.T, strict=True):
            phi *= legendre_values(column, nodes)[:, degrees]
        surrogate = Surrogate(modes[0], phi.__matmul__, xi)
        is_straight = straight_cells(case, points, ensemble.density)
        fields |= band_and_risk(problem, ensemble, Rule(points, weights), surrogate, fields, is_straight)
        if problem.dimension > 1:
            fields |= indices_from_modes(modes[0], grid.degrees)
        # The upper half of the degrees in all is what the grid has only just begun to see.
        newest = np.linalg.norm(modes[0][2 * (grid.degrees + 1).prod(axis=1) > nodes + 1], axis=0)
        is_resolved = is_straight | (newest <= 0.01 * fields["density_std"])
        warned = few_nodes(case, fields, nodes, is_resolved, misses, _REMEDY, oscillates=True)
        outcome = Outcome(fields, ensemble.cell_updates, details={"solves": len(points)}, column_warnings=warned)
        first, second = power_sums(ensemble, weights, origin_of(ensemble))[0, :2]
        variance = second - first**2
        if (is_negative := variance < -1e-12 * case.scales.density**2).any():
            outcome.warnings.append(
                f"the sparse rule's negative weights give a negative variance in {is_negative.sum()} "
                f"cells, down to {variance.min():.2g}: it does not resolve the solution there. The standard "
                "deviation given is the interpolant's. Raise nodes, or use qmc"
            )
        return outcome
