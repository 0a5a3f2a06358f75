"""A class's initial statistics, at a resolution in ξ that a whole solve could not afford.

A few dozen nodes or a few hundred samples cannot tell a band that covers 90% or 99% from the right one.
"""

from dataclasses import replace

from ...methods.method import Method
from ...methods.quantities import GROUPS
from ..execution.jobs import solving
from ..execution.substudies import Rounds
from ..findings import Check
from .evidence import Evidence, Run
from .invariants import initial_statistics
from .norms import columns_of
from .stochastic_error import measured_error, neighbours

# These place a quantile to well within the 2% of an input that lies between the two ends of a 95% and a 99% band.
_MOST_SAMPLES, _MOST_NODES = 2048, 512
# The class runs for this share of the final time. It may divide by its number of steps, so it is asked for a few.
_BRIEF = 1 / 64


def sharp_start(prefix: str, method: Method, evidence: Evidence) -> Rounds[list[Check]]:
    """The check of the initial statistics at a higher resolution, if the method can be made four times finer."""
    run = evidence.runs[-2:][0]
    has_band = any(name in run.columns for name in GROUPS["band"])
    is_measured = bool(evidence.xi.gaps) and evidence.xi.is_measured and method.resolution in method.settings()
    if not (method.is_external and has_band and is_measured and run.problem.t[0] == 0):
        return []
    problem = replace(run.problem, times=(0.0, _BRIEF * run.problem.case.road.final_time))
    # With several inputs, even many nodes resolve a quantile too coarsely to be worth their cost.
    most = _MOST_SAMPLES if method.is_random else _MOST_NODES * (problem.dimension == 1)
    factor = next((each for each in (16, 8, 4) if each * method.size() <= most), 0)
    if not (factor and (sharp := method.scaled(factor, problem.dimension))):
        return []
    lower = [each for part in (2, 4) if (each := method.scaled(factor / part, problem.dimension))]
    methods = [sharp, *(neighbours(sharp, problem) if method.is_random else lower)]
    results = yield {("start", index): solving(problem, each) for index, each in enumerate(methods)}
    if any(("start", index) not in results for index in range(len(methods))):
        return []
    own, *others = (columns_of(results["start", index].isel(t=[0])) for index in range(len(methods)))
    if not (xi := measured_error(problem, sharp, own, list(zip(methods[1:], others, strict=True)))):
        return []
    start = Run(problem, own, run.reference._replace(result=run.reference.result.isel(t=[0])))
    name = f"{prefix}/initial statistics with {method.resolution} = {sharp.size():g}"
    return [initial_statistics(name, Evidence([start], xi))]
