"""Monte Carlo, and its quasi-random and multilevel forms."""

from .mlmc import MultilevelMonteCarlo
from .monte_carlo import MonteCarlo
from .qmc import QuasiMonteCarlo

__all__ = ["MonteCarlo", "MultilevelMonteCarlo", "QuasiMonteCarlo"]
