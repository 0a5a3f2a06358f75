"""Signs, in a result itself, that one of its columns cannot be trusted. They cost no further solve.

`accuracy/second_grid.py` and `accuracy/estimating.py` look for what only another solve shows.
"""

import numpy as np

from ...cases import Case
from ..arrays import Array, Fields
from ..models.stability import CLOSURES, is_unstable
from ..schemes.discretisation import Discretisation
from ..schemes.registry import scheme_of
from .inputs import is_joint, missed_spread
from .quantiles import LEVELS

BAND = "the band (density_q025, density_q975)"
RISK = "the risk (p_unstable)"
SPREAD = "the standard deviation (density_std)"
SPEED = "the speed (velocity_mean, velocity_std)"

# For each of those that cannot be trusted, the cause and the remedy.
ColumnWarnings = dict[str, str]

# The band of n samples covers 95% ± 22%/√n, so with fewer it can fall below 90%.
_SAMPLES_FOR_BAND = 200
# With fewer nodes, more than 6% of an input lies between two of them, where a front can hide.
_NODES_FOR_BAND = 16
# What nobody would see in a plot: of a density, as a fraction of the jam density, and of a risk.
SLIGHT_DENSITY = 0.01
SLIGHT_RISK = 0.02
# Below this share of the jam density, traffic on a fixed grid may have leaked onto an empty road.
LEAK = 1e-3
# A risk that is known to be further off than this, in any cell, is named.
WRONG_RISK = 0.05
USE_ACCURACY = "Use accuracy (--accuracy 1e-3)"


def sharper_solve(problem: Discretisation) -> str:
    """How to get one. An accuracy chooses the scheme, so it does not go with a user's solver."""
    return "Raise cells, or compare with a built-in scheme" if scheme_of(problem).family == "external" else USE_ACCURACY


def as_warnings(warned: ColumnWarnings) -> list[str]:
    columns = (column for column in (SPREAD, BAND, SPEED, RISK) if column in warned)
    return [f"{column} cannot be trusted: {warned[column]}" for column in columns]


def risk_of(case: Case, fields: Fields) -> Array:
    return fields["p_unstable_by_closure"][CLOSURES.index(case.model.closure)]


def slight_density(case: Case, fields: Fields) -> float:
    """An error that does not count against a band. It is smaller where the band is narrow all along the road."""
    low, high = (fields[name] for name in LEVELS)
    slight = SLIGHT_DENSITY * case.scales.density
    return float(np.clip((high - low).max() / 20, slight / 10, slight))


def worst(excess: Array) -> tuple[int, ...] | None:
    """The time and cell with the largest excess, if any has one."""
    return tuple(map(int, np.unravel_index(np.argmax(excess), excess.shape))) if excess.max() > 0 else None


def place_of(problem: Discretisation, place: tuple[int, ...]) -> str:
    """Of a time and a cell of the result, whose cells need not be the solver's."""
    x = problem.case.road.start + problem.case.road.length * (place[1] + 0.5) / problem.reported_cells
    return f"at t = {problem.t[place[0]]:.4g}, x = {x:.4g}"


def few_samples(case: Case, count: int, remedy: str) -> ColumnWarnings:
    if count >= _SAMPLES_FOR_BAND or not case.random_inputs:
        return {}
    return {BAND: f"with only {count} samples it may cover under 90%. {remedy}"}


