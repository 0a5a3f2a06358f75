"""The models by name."""

from .arz import Arz
from .bgk import Bgk
from .lwr import Lwr
from .model import Model

MODELS: dict[str, type[Model]] = {each.name: each for each in (Arz, Bgk, Lwr)}
