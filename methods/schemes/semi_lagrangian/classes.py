"""The classes of cars that the scheme follows: one for each value of w that holds mass."""

from typing import NamedTuple

import numpy as np

from ....cases import Case
from ....cases.schema.distributions import support
from ....cases.schema.initial_conditions import Constant, Riemann
from ...arrays import ROUND_OFF, Array
from ...models.caching import for_each_case
from ...models.equilibria.equilibrium import Equilibrium
from ...models.equilibria.registry import realised
from ...models.initial import Batch
from ...models.model import Model
from ...models.ranges import starts_maxwellian
from ..boundary_conditions import lengthened
from ..discretisation import Discretisation


class Classes(NamedTuple):
    """The values of w in the data, if they are few, and then nodes that all realisations share: w = 1, or a grid."""

    own: int
    nodes: int

    @property
    def total(self) -> int:
        return self.own + self.nodes

    @property
    def has_grid(self) -> bool:
        return self.nodes > 1


@for_each_case
def classes_of(equations: Model) -> Classes:
    """A grid is needed only for data whose w varies along the road, and for a Maxwellian that moves."""
    case, ranges = equations.case, equations.ranges
    states = 2 if isinstance(case.initial, Riemann) else int(isinstance(case.initial, Constant))
    own = states * (equations.equilibrium.classes if starts_maxwellian(case) else 1)
    if _is_at_rest(equations) and max(abs(ranges.w_low - 1), abs(ranges.w_high - 1)) < ROUND_OFF:
        return Classes(0, 1)
    if own and not equations.relaxes:
        return Classes(own, 0)
    if own and _is_at_rest(equations) and not _can_overfill(equations):
        return Classes(own, 1)
    return Classes(own, equations.variables)


def _is_at_rest(equations: Model) -> bool:
    """Whether h = 1 − V, so that the Maxwellian stands still at w = 1, up to the jam density."""
    laws = equations.extremes
    return laws.has_one_equilibrium_w and bool(np.abs(laws.speed(np.zeros(1)) - 1).max() < ROUND_OFF)


def _can_overfill(equations: Model) -> bool:
    """With h = ρ, the density is highest where the highest w meets the lowest speed. No other h has such a bound."""
    case, ranges = equations.case, equations.ranges
    if not equations.extremes.has_linear_hesitation:
        return True
    at_equilibrium = float(equations.extremes.speed(np.array([ranges.density_high])).min())
    fastest = support(case.model.free_speed)[1]
    slowest = min(at_equilibrium if isinstance(v, str) else support(v)[0] / fastest for v in case.initial.velocities)
    return ranges.w_high - slowest > 1 + ROUND_OFF


def initial_classes(problem: Discretisation, batch: Batch, xi: Array, margins: tuple[int, int]) -> tuple[Array, Array]:
    """The masses, (member, class, cell), and each class's w, (member, class)."""
    case, classes, members = problem.case, classes_of(problem.equations), len(xi)
    own, nodes = classes.own, problem.equations.w if classes.has_grid else np.ones(classes.nodes)
    equilibrium = realised(case.model, batch.parameters)
    left_share = None
    if isinstance(case.initial, Riemann):
        cut = (case.values(xi)["position"][:, None] - case.road.start) / problem.dx
        left_share = np.clip(cut - np.arange(-margins[0], problem.cells + margins[1]), 0, 1)
    states = (batch.ends[:, ::2], batch.ends[:, 1::2]) if own or left_share is not None else lengthened(batch, *margins)
    masses, w = _dirac_masses(case, equilibrium, *states)
    cells = problem.cells + sum(margins)
    # (member, state, cell): the part of each cell that each constant state covers.
    cover = np.ones((members, 1, cells)) if left_share is None else np.stack([left_share, 1 - left_share], axis=1)
    if own:
        spread = (masses[:, : cover.shape[1], :, None] * cover[:, :, None]).reshape(members, own, cells)
        every_w = np.hstack([w[:, : cover.shape[1]].reshape(members, own), np.tile(nodes, (members, 1))])
        return np.concatenate([spread, np.zeros((members, len(nodes), cells))], axis=1), every_w
    on_nodes = _on_nodes(masses, w, nodes)
    return on_nodes if left_share is None else on_nodes @ cover, np.tile(nodes, (members, 1))


def _dirac_masses(case: Case, equilibrium: Equilibrium, density: Array, momentum: Array) -> tuple[Array, Array]:
    """The masses and their w, on a new last axis. A class without cars gets the w of one that has some."""
    if starts_maxwellian(case):
        speeds, shares = equilibrium.shares(density)
        return density[..., None] * shares, speeds + equilibrium.hesitation(density)[..., None]
    typical = (momentum.sum(axis=1) / (density.sum(axis=1) + 1e-300))[:, None] + 0 * density
    return density[..., None], np.divide(momentum, density, out=typical, where=density > 1e-200)[..., None]


def _on_nodes(masses: Array, w: Array, nodes: Array) -> Array:
    """From (member, place, mass) to (member, node, place), with the total mass and its mean w kept."""
    members, places, _ = masses.shape
    position = np.interp(w, nodes, np.arange(len(nodes)))
    lower = position.astype(int)
    index = (np.arange(members)[:, None, None] * (len(nodes) + 1) + lower) * places + np.arange(places)[:, None]
    upper, size = masses * (position - lower), members * (len(nodes) + 1) * places
    summed = np.bincount(np.append(index, index + places), np.append(masses - upper, upper), size)
    return summed.reshape(members, -1, places)[:, :-1]
