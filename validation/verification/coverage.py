"""What a run of `check` did not judge."""

from collections.abc import Sequence

from ...methods.quantities import GROUPS
from ..findings import Check
from .runs import TrialResult

_STATISTICS = {"the std": ("density_std",), "the std of the speed": ("velocity_std",)}
_STATISTICS |= {"the band": GROUPS["band"], "the risk": ("p_unstable",)}


def not_judged(tests: Sequence[TrialResult], statistics: Sequence[Check] | None) -> list[str]:
    """`statistics` are the checks of ξ, or None for a deterministic solver."""
    ran, offered = [each for each in tests if each.has_run], [each.trial for each in tests]
    features = {
        "jumps": lambda trial: not trial.is_smooth,
        "open ends": lambda trial: not trial.is_ring and not trial.is_smooth,
        "a ring": lambda trial: trial.is_ring,
        "relaxation": lambda trial: trial.kind == "relaxation",
        "γ = 2": lambda trial: trial.case.model.gamma == 2,
        "an empty road": lambda trial: trial.kind == "vacuum",
    }
    lacking = [name for name, has in features.items() if any(map(has, offered)) and not any(has(t.trial) for t in ran)]
    if not any("velocity" in each.quantities for each in tests if each.runs):
        lacking.insert(0, "the velocity")
    if any(run.solution.trial != each.trial for each in tests for run in each.runs):
        lacking.append("whether it reaches the final time")
    if unread := dict.fromkeys(name for each in tests for run in each.runs for name in run.unread):
        lacking.append(f"its output {', '.join(map(repr, unread))}")
    if statistics is not None:
        judged = {each.name.rpartition("/")[2] for each in statistics}
        lacking += [name for name, columns in _STATISTICS.items() if not judged.issuperset(columns)]
        lacking += [f"the test '{each.name.split('/')[1]}'" for each in statistics if each.expected == "not run"]
    return lacking
