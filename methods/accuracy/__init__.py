"""How wrong a result is: solving to a stated accuracy, and estimating the error of any other solve."""

from .estimating import estimate_errors
from .reaching import DEFAULT_BUDGET, solve_to_accuracy
from .second_grid import grid_doubts

__all__ = ["DEFAULT_BUDGET", "estimate_errors", "grid_doubts", "solve_to_accuracy"]
