"""How it is solved: the traffic models, their kernels, and one class for each method."""

from .collocation import Collocation
from .errors import Declined, SolveError, SolveWarning
from .exact import Exact
from .galerkin import Galerkin
from .models.stability import diffusion_coefficient
from .result import save_result
from .sampling.mfmc import MultifidelityMonteCarlo
from .sampling.mlmc import MultilevelMonteCarlo
from .sampling.monte_carlo import MonteCarlo
from .sampling.qmc import QuasiMonteCarlo
from .solving import solve

__all__ = [
    "Collocation",
    "Declined",
    "Exact",
    "Galerkin",
    "MonteCarlo",
    "MultifidelityMonteCarlo",
    "MultilevelMonteCarlo",
    "QuasiMonteCarlo",
    "SolveError",
    "SolveWarning",
    "diffusion_coefficient",
    "save_result",
    "solve",
]
