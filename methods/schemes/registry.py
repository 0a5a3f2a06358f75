"""The schemes by name."""

from .discretisation import Discretisation
from .lagrangian import Lagrangian
from .llf import LaxFriedrichs
from .muscl import Muscl
from .scheme import Scheme
from .semi_lagrangian import SemiLagrangian

SCHEMES: dict[str, Scheme] = {each.name: each for each in (LaxFriedrichs(), Muscl(), Lagrangian(), SemiLagrangian())}


def scheme_of(problem: Discretisation) -> Scheme:
    return SCHEMES.get(problem.scheme) or problem.solver


def sharpest_first() -> list[str]:
    """By their order at jumps, and then on smooth data."""
    return sorted(SCHEMES, key=lambda name: (SCHEMES[name].rough_order, SCHEMES[name].order), reverse=True)
