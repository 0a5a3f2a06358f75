"""The error of any solve, as its distance from a sharper one."""

import numpy as np

from ..arrays import Fields
from ..errors import Declined, SolveError
from ..method import Outcome
from ..problem import Problem
from ..quantities import COLUMNS, scale_of
from ..result import with_own_risk
from ..statistics.quantiles import LEVELS
from ..statistics.warning_signs import BAND, RISK, WRONG_RISK, place_of, sharper_solve, slight_density, worst
from .reaching import Refined, refine, worst_road_average

# The sharper solve may cost this many seconds of one core more than the solve that it judges.
_EXTRA_BUDGET = 3.0
# It stops once its own error is this share of the distance, or too small to matter.
_SHARE, _NEGLIGIBLE = 0.25, 5e-4


def estimate_errors(problem: Problem, outcome: Outcome, seconds: float) -> None:
    """Estimate each column's error a posteriori, by a sharper solve.

    Args:
        problem: What was solved.
        outcome: Its answer, which gains `details["errors"]`, and a warning where the band or the risk is far off.
        seconds: What the outcome cost. The sharper solve may take that and three seconds more.
    """
    case, fields = problem.case, with_own_risk(problem.case, outcome.fields)

    def distances(sharper: Fields) -> Fields:
        return {name: np.abs(fields.get(name, sharper[name]) - sharper[name]) for name in COLUMNS}

    def wanted(sharper: Fields) -> dict[str, float]:
        apart = distances(sharper)
        return {
            name: max(_SHARE * worst_road_average(apart[name]), _NEGLIGIBLE * scale_of(case, name)) for name in COLUMNS
        }

    settings = problem.arguments() | dict.fromkeys(("scheme", "dt", "cfl", "w_nodes"))
    del settings["case"]
    try:
        sharper = refine(case, None, settings, wanted, _EXTRA_BUDGET + seconds, None)
    except (Declined, SolveError) as error:
        outcome.warnings.append(f"the errors could not be estimated: a sharper solve failed: {error}")
        return
    apart = distances(sharper.outcome.fields)
    outcome.details["errors"] = {n: worst_road_average(apart[n] + sharper.errors[n]) for n in COLUMNS if n in fields}
    if sharper.is_unbounded:
        outcome.warnings.append(
            "the errors may be far above their estimates: the traffic is unstable, and finer grids keep changing "
            f"every column. {sharper_solve(problem)}, which says how far it gets"
        )
    if case.random_inputs and LEVELS.keys() <= fields.keys():
        _judge_band(problem, fields, sharper, outcome)
    if "p_unstable" in fields:
        risk, better = fields["p_unstable"], sharper.outcome.fields["p_unstable"]
        if place := worst(apart["p_unstable"] - sharper.errors["p_unstable"] - WRONG_RISK):
            outcome.column_warnings[RISK] = (
                f"it is {risk[place]:.2f} {place_of(problem, place)}, where a sharper solve gives {better[place]:.2f}. "
                + sharper_solve(problem)
            )


def _judge_band(problem: Problem, fields: Fields, sharper: Refined, outcome: Outcome) -> None:
    """A uniform density's band covers 90% once a twentieth of its width is cut off."""
    (low, high), (true_low, true_high) = ([each[name] for name in LEVELS] for each in (fields, sharper.outcome.fields))
    cuts = zip((low - true_low, true_high - high), LEVELS, strict=True)
    cut = np.sum([np.maximum(inward - sharper.errors[name], 0) for inward, name in cuts], axis=0)
    if place := worst(cut - np.maximum((true_high - true_low) / 20, slight_density(problem.case, fields))):
        outcome.column_warnings[BAND] = (
            f"it is [{low[place]:.3g}, {high[place]:.3g}] {place_of(problem, place)}, where a sharper solve gives "
            f"[{true_low[place]:.3g}, {true_high[place]:.3g}]. {sharper_solve(problem)}"
        )
