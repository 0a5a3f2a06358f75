"""How it is solved: the traffic models, their kernels, and one class for each method."""

from .collocation import Collocation
from .errors import Declined, SolveError, SolveWarning
from .exact import Exact
from .galerkin import Galerkin
from .mlmc import MultilevelMonteCarlo
from .monte_carlo import MonteCarlo
from .physics.stability import diffusion_coefficient
from .qmc import QuasiMonteCarlo
from .result import save_result
from .solving import solve

__all__ = [
    "Collocation",
    "Declined",
    "Exact",
    "Galerkin",
    "MonteCarlo",
    "MultilevelMonteCarlo",
    "QuasiMonteCarlo",
    "SolveError",
    "SolveWarning",
    "diffusion_coefficient",
    "save_result",
    "solve",
]
