"""Stochastic collocation on tensor and sparse grids."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from ..errors import require_choice, require_whole
from ..limits import Cost, as_float, ensemble_cost
from ..method import Method, Order, Outcome
from ..problem import Problem
from ..statistics.moments import QUANTITIES, origin_of, power_sums, weighted_moments
from ..statistics.points import even_points
from ..statistics.quadrature import legendre_values, tensor_rule
from ..statistics.sobol import indices_from_modes
from ..statistics.surrogate import band_and_risk, default_points, load_surrogate, tensor_interpolation
from .grids import (
    RULES,
    axis_rule,
    legendre_modes,
    level_counts,
    sparse_grid,
    sparse_modes,
    sparse_size,
    tensor_degrees,
)


@dataclass(frozen=True, kw_only=True)
class Collocation(Method):
    """`nodes` of a `rule` in each random input, on a "tensor" or "sparse" `grid`.

    The rule is "gauss" on tensor grids and "clenshaw-curtis" on sparse ones, unless it is named.
    The band and the risk come from a surrogate, evaluated at `risk_nodes` points.
    """

    name = "collocation"
    resolution = "nodes"

    nodes: int | None = None
    rule: str | None = None
    grid: str = "tensor"
    risk_nodes: int | None = None

    def __post_init__(self) -> None:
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

    def coarser(self, dimension: int) -> Self | None:
        return self.changed(nodes=(int(self.size()) + 1) // 2 if self.size() > 3 else 1) if self.size() > 1 else None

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
        surrogate = 32 * stencil * as_float(self._points(problem, count))
        return cost._replace(memory=cost.memory + surrogate, seconds=cost.seconds + 3e-8 * as_float(nodes) ** 2)

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        axis_rule(self._rule, self._nodes(problem))
        load_surrogate(problem.dimension)

    def run(self, problem: Problem) -> Outcome:
        return self._sparse(problem) if self.grid == "sparse" else self._tensor(problem)

    def _nodes(self, problem: Problem) -> int:
        return int(self.resolved(problem).settings()["nodes"])

    def _points(self, problem: Problem, count: int) -> int:
        return self.risk_nodes or default_points(min(count, 2**20), problem.dimension)

    def _tensor(self, problem: Problem) -> Outcome:
        """The surrogate is piecewise linear in the inputs, so it cannot oscillate at a steep front."""
        nodes, dimension = self._nodes(problem), problem.dimension
        axis = axis_rule(self._rule, nodes)
        points, weights = tensor_rule([axis] * dimension)
        ensemble = problem.simulate(points)
        xi = even_points(self._points(problem, len(points)), dimension)
        to_input = [each.inverse_cdf for each in problem.case.random_inputs.values()] or [np.asarray]
        stencils = [_linear_stencil(to(axis.points), to(at)) for to, at in zip(to_input, xi.T, strict=True)]
        fields = weighted_moments(ensemble, weights) | band_and_risk(
            problem.case, ensemble.density, tensor_interpolation(stencils, nodes), problem.case.values(xi)["gamma"]
        )
        if dimension > 1:
            counts = (nodes,) * dimension
            modes = legendre_modes(ensemble.density, self._rule, counts)
            fields |= indices_from_modes(modes, tensor_degrees(counts))
        return Outcome(fields, ensemble.cell_updates, details={"solves": len(points)})

    def _sparse(self, problem: Problem) -> Outcome:
        """Every statistic is that of Smolyak's interpolant, whose variance cannot be negative."""
        nodes = self._nodes(problem)
        grid = sparse_grid(self._rule, nodes, problem.dimension)
        ensemble = problem.simulate(grid.rule.points)
        outcome = Outcome({}, ensemble.cell_updates, details={"solves": len(grid.rule.points)})
        modes = [sparse_modes(values, grid, self._rule) for values in ensemble[:2]]
        for name, each in zip(QUANTITIES, modes, strict=True):
            outcome.fields |= {f"{name}_mean": each[0], f"{name}_std": np.linalg.norm(each[1:], axis=0)}
        xi = even_points(self._points(problem, len(grid.degrees)), problem.dimension)
        phi = np.ones((len(xi), len(grid.degrees)))
        for column, degrees in zip(xi.T, grid.degrees.T, strict=True):
            phi *= legendre_values(column, nodes)[:, degrees]
        outcome.fields |= band_and_risk(problem.case, modes[0], phi.__matmul__, problem.case.values(xi)["gamma"])
        if problem.dimension > 1:
            outcome.fields |= indices_from_modes(modes[0], grid.degrees)
        first, second = power_sums(ensemble, grid.rule.weights, origin_of(ensemble))[0, :2]
        variance = second - first**2
        if variance.min() < -1e-12:
            outcome.warnings.append(
                f"the sparse rule's negative weights give a negative variance in {(variance < -1e-12).sum()} "
                f"cells, down to {variance.min():.2g}: it does not resolve the solution there. The standard "
                "deviation given is the interpolant's. Raise nodes, or use qmc"
            )
        return outcome


def _linear_stencil(nodes: Array, points: Array) -> tuple[Array, Array]:
    if len(nodes) == 1:
        return np.zeros((len(points), 1), dtype=int), np.ones((len(points), 1))
    lower = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    gap = nodes[lower + 1] - nodes[lower]
    share = np.divide(points - nodes[lower], gap, out=np.zeros_like(gap), where=gap > 0)
    return np.stack([lower, lower + 1], axis=1), np.stack([1 - share, share], axis=1)
