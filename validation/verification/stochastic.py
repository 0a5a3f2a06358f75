"""The tests of ξ alone, for a class. Their problems leave next to no error in x, and the rest is measured.

Errors count in standard deviations of the true solution, and those of the risk as they are.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...cases import Case, InputError, load_case
from ...methods import Declined, Exact
from ...methods.arrays import Fields, averaged
from ...methods.external.solver import SolverFailure
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.quantities import QUANTITIES
from ...methods.result import with_own_risk
from ...methods.richardson import GCI_SAFETY
from ..findings import EXACT, Check, verdict
from .subjects import Stochastic

# By statistic: the standard error of one random sample, for these inputs and rounded up.
_OF_ONE_SAMPLE = {"mean": 1.0, "std": 0.6, "quantile": 1.0, "probability": 0.5}
# A class whose resolution is fixed passes within 3 standard errors of the first number of samples. Whatever its
# resolution, it fails beyond 4 standard errors of the second.
_USUAL_SAMPLES, _FEWEST_SAMPLES = 256, 16
# The resolution is raised up to this value, and while a solve takes less than this share of the time limit.
_HIGHEST, _SHARE_OF_TIME = 2**16, 0.05
# Of a mean or a std, where the stochastic error need only be small: 4 midpoints in ξ reach it.
_COARSE = 0.05
_UNIFORM = {"uniform": [0.4, 0.8]}


class Probe(NamedTuple):
    name: str
    case: Case
    grids: tuple[int, ...]  # on one grid, only the first cell is judged, which no wave reaches
    tolerances: dict[str, float]  # by statistic; others are not judged
    advice: str  # for a failure


def _state(density: Any) -> Case:
    initial = {"shape": "riemann", "position": 1.5, "left": {"density": density}, "right": {"density": 0.6}}
    return load_case({"road": {"final_time": 0.05}, "initial": initial})


def _wave(mean: Any, amplitude: Any, final_time: float) -> Case:
    initial = {"shape": "sine", "mean": mean, "amplitude": amplitude}
    return load_case({"road": {"boundary": "periodic", "final_time": final_time}, "initial": initial})


def probes() -> list[Probe]:
    """All start at equilibrium with γ = 1, where the three models have one solution."""
    moments = {"mean": _COARSE, "std": _COARSE}
    every = {"mean": 0.01, "std": 0.01, "quantile": 0.05, "probability": 0.05}
    # The realisations drift far enough apart that their mean is not the solution for the mean input.
    moving = _wave({"uniform": [0.6, 0.8]}, 0.08, 1.0)
    # If one number drew both inputs, the std would vanish in the wave's trough.
    two_inputs = _wave({"uniform": [0.55, 0.65]}, {"uniform": [0.05, 0.15]}, 0.05)
    return [
        Probe("one input", _state(_UNIFORM), (32,), every, "Look at the points and weights in ξ, and at the formulas."),
        Probe("two inputs", two_inputs, (64, 128), moments, "Each input needs its own, independent coordinate of ξ."),
        Probe("an uncertain wave", moving, (64, 128), moments, "Look at how the flux is projected or sampled in ξ."),
    ]


class Level(NamedTuple):
    value: Any
    errors: Fields  # signed, by column
    in_x: dict[str, float]  # the grid convergence index of each


def judge_statistics(subject: Stochastic, probe: Probe) -> list[Check]:
    """Raises Declined or SolverFailure if it gives no result at its own resolution."""
    truths = [_truth(probe.case, cells) for cells in probe.grids]
    started, levels = time.perf_counter(), [_measured(subject, subject.method, probe, truths)]
    extra = _end_weights(subject, levels[0]) if len(probe.grids) == 1 else []
    # A level that the class cannot take is no fault of it.
    with suppress(InputError, SolverFailure):
        for value in _raised(subject):
            statuses = {check.status for check in _verdicts(subject, probe, levels, is_last=False)}
            is_slow = time.perf_counter() - started > _SHARE_OF_TIME * subject.time_limit
            if "fail" in statuses or statuses == {"pass"} or (is_slow and len(levels) > 1):
                break
            started = time.perf_counter()
            levels.append(_measured(subject, subject.at(value), probe, truths))
    return _verdicts(subject, probe, levels, is_last=True) + extra


def _truth(case: Case, cells: int) -> Fields:
    problem = Problem(case, "lwr", cells, times=(case.road.final_time,))
    return {name: each[-1] for name, each in with_own_risk(case, Exact(samples=2048).run(problem).fields).items()}


def _raised(subject: Stochastic) -> Iterator[Any]:
    """The rest of its ladder, which then goes on as it ends: by equal steps, or by a factor."""
    if not isinstance(own := subject.level, int | float):
        return
    shift = int(subject.method.resolution == "K")  # K + 1 modes
    ladder = [value + shift for value in subject.method.ladder(1)]
    ladder = ladder if len(ladder) > 1 else [own + shift, 2 * (own + shift)]
    has_equal_steps = len(ladder) > 2 and len(set(np.diff(ladder))) == 1
    for _ in range(_HIGHEST.bit_length()):
        after = 2 * ladder[-1] - ladder[-2] if has_equal_steps else ladder[-1] ** 2 / ladder[-2]
        ladder.append(round(after) if isinstance(own, int) else after)
    is_rising = ladder[1] > ladder[0]
    yield from (
        each - shift for each in ladder if 0 < each <= _HIGHEST and (each - shift - own) * (is_rising - 0.5) > 0
    )


def _measured(subject: Stochastic, method: Method, probe: Probe, truths: list[Fields]) -> Level:
    on_grids = []
    for cells, truth in zip(probe.grids, truths, strict=True):
        errors, judged = {}, slice(None) if len(truths) > 1 else slice(1)
        for name, values in subject.statistics(probe.case, cells, method).items():
            if QUANTITIES[name].statistic in probe.tolerances:
                scale = truth.get(f"{name.partition('_')[0]}_std", np.ones(cells))
                errors[name] = (values - truth[name])[judged] / scale[judged]
        on_grids.append(errors)
    coarse, fine = on_grids[0], on_grids[-1]
    in_x = {name: GCI_SAFETY * abs(averaged(fine[name], len(coarse[name])) - coarse[name]).max() for name in fine}
    return Level(method.settings().get(method.resolution), fine, in_x)


def _verdicts(subject: Stochastic, probe: Probe, levels: list[Level], is_last: bool) -> list[Check]:
    checks, last, resolution = [], levels[-1], subject.method.resolution
    is_symmetric = last.value is None and not subject.method.is_random and _is_symmetric(subject)
    for name, error in last.errors.items():
        statistic, size = QUANTITIES[name].statistic, float(abs(error).max())
        tolerance, one_sample = probe.tolerances[statistic], _OF_ONE_SAMPLE[statistic]
        unit = "" if statistic == "probability" else ", in standard deviations"
        note = f"The largest error{unit}" + (f", at {resolution} = {last.value}." if last.value else ".")
        is_wrong = size - last.in_x[name] > 4 * one_sample / math.sqrt(_FEWEST_SAMPLES)
        if last.value is None and is_symmetric and statistic in ("mean", "std"):
            tolerance = _COARSE
            note += " Declare a resolution, so that a coarse rule can be told from a wrong one."
        elif last.value is None:
            tolerance = 3 * one_sample / math.sqrt(_USUAL_SAMPLES)
            note += f" That of {_USUAL_SAMPLES} random samples is allowed. Declare a resolution for a sharper verdict."
        else:
            changes = abs(np.diff([level.errors[name] for level in levels[-3:]], axis=0))
            noise = 4 * one_sample / math.sqrt(abs(last.value) or 1) * subject.method.is_random
            has_settled = len(changes) > 0 and changes.max() < size / 2 and size > noise
            tolerance = max(tolerance, noise * (is_last and last.value >= _USUAL_SAMPLES))
            is_wrong = has_settled and (
                is_wrong or (is_last and len(changes) > 1 and size - last.in_x[name] > tolerance)
            )
        tolerance += last.in_x[name]
        status = "pass" if size <= tolerance else "fail" if is_wrong else "skip"
        checks.append(Check(f"check/{probe.name}/{name}", size, f"≤ {tolerance:.3g}", status, note, EXACT))
    return checks


def _is_symmetric(subject: Stochastic) -> bool:
    """Whether a uniform input's mean is exact, as that of a random sample never is."""
    try:
        mean = subject.statistics(_state(_UNIFORM), 32, subject.method)["density_mean"][0]
    except (Declined, SolverFailure):
        return False
    return bool(abs(mean - np.mean(_UNIFORM["uniform"])) < 1e-6)


