"""The band and the risk of a solution that is known at nodes, from a cheap stand-in for it."""

from collections.abc import Callable, Sequence

import numpy as np

from ...cases import Case
from ..arrays import Array, Fields, columns
from ..parallel import map_local
from .points import even_points
from .quantiles import sample_band
from .risk import risk_fields, risk_sums

Evaluate = Callable[[Array], Array]


def default_points(nodes: int, dimension: int) -> int:
    return int(np.clip(16 * nodes, 1024, 8192)) if dimension == 1 else 4096


def tensor_interpolation(stencils: Sequence[tuple[Array, Array]], per_axis: int) -> Evaluate:
    """From values on a tensor grid to values at points, given each input's nodes and factors."""
    from scipy import sparse

    nodes, factors = stencils[0]
    for axis_nodes, axis_factors in stencils[1:]:
        nodes = (nodes[:, :, None] * per_axis + axis_nodes[:, None, :]).reshape(len(nodes), -1)
        factors = (factors[:, :, None] * axis_factors[:, None, :]).reshape(len(nodes), -1)
    starts = np.arange(len(nodes) + 1) * nodes.shape[1]
    matrix = sparse.csr_array((factors.ravel(), nodes.ravel(), starts), (len(nodes), per_axis ** len(stencils)))
    chosen = matrix.toarray() if 8 * nodes.shape[1] >= per_axis ** len(stencils) else matrix
    return lambda values: chosen @ values


def band_and_risk(case: Case, data: Array, evaluate: Evaluate, gamma: Array, atoms: bool = False) -> Fields:
    """`evaluate` turns columns of `data` into equally likely densities, one for each entry of `gamma`."""
    flat, count = columns(data), len(gamma)
    # Neighbours with the same data, as in a constant state, have the same statistics.
    is_new = np.concatenate([[True], (flat[:, 1:] != flat[:, :-1]).any(axis=0)])
    distinct, width, weights = np.flatnonzero(is_new), max(2**16 // count, 16), np.ones(count)

    def summarise(first: int) -> Fields:
        samples = evaluate(flat.take(distinct[first : first + width], axis=1))
        band = {name: np.maximum(value, 0) for name, value in sample_band(samples, atoms).items()}
        return band | risk_fields(risk_sums(case, samples, gamma, weights) / count)

    parts, source = list(map_local(summarise, range(0, len(distinct), width))), np.cumsum(is_new) - 1
    joined = {name: np.concatenate([part[name] for part in parts], axis=-1)[..., source] for name in parts[0]}
    return {name: value.reshape(*value.shape[:-1], *data.shape[1:]) for name, value in joined.items()}


def load_surrogate(dimension: int) -> None:
    """Import what a surrogate needs, so that a wall time leaves that out."""
    even_points(2, dimension)
    tensor_interpolation([(np.zeros((1, 1), dtype=int), np.ones((1, 1)))], 1)
