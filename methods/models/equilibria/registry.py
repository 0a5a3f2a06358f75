"""The equilibria by name."""

from ....cases.schema import Model
from ...arrays import Array
from .equilibrium import Equilibrium
from .greenshields import Greenshields
from .kinetic import Kinetic

EQUILIBRIA: dict[str, type[Equilibrium]] = {each.name: each for each in (Greenshields, Kinetic)}


def equilibrium_of(model: Model, steepness: Array | None = None) -> Equilibrium:
    """The equilibrium of a case's [model] table. A random γ needs the realisations' `steepness`."""
    return EQUILIBRIA[model.equilibrium](model.velocities, model.gamma if steepness is None else steepness)
