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
from ..statistics.points import even_points
from ..statistics.quadrature import gauss
from .bases import Basis
from .chaos import Chaos

_CHUNK = 2**17
# A polynomial chaos is fitted to the initial data at so many points; or for a random field, so many for each mode.
_POINTS_OF_FIT, _POINTS_PER_MODE = 4096, 4
# With more inputs the degree is low, and uneven weights would waste most of those points.
_CROWDED_INPUTS = 3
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


def initial_modes(problem: Problem, basis: Basis | Chaos) -> Batch:
    """The modes of the initial data and of the parameters, along the first axis."""
    if isinstance(basis, Basis):
        nodes, phi = basis.at_nodes
        with np.errstate(invalid="ignore"):  # an infinite ε has no modes, and nothing reads them
            return Batch(*((phi.T * nodes.weights) @ each for each in project_initial(problem, basis)))
    xi, fit = _least_squares(problem, basis)
    batch = problem.initial(xi)
    # With a given speed, q is quadratic in the noise and w is linear. So w is fitted, and the product is Galerkin's.
    w = np.divide(batch.momentum, batch.density, out=np.zeros_like(batch.density), where=batch.density > 0)
    modes = Batch(*(fit @ np.nan_to_num(each, posinf=0) for each in batch._replace(momentum=w)))
    (first, second, product), values = basis.triples.modes.T, basis.triples.values
    momentum = np.zeros_like(modes.momentum)
    np.add.at(momentum, product, values[:, None] * modes.density[first] * modes.momentum[second])
    return modes._replace(momentum=momentum)


def _least_squares(problem: Problem, basis: Chaos) -> tuple[Array, Array]:
    """Points in ξ, and the matrix that turns values at them into modes.

    No quadrature fits hundreds of inputs. Least squares are exact for data that the basis holds, and their error falls
    with what it leaves out. Points in opposite pairs keep the even terms out of the odd modes.
    """
    count = _POINTS_OF_FIT if not problem.case.field else max(_POINTS_OF_FIT // 8, _POINTS_PER_MODE * basis.size // 2)
    half = even_points(max(count, basis.size), problem.dimension)
    xi = np.vstack([half, 1 - half]) if problem.dimension > 1 else half
    if problem.case.field or problem.dimension > _CROWDED_INPUTS:
        phi = basis.values(xi)
        return xi, np.linalg.solve(phi.T @ phi, phi.T)
    # A polynomial of high degree lives in its input's tails, so the points crowd there, with less weight.
    roots, xi = np.sqrt(np.sin(np.pi * xi).prod(axis=1)), np.sin(np.pi * xi / 2) ** 2
    return xi, np.linalg.pinv(roots[:, None] * basis.values(xi)) * roots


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
