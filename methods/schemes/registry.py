"""The schemes by name."""

from .lagrangian import Lagrangian
from .llf import LaxFriedrichs
from .muscl import Muscl
from .scheme import Scheme

SCHEMES: dict[str, Scheme] = {each.name: each for each in (LaxFriedrichs(), Muscl(), Lagrangian())}
