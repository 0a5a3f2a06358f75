"""Classes whose realisations are right, for `check`'s tests of ξ: coarse rules that are right, and rules with a bug."""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...methods import Galerkin
from ...methods.arrays import Array
from ...methods.problem import Problem
from ...methods.statistics.moments import weighted_moments


@dataclass
class Gauss:
    """A tensor rule, in a class with `solve` alone."""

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
class Sampler:
    samples: int = 64
    seed: int = 0

    resolution, ladder, order = "samples", (16, 64, 256), 0.5

    def points(self, dimension: int) -> Array:
        return np.random.default_rng(self.seed).random((self.samples, dimension))

    def solve(self, problem: Problem) -> dict[str, Any]:
        return problem.statistics(problem.simulate(self.points(problem.dimension)))


class OneNumber(Sampler):
    def points(self, dimension: int) -> Array:
        return np.repeat(super().points(1), dimension, axis=1)


class ClippedTails(Sampler):
    def points(self, dimension: int) -> Array:
        return 0.025 + 0.95 * super().points(dimension)


class KnownClass(NamedTuple):
    description: str
    solver: Any
    cause: str = ""


KNOWN_CLASSES = {
    "five gauss nodes": KnownClass("five Gauss nodes, in a class with solve alone", Gauss()),
    "legendre": KnownClass("Legendre Galerkin with K = 4", Galerkin(basis="legendre", K=4)),
    "few samples": KnownClass("Monte Carlo with 64 samples", Sampler()),
    "linspace": KnownClass("linspace(0, 1, 33) with equal weights, and solve alone", Linspace(33), "quadrature"),
    "refined linspace": KnownClass("the same with a resolution", RefinedLinspace(64), "quadrature"),
    "one number": KnownClass("one random number draws two inputs", OneNumber(), "quadrature"),
    "clipped samples": KnownClass("ξ misses its outer 5%", ClippedTails(), "quadrature"),
}
