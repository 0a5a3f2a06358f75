"""Where a solver's results first turn NaN or infinite, and what that suggests."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...methods import Declined
from ...methods.external.solver import NotFinite, SolverFailure
from .diagnosis import Cause
from .runs import TrialResult
from .subjects import Subject
from .truth import Truth

# The final time is halved so often at most. One step on the coarsest grid is then far longer.
_HALVINGS = 12
# A stencil with several stages spreads a NaN over up to so many cells in the first step.
_FIRST_SPREAD = 6


def breakdown(subject: Subject, tests: Sequence[TrialResult]) -> Cause | None:
    """None unless some test turns non-finite, and no smooth test has a wrong limit that would explain it."""
    broken = [each for each in tests if each.not_finite]
    if not broken or any(each.failures("limit") for each in tests if each.trial.kind == "smooth"):
        return None
    first, sound = broken[0], [each.trial for each in tests if each.passed]
    assert first.not_finite
    time, is_bad = _onset(subject, first, first.not_finite)
    cells, x = np.flatnonzero(is_bad), Truth(first.trial, len(is_bad)).problem.x[is_bad]
    words = (
        f"It turns NaN or infinite in: {'; '.join(each.trial.name for each in broken)}. In '{first.trial.name}', on a "
        f"grid of {len(is_bad)} cells, {len(cells)} cells from x = {x[0]:.3g} to {x[-1]:.3g} are so by t = {time:.3g}. "
    )
    is_at_an_end = (np.minimum(cells, len(is_bad) - 1 - cells) < _FIRST_SPREAD).all() and is_bad[[0, -1]].any()
    relaxes = {each.trial.case.model.relaxes for each in broken}
    if is_at_an_end and (first.trial.is_smooth or not first.trial.is_ring):  # otherwise a jump lies there
        cause, advice = "boundary", "It starts at an end: look for a ghost cell or a face that is never set."
    elif {each.trial.kind for each in broken} == {"vacuum"}:
        cause, advice = "breakdown", "Only an empty road does it: guard each division by ρ, and each root of it."
    elif sound and len(relaxes) == 1 and all(each.case.model.relaxes not in relaxes for each in sound):
        which, look = ("with", "the source term") if True in relaxes else ("without", "how it handles ε = inf")
        cause, advice = "relaxation", f"Only tests {which} relaxation break down: look at {look}."
    elif not any(each.trial.is_smooth for each in broken):
        cause, advice = "breakdown", "Only jumps do it: oscillations may make ρ negative, or the step may be too long."
    elif first.runs or time > first.trial.case.road.final_time / 8:
        cause, advice = "breakdown", "It takes many steps, as an instability does: look at the step and the viscosity."
    else:
        cause, advice = "breakdown", "It starts at once: look for 0/0, as in a limiter, or a value that is never set."
    return Cause(cause, words + advice, broken)


def _onset(subject: Subject, found: TrialResult, failure: NotFinite) -> tuple[float, np.ndarray]:
    """The shortest of the halved final times at which it breaks down, and the cells in which it does so then."""
    trial, is_bad = found.trial, failure.is_bad
    with suppress(Declined, SolverFailure):
        for _ in range(_HALVINGS):
            shorter = replace(trial, case=trial.case.changed({"road.final_time": trial.case.road.final_time / 2}))
            try:
                subject.solve(Truth(shorter, len(is_bad), subject.points))
                break
            except NotFinite as earlier:
                trial, is_bad = shorter, earlier.is_bad
    return trial.case.road.final_time, is_bad
