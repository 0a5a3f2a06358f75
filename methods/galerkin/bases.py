"""Orthonormal bases on the unit interval, and their tensor products on the unit cube."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ..arrays import Array
from ..parallel import map_local
from ..statistics.quadrature import Rule, gauss, legendre_values, tensor_rule

TENSOR_BASES = ("haar", "multiwavelet", "legendre")

_CACHED_VALUES = 2**16
_R3 = np.sqrt(3.0)
# Rows: a cell's own functions, then its wavelets, in the Legendre functions of its left and right half.
_TWO_SCALE = {
    "haar": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "multiwavelet": np.array([[2, 0, 2, 0], [-_R3, 1, _R3, 1], [0, -2, 0, 2], [1, _R3, -1, _R3]]) / np.sqrt(8),
}


@dataclass(frozen=True)
class Basis:
    """K + 1 functions in each of `dimension` inputs, which span the polynomials on a set of elements.

    Haar has constants on K + 1 dyadic elements, multiwavelets have lines on (K + 1)/2, and Legendre has
    one element. A function in the span is also given by its values at the elements' Gauss points, the
    `nodes`. Tensor modes and nodes are numbered with the last input fastest.
    """

    family: str
    K: int
    dimension: int = 1

    @property
    def size(self) -> int:
        return (self.K + 1) ** self.dimension

    @property
    def per_element(self) -> int:
        return {"haar": 1, "multiwavelet": 2, "legendre": self.K + 1}[self.family]

    @cached_property
    def edges(self) -> Array:
        """Wavelet j splits the dyadic cell j, so the leftmost elements are the finer ones."""
        elements = (self.K + 1) // self.per_element
        coarse = 2 ** (elements.bit_length() - 1)
        split = elements - coarse
        return np.concatenate([np.arange(2 * split) / 2, np.arange(split, coarse + 1)]) / coarse

    def axis_rule(self, per_element: int) -> Rule:
        points, weights = gauss(per_element)
        widths = np.diff(self.edges)[:, None]
        return Rule((self.edges[:-1, None] + widths * points).ravel(), (widths * weights).ravel())

    def rule(self, per_element: int) -> Rule:
        return tensor_rule([self.axis_rule(per_element)] * self.dimension)

    @cached_property
    def nodes(self) -> Rule:
        return self.rule(self.per_element)

    @cached_property
    def at_nodes(self) -> tuple[Rule, Array]:
        """The nodes, and the functions at them."""
        return self.nodes, self.values(self.nodes.points)

    @cached_property
    def quadrature(self) -> tuple[Rule, Array]:
        """The same for projecting a function. Wavelets use their nodes, where P agrees. Legendre's is exact for P."""
        rule = self.rule(3 * self.per_element // 2 + 1) if self.family == "legendre" else self.nodes
        return rule, self.values(rule.points)

    @cached_property
    def degrees(self) -> Array:
        """Each mode's index in each input."""
        return np.indices((self.K + 1,) * self.dimension).reshape(self.dimension, -1).T

    def values(self, xi: Array) -> Array:
        """Every function at the points `xi`, from its definition: an array (point, mode)."""
        result = np.ones((len(xi), 1))
        for coordinate in xi.T:
            result = (result[:, :, None] * self._axis_values(coordinate)[:, None, :]).reshape(len(xi), -1)
        return result

    def _axis_values(self, xi: Array) -> Array:
        p = self.per_element
        blocks = [legendre_values(xi, p)]
        for wavelet in range(1, len(self.edges) - 1):
            scale = 2 ** (wavelet.bit_length() - 1)
            halves = 2 * (xi * scale - (wavelet - scale))
            left = legendre_values(halves, p) * ((halves >= 0) & (halves < 1))[:, None]
            right = legendre_values(halves - 1, p) * ((halves >= 1) & (halves < 2))[:, None]
            blocks.append(np.sqrt(2 * scale) * np.hstack([left, right]) @ _TWO_SCALE[self.family][p:].T)
        return np.hstack(blocks)

    def triple_products(self) -> Array:
        """E[φ_l φ_i φ_j], by a rule that is exact for them."""
        points, weights = self.axis_rule(3 * self.per_element // 2 + 1)
        phi = self._axis_values(points)
        one_input = np.stack([(phi * (weights * column)[:, None]).T @ phi for column in phi.T])
        return reduce(np.kron, [one_input] * self.dimension)

    def to_modes(self, nodal: Array) -> Array:
        """Modes from values at the nodes, along the first axis, in O(K) operations for wavelets."""
        flat = nodal.reshape(self.size, -1)
        modes, width = np.empty_like(flat), max(_CACHED_VALUES // self.size, 64)

        def transform(first: int) -> None:
            values = flat[:, first : first + width].reshape(*(self.K + 1,) * self.dimension, -1)
            for axis in range(self.dimension):
                moved = np.moveaxis(values, axis, 0)
                values = np.moveaxis(self._axis_modes(moved.reshape(self.K + 1, -1)).reshape(moved.shape), 0, axis)
            modes[:, first : first + width] = values.reshape(self.size, -1)

        list(map_local(transform, range(0, flat.shape[1], width)))
        return modes.reshape(nodal.shape)

    def _axis_modes(self, nodal: Array) -> Array:
        p, widths = self.per_element, np.diff(self.edges)
        points, weights = gauss(p)
        local = nodal.reshape(len(widths), p, -1) * np.sqrt(widths)[:, None, None]
        if p > 1:
            local = (legendre_values(points, p).T * weights) @ local
        modes = np.empty_like(local)
        while len(local) > 1:
            coarse = 2 ** ((len(local) - 1).bit_length() - 1)
            pairs = len(local) - coarse
            merged = _TWO_SCALE[self.family] @ local[: 2 * pairs].reshape(pairs, 2 * p, -1)
            modes[coarse : coarse + pairs] = merged[:, p:]
            local = np.concatenate([merged[:, :p], local[2 * pairs :]]) if pairs < coarse else merged[:, :p]
        modes[0] = local[0]
        return modes

    def lagrange(self, local: Array) -> Array:
        """The functions that are 1 at one of an element's nodes, at places `local` in (0, 1) of it."""
        points, weights = gauss(self.per_element)
        return legendre_values(local, len(points)) @ (legendre_values(points, len(points)).T * weights)

    def to_nodes(self, count: int) -> Array:
        """The projection within an element, from values at `count` Gauss points to those at its nodes."""
        points, weights = gauss(count)
        return self.lagrange(points).T * weights / gauss(self.per_element).weights[:, None]

    def projected(self, function: Callable[[Array], Array]) -> Array:
        """The projection of a function of one coordinate, which need not be smooth, as (element, node, value)."""
        elements = len(self.edges) - 1
        count = max(min(4096 // elements, 128), self.per_element + 1)
        return self.to_nodes(count) @ function(self.axis_rule(count).points).reshape(elements, count, -1)

    def axis_stencil(self, xi: Array) -> tuple[Array, Array]:
        """The nodes of one input, and their factors, that give a function's values at `xi`."""
        element = np.clip(np.searchsorted(self.edges, xi, side="right") - 1, 0, len(self.edges) - 2)
        local = (xi - self.edges[element]) / np.diff(self.edges)[element]
        return element[:, None] * self.per_element + np.arange(self.per_element), self.lagrange(local)
