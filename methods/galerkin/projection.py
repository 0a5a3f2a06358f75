"""The L² projection of initial data on a basis, as values at the basis's nodes."""

from functools import reduce

import numpy as np

from ...cases.schema.distributions import Distribution
from ..arrays import Array
from ..errors import Declined
from ..models.initial import Batch
from ..parallel import map_local
from ..problem import Problem
from ..statistics.quadrature import gauss, tensor_rule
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
    kinked = not problem.equilibrium.is_polynomial and "equilibrium" in case.initial.velocities

    def count(name: str, distribution: Distribution | None) -> int:
        if distribution is None:
            return p
        if not distribution.uniform or name in _NOT_POLYNOMIAL:
            return many
        if name.endswith("velocity") or name == "epsilon":
            return p
        return (p + int(gamma) + 2) // 2 if whole_power and not kinked else many  # type: ignore[arg-type]

    return [max(count(*item), p) for item in (case.random_inputs or {"": None}).items()]


def project_initial(problem: Problem, basis: Basis) -> Batch:
    """Project ρ and q, and every random parameter too, element by element."""
    dimension, p, per_axis = basis.dimension, basis.per_element, len(basis.edges) - 1
    rules = [gauss(count) for count in points_per_element(problem, basis)]
    local = tensor_rule(rules).points
    to_nodes = reduce(np.kron, [basis.lagrange(x).T * w / gauss(p).weights[:, None] for x, w in rules])
    elements = np.indices((per_axis,) * dimension).reshape(dimension, -1).T
    corners, widths = basis.edges[elements], np.diff(basis.edges)[elements]
    within = np.indices((p,) * dimension).reshape(dimension, -1).T
    numbers = (elements[:, None] * p + within) @ (basis.K + 1) ** np.arange(dimension)[::-1]

    # What is the same in every realisation is copied: a γ that is nearly whole would take the slow path.
    size, case = basis.size, problem.case
    fields = [np.repeat(field, size, axis=0) for field in problem.initial(np.full((1, dimension), 0.5))]
    is_fixed = {
        "gamma": problem.equilibrium.is_fixed,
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
            xi = corners[chosen, None] + widths[chosen, None] * local[start : start + rows]
            batch = problem.initial(xi.reshape(-1, dimension))
            for index in varying:
                values: Array = to_nodes[:, start : start + rows] @ batch[index].reshape(*xi.shape[:2], -1)
                fields[index].reshape(size, -1)[numbers[chosen]] += values

    list(map_local(project, range(0, len(elements), step)))
    projected = Batch(*fields)
    for name, values in (("density", projected.density + 1e-14), ("γ", fields[2]), ("ε", fields[3])):
        if values.min() <= 0:
            raise Declined(
                f"the projection of the {name} on {basis.family} with K = {basis.K} dips to {values.min():.3g}, "
                "below zero. Use haar, whose projection keeps every bound"
            )
    np.maximum(projected.density, 0, out=projected.density)
    return projected
