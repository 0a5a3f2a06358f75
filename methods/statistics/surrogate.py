"""The band and the risk of a solution that is known at nodes, from a cheap stand-in for it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...cases import Case
from ..arrays import Array, Fields, columns
from ..models.equilibria.registry import parameters_of
from ..parallel import map_local
from ..schemes.discretisation import Discretisation
from ..schemes.realisations import Ensemble
from .bounds import Bounds, surrogate_bounds
from .inputs import is_joint
from .points import even_points
from .quadrature import Rule
from .quantiles import LEVELS, sample_band
from .risk import risk_fields, risk_sums

Evaluate = Callable[[Array], Array]

# A density is straight in the inputs if a plane through its nodal values leaves less than this share of their spread.
_CURVATURE = 0.1
# Shares are held in single precision.
_SHARE_ROUND_OFF = 1e-6


class Surrogate(NamedTuple):
    """`evaluate` turns columns of `data` into equally likely densities, one for each row of `xi`."""

    data: Array
    evaluate: Evaluate
    xi: Array
    gamma: Array | None = None  # the laws' parameters at each, if not the case's own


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


def multilinear(case: Case, density: Array, axes: Sequence[Rule], count: int) -> Surrogate:
    """Piecewise linear in the inputs, so that it cannot oscillate at a front.

    `axes` hold each input's values at its nodes, and their weights.
    """
    xi, inputs, stencils = even_points(count, len(axes)), case.random_inputs, []
    for name, (nodes, weights), column in zip(list(inputs) or [""], axes, xi.T, strict=True):
        if name and not is_joint(name) and len(nodes) > 1:
            stencils.append(_linear_stencil(nodes, inputs[name].inverse_cdf(column)))
        else:  # nothing lies between two rows of samples
            stencils.append((np.searchsorted(np.cumsum(weights)[:-1], column)[:, None], np.ones((count, 1))))
    return Surrogate(density, tensor_interpolation(stencils, len(axes[0].points)), xi)


def _linear_stencil(nodes: Array, points: Array) -> tuple[Array, Array]:
    lower = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    gap = nodes[lower + 1] - nodes[lower]
    share = np.divide(points - nodes[lower], gap, out=np.zeros_like(gap), where=gap > 0)
    return np.stack([lower, lower + 1], axis=1), np.stack([1 - share, share], axis=1)


def straight_cells(case: Case, xi: Array, density: Array) -> Array:
    """For each time and cell, whether the density at the nodes `xi` is nearly linear in the inputs."""
    inputs = [values - values.mean(axis=0) for path, values in case.values(xi).items() if case.is_random(path)]
    centred = columns(density - density.mean(axis=0))
    spread = np.einsum("ij,ij->j", centred, centred)
    explained = ((np.linalg.qr(np.column_stack(inputs))[0].T @ centred) ** 2).sum(axis=0) if inputs else spread
    round_off = len(xi) * (1e-12 * case.scales.density) ** 2
    return (spread - explained <= _CURVATURE**2 * spread + round_off).reshape(density.shape[1:])


def band_and_risk(
    problem: Discretisation, nodal: Ensemble, nodes: Rule, surrogate: Surrogate, moments: Fields, is_straight: Array
) -> Fields:
    """From a surrogate that reaches between and beyond the realisations at the `nodes`, held to what is possible."""
    case, (data, evaluate, xi, gamma) = problem.case, surrogate
    bounds = surrogate_bounds(problem, nodal.density, moments["density_mean"], moments["density_std"], is_straight)
    values = case.values(xi)
    gamma = parameters_of(case.model, values) if gamma is None else gamma
    band, risk = _summarised(case, data, evaluate, gamma, _to_nominal(case, values), bounds)
    if nodal.shares is None:
        return band | risk_fields(risk)
    # The surrogate knows only cell averages. It may place the edge of the unstable set between the nodes where those
    # tell the same as the points do, and where no jump can pass between two nodes unseen.
    of_points = risk_sums(case, nodal, nodes.weights)
    averages = nodal.density * _to_nominal(case, case.values(nodes.points))[:, None, None]
    of_averages = risk_sums(case, nodal._replace(density=averages, shares=None), nodes.weights)
    is_between = (of_points > _SHARE_ROUND_OFF) & (of_points < 1 - _SHARE_ROUND_OFF)
    is_placed = (np.abs(of_points - of_averages) < _SHARE_ROUND_OFF) & (is_between | is_straight)
    if case.field:  # its density varies along every cell, so the two always differ a little, and the nodes say how much
        is_placed, risk = is_placed | is_straight, risk + of_points - of_averages
    is_placed[-1] &= of_points[-1].any(axis=-1, keepdims=True)  # no overfull road unless a node has one
    return band | risk_fields(np.where(is_placed, risk, of_points))


def staircase_band_and_risk(case: Case, nodal: Ensemble, weights: Array, rows: Array) -> Fields:
    """Of a solution that takes the values of the realisations `rows`, each as likely as the others."""
    band, _ = _summarised(case, nodal.density, lambda values: values[rows], None, np.ones(len(rows)), None)
    return band | risk_fields(risk_sums(case, nodal, weights))


def _to_nominal(case: Case, values: Fields) -> Array:
    """The factor that gives a density the same fraction of the nominal jam density as it is of its own."""
    return case.scales.density / values["jam_density"]


def _summarised(
    case: Case, data: Array, evaluate: Evaluate, gamma: Array | None, to_nominal: Array, bounds: Bounds | None
) -> tuple[Fields, Array]:
    """The band, and with `gamma` the risk of cell averages. Without `bounds`, the values are atoms."""
    flat, count = columns(data), len(to_nominal)
    # Neighbours with the same data, as in a constant state, have the same statistics.
    is_new = np.concatenate([[True], (flat[:, 1:] != flat[:, :-1]).any(axis=0)])
    is_new[:: data.shape[-1]] |= bounds is not None
    distinct, width, weights = np.flatnonzero(is_new), max(2**16 // count, 16), np.ones(count)
    factors = to_nominal[:, None] if np.ptp(to_nominal) else None

    def summarise(first: int) -> Array:
        chosen = distinct[first : first + width]
        samples = evaluate(flat.take(chosen, axis=1))
        if bounds:
            np.clip(samples, *(bound.ravel()[chosen] for bound in bounds), out=samples)
        band = np.maximum(list(sample_band(samples, bounds is None).values()), 0)
        if gamma is None:
            return band
        samples = samples if factors is None else samples * factors
        return np.vstack([band, risk_sums(case, Ensemble(samples, samples, gamma, 0), weights) / count])

    parts = np.hstack(list(map_local(summarise, range(0, len(distinct), width))))
    rows = parts[:, np.cumsum(is_new) - 1].reshape(-1, *data.shape[1:])
    return dict(zip(LEVELS, rows, strict=False)), rows[len(LEVELS) :]


def load_surrogate(dimension: int) -> None:
    """Import what a surrogate needs, so that a wall time leaves that out."""
    even_points(2, dimension)
    tensor_interpolation([(np.zeros((1, 1), dtype=int), np.ones((1, 1)))], 1)
