"""Classes as a user would write them. They differ in their points of ξ, and in what they declare about themselves."""

from dataclasses import dataclass, field
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from ...methods.arrays import Array
from ...methods.problem import Problem
from ...methods.statistics.moments import weighted_moments
from ...methods.statistics.points import even_points
from .recipes import Recipe


@dataclass
class Bare:
    """Equally likely realisations at 64 even points, in a class that declares nothing."""

    name: str
    recipe: Recipe = field(default_factory=Recipe)

    def solve(self, problem: Problem) -> dict[str, Any]:
        return self.recipe.columns(problem, self.points(problem.dimension), self.recipe.size)

    def points(self, dimension: int) -> Array:
        return even_points(64, dimension)


@dataclass
class WithNodes(Bare):
    nodes: int = 32

    resolution, ladder, order = "nodes", (4, 8, 16, 32), 1

    def points(self, dimension: int) -> Array:
        return even_points(self.nodes, dimension)


class OnTheKernel(WithNodes):
    shares_kernel = True


@dataclass
class Sampler(Bare):
    samples: int = 256
    seed: int = 0

    resolution, ladder, order = "samples", (16, 64, 256), 0.5

    def points(self, dimension: int) -> Array:
        return np.random.default_rng(self.seed).random((self.samples, dimension))


@dataclass
class Gauss:
    """A tensor rule with weights, in a class that declares nothing."""

    nodes: int = 5

    def rule(self) -> tuple[Array, Array]:
        points, weights = np.polynomial.legendre.leggauss(self.nodes)
        return (points + 1) / 2, weights / 2

    def solve(self, problem: Problem) -> dict[str, Any]:
        points, weights = (np.array(list(product(each, repeat=problem.dimension))) for each in self.rule())
        return weighted_moments(problem.simulate(points, with_risk=False), weights.prod(axis=1))


class Linspace(Gauss):
    def rule(self) -> tuple[Array, Array]:
        return np.linspace(0, 1, self.nodes), np.full(self.nodes, 1 / self.nodes)


class RefinedLinspace(Linspace):
    resolution, ladder, order = "nodes", (8, 16, 32, 64), 1


@dataclass
class Projection:
    """The tensor Legendre basis of degree K, with its modes from Gauss nodes."""

    K: int = 4

    resolution, ladder, order = "K", (2, 4, 8, 16), 1

    def share(self, degrees: Array) -> Array:
        """The factor on each mode's square in the variance. `degrees` is (mode, input)."""
        return 1.0 * (degrees.sum(axis=1) > 0)

    def solve(self, problem: Problem) -> dict[str, Any]:
        points, weights = np.polynomial.legendre.leggauss(self.K + 1)
        basis = np.polynomial.legendre.legvander(points, self.K) * np.sqrt(2 * np.arange(self.K + 1) + 1)
        degrees = np.array(list(product(range(self.K + 1), repeat=problem.dimension)))
        analysis = reduce(np.kron, [basis.T * weights / 2] * problem.dimension)
        found, columns = problem.simulate((points[degrees] + 1) / 2, with_risk=False), {}
        for name in ("density", "velocity"):
            modes = np.tensordot(analysis, getattr(found, name), 1)
            columns |= {f"{name}_mean": modes[0], f"{name}_std": np.tensordot(self.share(degrees), modes**2, 1) ** 0.5}
        return columns


class LinearModes(Projection):
    def share(self, degrees: Array) -> Array:
        return 1.0 * (degrees.sum(axis=1) == 1)


class NoInteractions(Projection):
    def share(self, degrees: Array) -> Array:
        return 1.0 * (np.count_nonzero(degrees, axis=1) == 1)


class NormOfDegreeOne(Projection):
    def share(self, degrees: Array) -> Array:
        return super().share(degrees) * np.where(degrees > 1, 3 / (2 * degrees + 1), 1).prod(axis=1)


class MeanInVariance(Projection):
    def share(self, degrees: Array) -> Array:
        return np.ones(len(degrees))


class CopiedSpread(Projection):
    def solve(self, problem: Problem) -> dict[str, Any]:
        columns = super().solve(problem)
        return columns | {"velocity_std": columns["density_std"]}
