"""The L² projection of initial data on a basis, as values at the basis's nodes."""

from functools import reduce

import numpy as np

from ...cases.schema.distributions import Distribution
from ...cases.schema.laws import parameter_names
from ...cases.schema.noise import COEFFICIENT
from ..arrays import Array
from ..errors import Declined
from ..models.initial import Batch
from ..parallel import map_local
from ..problem import Problem
from ..statistics.quadrature import gauss
from .bases import Basis

_CHUNK = 2**17
_NOT_POLYNOMIAL = ("position", "waves", "gamma", "free_speed", "jam_density", "wave_speed")


def points_per_element(problem: Problem, basis: Basis) -> list[int]:
    """Gauss points for each input: enough to be exact where the data are polynomials in it, else many."""
    case, p = problem.case, basis.per_element
    elements, gamma = (basis.K + 1) // p, case.model.gamma
    many = max(-(-round(4096 ** (1 / basis.dimension)) // elements), p + 1)
    many = min(many, max(256, p + 1))
    whole_power = isinstance(gamma, float) and gamma.is_integer() and gamma < 10
    kinked = not problem.equilibrium.diagram.is_linear and "equilibrium" in case.initial.velocities

    def count(name: str, distribution: Distribution | None) -> int:
        if distribution is None:
            return p
        if distribution is COEFFICIENT:  # one more point in each of many terms would multiply the work too often
            return min(round(4096 ** (1 / basis.dimension)) // elements, many)
        if not distribution.uniform or name in (*_NOT_POLYNOMIAL, *parameter_names(case.model.parameters)):
            return many
        if name.endswith("velocity") or name == "epsilon":
            return p
        return (p + int(gamma) + 2) // 2 if whole_power and not kinked else many  # type: ignore[arg-type]

    return [max(count(*item), p) for item in (case.random_inputs or {"": None}).items()]


def _points_of_term(basis: Basis, count: int) -> Array:
    """Gauss points as (element, point), moved so that they project a term of a random field as a fine rule does.

    The density is linear in each term, so even one point an element then projects it without a further error.
    """
    from scipy.special import ndtr

    values = COEFFICIENT.inverse_cdf(basis.axis_rule(count).points).reshape(-1, count)
    missed = basis.projected(COEFFICIENT.inverse_cdf)[..., 0] - values @ basis.to_nodes(count).T
    return ndtr(values + missed @ basis.lagrange(gauss(count).points).T)


def project_initial(problem: Problem, basis: Basis) -> Batch:
    """Project ρ and q, and every random parameter too, element by element."""
    dimension, p, per_axis = basis.dimension, basis.per_element, len(basis.edges) - 1
    counts, scalars = points_per_element(problem, basis), dimension - problem.case.terms
    places = [basis.axis_rule(count).points.reshape(per_axis, count) for count in counts[:scalars]]
    places += [_points_of_term(basis, count) for count in counts[scalars:]]
    local = np.indices(counts).reshape(dimension, -1).T
    to_nodes = reduce(np.kron, map(basis.to_nodes, counts))
    elements = np.indices((per_axis,) * dimension).reshape(dimension, -1).T
    within = np.indices((p,) * dimension).reshape(dimension, -1).T
    numbers = (elements[:, None] * p + within) @ (basis.K + 1) ** np.arange(dimension)[::-1]

    # What is the same in every realisation is copied: a γ that is nearly whole would take the slow path.
    size, case = basis.size, problem.case
    fields = [np.repeat(field, size, axis=0) for field in problem.initial(np.full((1, dimension), 0.5))]
    is_fixed = {
        "parameters": problem.equilibrium.is_fixed,
        "epsilon": not case.is_random("epsilon"),
        "scales": not (case.is_random("jam_density") or case.is_random("free_speed")),
    }
    varying = [index for index, name in enumerate(Batch._fields) if not is_fixed.get(name)]
    for index in varying:
        fields[index][:] = 0
    rows = max(_CHUNK // problem.cells, 1)
    step = max(rows // len(local), 1)

    def project(first: int) -> None:
        chosen = slice(first, first + step)
        for start in range(0, len(local), rows):
            pairs = zip(places, elements[chosen].T, local[start : start + rows].T, strict=True)
            xi = np.stack([table[np.ix_(element, point)] for table, element, point in pairs], axis=-1)
            batch = problem.initial(xi.reshape(-1, dimension))
            for index in varying:
                values: Array = to_nodes[:, start : start + rows] @ batch[index].reshape(*xi.shape[:2], -1)
                fields[index].reshape(size, -1)[numbers[chosen]] += values

    list(map_local(project, range(0, len(elements), step)))
    projected = Batch(*fields)
    for name, values in (("density", projected.density + 1e-14), ("γ", fields[2][:, 0]), ("ε", fields[3])):
        if values.min() <= 0:
            raise Declined(
                f"the projection of the {name} on {basis.family} with K = {basis.K} dips to {values.min():.3g}, "
                "below zero. Use haar, whose projection keeps every bound"
            )
    np.maximum(projected.density, 0, out=projected.density)
    return projected