def few_nodes(
    case: Case,
    fields: Fields,
    nodes: int,
    is_resolved: Array | bool,
    misses: list[float],
    remedy: str,
    oscillates: bool = False,
) -> ColumnWarnings:
    """Of a method with `nodes` in each input, whose surrogate is sure to be right only where `is_resolved`.

    One polynomial `oscillates` at a front however many nodes it has. `misses` are those of `inputs.miss`.
    """
    warned, risk = {}, risk_of(case, fields)
    if clause := missed_spread(case, misses):
        warned[SPREAD] = f"with {nodes} nodes in each input, {clause}. {remedy}"
    rows = [len(each.draws or ()) for name, each in case.random_inputs.items() if is_joint(name)]
    is_open = ~np.asarray(is_resolved) & (fields["density_std"] > SLIGHT_DENSITY / 20 * case.scales.density)
    if case.random_inputs and (nodes <= 2 or (is_open.any() and (oscillates or nodes < _NODES_FOR_BAND))):
        cause = f"{nodes} nodes in each input do not resolve the solution"
        if case.field and is_open.any() and (oscillates or nodes <= 2):  # many small terms together move a front
            warned.setdefault(SPREAD, f"{cause}. {remedy}")
    elif any(nodes < min(4 * count, _SAMPLES_FOR_BAND) for count in rows):
        cause = f"{nodes} nodes stand for {max(rows)} rows of joint samples"
    else:
        return warned
    warned[BAND] = f"{cause}, so it may cover under 90%. {remedy}"
    if np.ptp(risk) > 0 or 0 < risk.max() < 1:
        warned[RISK] = f"{cause}. {remedy}"
    return warned


def risk_in_vacuum(problem: Discretisation, fields: Fields) -> Array:
    """The risk that may be an empty stretch's, which a scheme on a fixed grid fills with thin traffic.

    Where thin traffic is unstable, no grid removes it.
    """
    case, equations, risk = problem.case, problem.equations, risk_of(problem.case, fields)
    if not equations.can_empty or scheme_of(problem).is_sharp:
        return np.zeros_like(risk)
    is_thin = fields["density_q025"] < max(equations.ranges.density_low, 0.1) * case.scales.density
    counts = is_unstable(np.full((1, 1), 1e-3), equations.extremes)[CLOSURES.index(case.model.closure)].any()
    return risk * (is_thin & counts & (problem.t[:, None] > 0))


def numerical_diffusion(problem: Discretisation, fields: Fields) -> ColumnWarnings:
    """Of a scheme on a fixed grid, which replaces a jump by a ramp through densities that no car has.

    After a wave has crossed n cells, a scheme of order p has spread it over about n^(1/(p + 1)) of them. That
    changes a profile by its second difference times half the square of this width.
    """
    case = problem.case
    if problem.cells < 3:
        return {}
    low, high = (fields[name] for name in LEVELS)
    crossed = problem.equations.typical_speed * problem.equations.pace * problem.t[:, None] / problem.dx
    factor = np.maximum(crossed ** (2 / (scheme_of(problem).order + 1)) / 2, 1)
    error = factor * np.abs(np.diff([low, fields["density_mean"], high], 2)).max(axis=0)
    is_diffused = (error > SLIGHT_DENSITY * case.scales.density) & (problem.t[:, None] > 0)
    if not is_diffused.any():
        return {}
    warned, x, remedy = {}, problem.x[1:-1], sharper_solve(problem)

    def where(is_flagged: Array) -> str:
        when = np.flatnonzero(is_flagged.any(axis=1))[-1]
        first, last = x[is_flagged[when]][[0, -1]]
        place = f"between x = {first:.3g} and {last:.3g} at t = {problem.t[when]:.3g}"
        return f"{problem.scheme} smears the solution by numerical diffusion {place}"

    if case.random_inputs and (misses := is_diffused & (error > (high - low)[:, 1:-1] / 10)).any():
        warned[BAND] = f"{where(misses)}, so the band can miss the true density there. {remedy}"
    # Where a front's place is random, only the ends of its reach show in the band.
    reach = np.maximum.accumulate(is_diffused, axis=1) & np.maximum.accumulate(is_diffused[:, ::-1], axis=1)[:, ::-1]
    risk = risk_of(case, fields)[:, 1:-1]
    least = np.min(risk, axis=1, where=reach, initial=1, keepdims=True)
    if (raised := reach & (risk > least + SLIGHT_RISK)).any():
        warned[RISK] = (
            f"{where(raised)}, and the densities in between count as unstable though no car may have them. " + remedy
        )
    if risk_in_vacuum(problem, fields).max() > SLIGHT_RISK:
        warned[RISK] = f"{problem.scheme} fills an empty stretch with thin traffic, which counts as unstable. {remedy}"
    return warned
