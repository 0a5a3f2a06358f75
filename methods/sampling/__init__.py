"""Monte Carlo, and its quasi-random, multilevel and multi-fidelity forms."""

from .mfmc import MultifidelityMonteCarlo
from .mlmc import MultilevelMonteCarlo
from .monte_carlo import MonteCarlo
from .qmc import QuasiMonteCarlo

__all__ = ["MonteCarlo", "MultifidelityMonteCarlo", "MultilevelMonteCarlo", "QuasiMonteCarlo"]
