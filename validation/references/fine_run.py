"""A reference from one of the schemes: the refinement behind `solve(accuracy=...)`, with a fixed budget."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...methods import Declined
from ...methods.accuracy.reaching import refine
from ...methods.arrays import Fields
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS, scale_of
from ...methods.richardson import GCI_SAFETY, remainder
from ...methods.schemes.registry import SCHEMES
from ...methods.statistics.points import even_points
from .estimate import Estimate, distances, l1_norms
from .problems import on_grid

# Core-seconds for one reference. They are counted by the cost model, so every machine makes the same choice.
BUDGET = 5.0
# The refinement stops early at this error, as a share of each column's scale. No verdict can tell a smaller one.
_SUFFICIENT = 1e-5
# A risk changes by the density's error over the width of its distribution, which is seldom above a fifth of its scale.
_RISK_OVER_DENSITY = 5
# Points of ξ for the error of the grid in w. They are the same on both grids, so their own error cancels.
_POINTS_FOR_W = 32


def sharpest_scheme(problem: Problem, avoiding: str = "") -> str:
    """The sharpest scheme that takes the problem. It is of the family `avoiding` only if there is no other."""
    ranks = {}
    for name, scheme in SCHEMES.items():
        with suppress(Declined):
            on_grid(problem, problem.cells, name)
            ranks[name] = (scheme.family != avoiding, scheme.rough_order, scheme.order)
    return max(ranks, key=lambda name: ranks[name])


def fine_run(problem: Problem, grids: Sequence[int]) -> tuple[dict[int, Estimate], str]:
    """The statistics under the problem's scheme on each of the output `grids`, and a description of the run."""
    settings = on_grid(problem, grids[0]).arguments()
    case, wanted = settings.pop("case"), {name: _SUFFICIENT * scale_of(problem.case, name) for name in COLUMNS}
    wanted["p_unstable"] *= _RISK_OVER_DENSITY
    refined = refine(case, None, settings, lambda _: wanted, BUDGET, None, tuple(grids[1:]))
    estimates = {}
    for cells, end in zip(grids, np.cumsum(grids), strict=True):
        fields = {name: values[..., end - cells : end] for name, values in refined.outcome.fields.items()}
        errors = {name: l1_norms(problem, error[:, end - cells : end]) for name, error in refined.errors.items()}
        estimates[cells] = Estimate(fields, errors)
    method = refined.method
    points = f" with {method.size():g} {method.resolution}" if case.random_inputs else ""
    return estimates, f"{problem.scheme} on {refined.solver_cells} cells{points}"


def error_in_w(problem: Problem) -> Fields:
    """What the grid in w adds to each column's L1 error at each time, from the change on halving its spacing."""
    xi = even_points(_POINTS_FOR_W if problem.case.random_inputs else 1, problem.dimension)
    grids = problem, replace(problem, w_nodes=2 * problem.variables - 1)
    changes = distances(problem, *(each.statistics(each.simulate(xi)) for each in grids))
    # A value of w near a node of both grids converges at first order. The coarser grid's error is the change plus
    # the error that remains on the finer one.
    return {name: GCI_SAFETY * (1 + remainder(1)) * change for name, change in changes.items()}
