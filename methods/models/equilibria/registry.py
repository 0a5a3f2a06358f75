"""The equilibria by name."""

from itertools import product
from typing import Any

from ....cases.case import Model
from ....cases.schema.distributions import support
from .equilibrium import Equilibrium
from .greenshields import Greenshields
from .kinetic import Kinetic
from .triangular import Triangular

EQUILIBRIA: dict[str, type[Equilibrium]] = {each.name: each for each in (Greenshields, Kinetic, Triangular)}


def steepness_range(model: Model) -> tuple[float, float]:
    keys = ("gamma", "wave_speed", "free_speed")
    corners = product(*(support(getattr(model, key) or 1.0) for key in keys))
    found = [EQUILIBRIA[model.equilibrium].steepness_of(dict(zip(keys, each, strict=True))) for each in corners]
    return min(found), max(found)


def equilibrium_of(model: Model, steepness: Any = None) -> Equilibrium:
    """The equilibrium of a case's [model] table. Where its steepness is random, h needs the realisations' own."""
    if steepness is None:
        low, high = steepness_range(model)
        steepness = low if low == high else None
    return EQUILIBRIA[model.equilibrium](model.velocities, steepness)
