"""Polynomial chaos of total degree, in each input's own orthonormal polynomials (Xiu and Karniadakis, 2002)."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...cases import Case
from ..arrays import Array
from ..errors import Declined
from ..models.caching import for_each_case
from ..statistics.inputs import fine_rule, miss, scores_at, values_along
from ..statistics.quadrature import Rule, tensor_rule

# A triple product below this is 0 but for the error of the input's fine rule.
_VANISHES = 1e-7


class Triples(NamedTuple):
    """The products E[φ_i φ_j φ_k] that are not 0."""

    modes: NDArray[np.intp]  # (product, 3)
    values: Array


class _Polynomials(NamedTuple):
    """Of one input's score z: norms[n + 1] φ_(n+1) = (z − centres[n]) φ_n − norms[n] φ_(n−1)."""

    centres: Array
    norms: Array

    def values(self, scores: Array, degree: int) -> Array:
        """(point, degree)."""
        found = [0 * scores, 1 + 0 * scores]
        for n in range(degree):
            found.append(((scores - self.centres[n]) * found[-1] - self.norms[n] * found[-2]) / self.norms[n + 1])
        return np.stack(found[1:], axis=-1)

    def gauss(self) -> Rule:
        """In the score, by Golub and Welsch."""
        points, vectors = np.linalg.eigh(np.diag(self.centres) + np.diag(self.norms[1:], -1))
        return Rule(points, vectors[0] ** 2)


@for_each_case
def _polynomials(case: Case, axis: int, count: int) -> _Polynomials:
    """By Stieltjes' procedure. There are fewer than `count` if the input takes fewer values.

    chaospy's `stieltjes` takes no file of samples. For a normal input that is narrow within its range, its tenth
    coefficient is off by a factor of 2.8, and K = 7 needs that one.
    """
    points, weights = fine_rule(case, axis)
    scores, centres, norms = scores_at(case, axis, points), [], [0.0]
    before, own = 0 * scores, 1 + 0 * scores
    while True:
        centres.append(weights @ (scores * own**2))
        before, own = own, (scores - centres[-1]) * own - norms[-1] * before
        if len(centres) == count or (norm := math.sqrt(weights @ own**2)) < _VANISHES:
            return _Polynomials(np.array(centres), np.array(norms))
        own = own / norm
        norms.append(norm)


@dataclass(frozen=True)
class Chaos:
    """The products of total degree at most K, lowest degree first. So a smaller basis is the start of a larger one."""

    case: Case
    K: int

    family = "polynomial"

    @property
    def dimension(self) -> int:
        return self.case.dimension

    @property
    def size(self) -> int:
        return math.comb(self.dimension + self.K, self.K)

    @property
    def nodes_per_input(self) -> int:
        """So many Gauss nodes are exact for the triple products."""
        return 3 * self.K // 2 + 1

    @cached_property
    def _factors(self) -> list[tuple[int, ...]]:
        """For each mode its inputs, each as often as its degree."""
        return [each for n in range(self.K + 1) for each in combinations_with_replacement(range(self.dimension), n)]

    @cached_property
    def degrees(self) -> NDArray[np.intp]:
        """Each mode's degree in each input."""
        return np.array([np.bincount(np.array(each, int), minlength=self.dimension) for each in self._factors])

    @cached_property
    def _inputs(self) -> list[_Polynomials]:
        scalars = self.dimension - self.case.terms  # a field's terms all have one distribution
        found = [_polynomials(self.case, min(axis, scalars), self.nodes_per_input) for axis in range(self.dimension)]
        for name, each in zip(self.case.random_inputs, found, strict=True):
            if len(each.centres) <= self.K:
                raise Declined(f"{name} takes only {len(each.centres)} values, so K must be below that")
        return found

    def values(self, xi: Array) -> Array:
        """Every function at the points `xi`: an array (point, mode)."""
        return self._at_scores(np.transpose([scores_at(self.case, axis, each) for axis, each in enumerate(xi.T)]))

    def missed_spread(self, axis: int) -> float:
        """The share of a coordinate's own std that the basis lacks. Above degree 0, only joint samples lose any."""
        points, weights = fine_rule(self.case, axis)
        phi = self._inputs[axis].values(scores_at(self.case, axis, points), self.K)
        return miss(self.case, axis, values_along(self.case, axis, points), weights, phi.T * weights)

    def _at_scores(self, scores: Array) -> Array:
        found = np.ones((self.size, len(scores)))
        for polynomials, own, degrees in zip(self._inputs, scores.T, self.degrees.T, strict=False):
            found[degrees > 0] *= polynomials.values(own, self.K).T[degrees[degrees > 0]]
        return found.T

    @cached_property
    def quadrature(self) -> tuple[Rule, Array]:
        """The tensor Gauss rule, with its points roughly in ξ, and the functions at them."""
        rules = [each.gauss() for each in self._inputs]
        in_xi = [Rule(np.cumsum(weights) - weights / 2, weights) for _, weights in rules]
        return tensor_rule(in_xi), self._at_scores(tensor_rule(rules).points)

    @property
    def at_nodes(self) -> tuple[Rule, Array]:
        return self.quadrature

    @cached_property
    def _own_triples(self) -> list[Array]:
        """Each input's, as (K + 1)³ numbers."""
        found = []
        for each in self._inputs:
            points, weights = each.gauss()
            phi = each.values(points, self.K)
            triples = np.einsum("p,pi,pj,pk->ijk", weights, phi, phi, phi)
            found.append(np.where(np.abs(triples) > _VANISHES, triples, 0))
        return found

    @cached_property
    def triples(self) -> Triples:
        """They are built input by input. An input that takes part raises the degree of two or three factors."""
        index = {factors: mode for mode, factors in enumerate(self._factors)}
        found, growing = [(((), (), ()), 1.0)], [(((), (), ()), 1.0)]
        for axis, own in enumerate(self._own_triples):
            patterns, new = np.argwhere(own)[1:].tolist(), []
            for (first, second, third), value in growing:
                for i, j, k in patterns:
                    if max(len(first) + i, len(second) + j, len(third) + k) <= self.K:
                        factors = first + (axis,) * i, second + (axis,) * j, third + (axis,) * k
                        new.append((factors, value * own[i, j, k]))
            found += new
            growing += [each for each in new if sorted(map(len, each[0]))[1] < self.K]
        return Triples(np.array([[index[f] for f in each] for each, _ in found]), np.array([v for _, v in found]))

    def triple_products(self) -> Array:
        dense = np.zeros((self.size,) * 3)
        dense[tuple(self.triples.modes.T)] = self.triples.values
        return dense

    @cached_property
    def reach(self) -> Array:
        """For each mode, the largest norm of P(φ) among the modes of its total degree.

        The eigenvalues of P(a) lie within about Σ reach · ‖a‖ of its mean, with a sum over the degrees above 0.
        """
        own = np.array([np.linalg.norm(each, 2, axis=(1, 2)) for each in self._own_triples]).reshape(-1, self.K + 1)
        norms, total = own[np.arange(self.dimension), self.degrees].prod(axis=1), self.degrees.sum(axis=1)
        return np.array([norms[total == degree].max() for degree in range(total.max() + 1)])[total]
