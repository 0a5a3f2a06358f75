"""What every solve of a refinement sequence can miss alike, so that no difference between them shows it."""

from collections.abc import Callable

import numpy as np

from ...cases import Case
from ...cases.schema.initial_conditions import Sine, Table
from ..arrays import Array, Fields
from ..models.initial import initial_batch
from ..problem import Problem
from ..schemes.realisations import Ensemble
from ..statistics.inputs import tail_points
from ..statistics.moments import QUANTITIES
from ..statistics.noise import typical_points
from ..statistics.warning_signs import LEAK, risk_in_vacuum

# The tails are solved at these fractions of their probability.
_DEPTHS = 0.25 ** np.arange(7)
# At which the initial density is compared with its cell averages.
_POINTS = 2**16
# Where only a random field has detail, of its shortest wave.
_POINTS_PER_WAVE = 16


def spread_in_tails(case: Case, simulate: Callable[[Array], Ensemble], fields: Fields, share: float) -> Fields:
    """What the outer `share` of each input adds to each standard deviation.

    An event of probability p adds √p times its size, which is far more than it adds to a mean or a risk.
    """
    points = tail_points(case, min(share, 0.25) * _DEPTHS)
    ensemble, added = simulate(points.reshape(-1, case.dimension)), {}
    for name, values in zip(QUANTITIES, ensemble[:2], strict=True):
        tails, std = values.reshape(*points.shape[:2], *values.shape[1:]), fields[f"{name}_std"]
        variance = np.einsum("k,jk...->...", -share * np.diff(_DEPTHS), (tails[:, 1:] - tails[:, :1]) ** 2)
        added[f"{name}_std"] = np.sqrt(std**2 + variance) - std
    return added


def detail_below_grid(problem: Problem) -> float:
    """The initial density's variation within cells that the last two doublings have not begun to resolve.

    It is a fraction of the jam density, and 0 where that variation falls as a resolved profile's does.
    """
    case = problem.case
    if isinstance(case.base_shape, Sine | Table):
        points = _POINTS
    elif case.field:
        points = _POINTS_PER_WAVE * case.field.waves
    else:
        return 0.0
    in_cell = max(points // problem.cells, 4)
    edges = np.linspace(case.road.start, case.road.end, problem.cells * in_cell + 1)
    density = initial_batch(case, typical_points(case, [0.75]), edges).density[0]

    def lost(width: int) -> float:
        cells: Array = density[: len(density) // width * width].reshape(-1, width)
        return float(np.abs(cells - cells.mean(axis=1, keepdims=True)).mean())

    return max(2 * lost(in_cell) - lost(4 * in_cell), 0.0)


def errors_in_vacuum(problem: Problem, fields: Fields) -> Fields:
    """A fixed grid fills an empty stretch with thin traffic. Its risk and its speed are wrong on every grid."""
    if problem.stepper.is_sharp:
        return {}
    least, scales = fields["density_q025"], problem.case.scales
    is_thin = (least < LEAK * scales.density) & (problem.equations.ranges.density_low < LEAK)
    # The leak ends somewhere within the next cell.
    has_leak = (least > 0) & (is_thin | np.roll(is_thin, 1, axis=-1) | np.roll(is_thin, -1, axis=-1))
    return {
        "p_unstable": risk_in_vacuum(problem, fields),
        "velocity_mean": has_leak * np.abs(fields["velocity_mean"] - scales.speed),
        "velocity_std": has_leak * fields["velocity_std"],
    }