def _end_weights(subject: Stochastic, own: Level) -> list[Check]:
    """A node at ξ = 0 or 1 stands for half an interval. With a whole weight, the variance has a first-order error.

    That is smaller than the error of a coarse rule that is right, so it is told by its cause: a symmetric rule whose
    variance is too large by more than the weight of those two nodes. An input that is constant but there gives it.
    """
    if "density_std" not in own.errors:
        return []
    excess, (low, high) = float((1 + own.errors["density_std"][0]) ** 2 - 1), _UNIFORM["uniform"]
    if excess < 1e-5 or not _is_symmetric(subject):
        return []
    spike = _state({"lognormal": [math.log((low + high) / 2), 1e-7], "range": [low, high]})
    try:
        weight = float(2 * subject.statistics(spike, 32, subject.method)["density_std"][0] / (high - low)) ** 2
    except (Declined, SolverFailure):
        return []
    if weight < 1e-6:
        return []
    note = f"The relative error of a uniform input's variance. ξ = 0 and 1 have the weight {weight:.3g} together"
    holds = excess <= weight * (1 + 1e-5)
    note += "." if holds else ", as much as inner points. Halve it, or take midpoints: (i + ½)/n."
    return [Check("check/one input/weights of the end points", excess, f"≤ {weight:.3g}", verdict(holds), note, EXACT)]
