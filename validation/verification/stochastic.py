"""The tests of ξ alone, for a class. Their problems leave next to no discretisation error.

Errors are counted in standard deviations of the true solution, and those of the risk as they are.
"""

import math
import time
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...cases import Case, InputError, load_case
from ...methods import Declined, Exact
from ...methods.arrays import Array, Fields, averaged
from ...methods.external.solver import SolverFailure
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.quantities import QUANTITIES
from ...methods.result import with_own_risk
from ...methods.richardson import GCI_SAFETY
from ..checks.end_points import CELLS, HIGH, LOW, end_point_checks, measure_end_points, undisturbed_state
from ..checks.limit import Limit
from ..checks.significance import FAILS_AT
from ..checks.stochastic_error import StochasticError, measured_error, neighbours, sampling_noise, unmeasured_error
from ..findings import EXACT, Check
from .subjects import Stochastic

# The resolution is raised at most so often, and while a level takes less than this share of the time limit.
_MOST_RAISES, _SHARE_OF_TIME = 6, 0.05
# What a pass promises of a mean or a std where the test is about something else. Four midpoints in ξ reach it.
_COARSE = 0.05
# The same at a jump, where five Gauss nodes miss 4% of the std.
_AT_A_JUMP = 0.1
# A class without a seed or a resolution has only one answer. No sampling excuses errors beyond these in it: Monte Carlo
# with 32 samples of a uniform input stays within them, but for the rate FALSE_ALARMS.
_GROSS = {"mean": 0.75, "std": 0.35}


class Probe(NamedTuple):
    name: str
    case: Case
    grids: tuple[int, ...]  # on one grid, only the first cell is judged, which no wave reaches
    accuracies: dict[str, float]  # what a pass promises of each statistic; others are not judged
    advice: str  # for a failure
    unusual: str = ""  # what it has that a right class may not be meant for
    is_integrated: bool = False  # road averages are judged, because in one cell the solution jumps in ξ
    model: str = "lwr"  # whose exact solution is the truth

    def judged(self, values: Array) -> Array:
        """The cells, or the one average, of values on the last axis."""
        if self.is_integrated:
            return values.mean(axis=-1, keepdims=True)
        return values if len(self.grids) > 1 else values[..., :1]


def _wave(mean: Any, amplitude: Any, final_time: float) -> Case:
    initial = {"shape": "sine", "mean": mean, "amplitude": amplitude}
    return load_case({"road": {"boundary": "periodic", "final_time": final_time}, "initial": initial})


def _jump(left: dict, right: dict, position: Any, final_time: float) -> Case:
    initial = {"shape": "riemann", "position": position, "left": left, "right": right}
    return load_case({"road": {"final_time": final_time}, "initial": initial})


def probes(model: str = "arz") -> list[Probe]:
    """All have γ = 1, and no car overtakes. All but the last start at equilibrium, where the models are the same."""
    moments = {"mean": _COARSE, "std": _COARSE}
    every = {"mean": 0.01, "std": 0.01, "quantile": 0.05, "probability": 0.05}
    one_input = undisturbed_state({"uniform": [LOW, HIGH]})
    # The realisations drift far enough apart that their mean is not the solution for the mean input.
    moving = _wave({"uniform": [0.6, 0.8]}, 0.08, 1.0)
    # If one number drew both inputs, the std would vanish in the wave's trough.
    two_inputs = _wave({"uniform": [0.55, 0.65]}, {"uniform": [0.05, 0.15]}, 0.05)
    # A line in ξ misses 8% of this input's std, and 26% of that at the shock.
    skewed = undisturbed_state({"lognormal": [math.log(0.1), 10.0], "range": [0.03, 0.9]})
    shock = _jump({"density": 0.2}, {"density": 0.6}, {"uniform": [0.3, 1.3]}, 1.0)
    # The jump's height has the mean 0. So its place counts only in the product of the two, with 23% of the std.
    product = _jump({"density": {"uniform": [0.4, 0.8]}}, {"density": 0.6}, {"uniform": [0.1, 1.9]}, 0.01)
    speed = _jump({"density": 0.3, "velocity": {"uniform": [0.2, 0.5]}}, {"density": 0.5, "velocity": 0.35}, 1.0, 1.0)
    tight, wide, several = {"mean": 0.02, "std": 0.02}, {"mean": _AT_A_JUMP, "std": _AT_A_JUMP}, "several inputs"
    advice = {
        "one": "Look at the points and weights in ξ, and at the formulas.",
        "two": "Each input needs its own, independent coordinate of ξ.",
        "wave": "Look at how the flux is projected or sampled in ξ.",
        "modes": "Look at the modes from degree 2 on: whether they are kept, and how they are normalised.",
        "product": "Look at the modes in which two inputs interact.",
        "speed": "Look at how the speed and q are taken from each other: v = q/ρ − h(ρ) holds in each realisation.",
    }
    return [
        Probe("one input", one_input, (CELLS,), every, advice["one"]),
        Probe("two inputs", two_inputs, (64, 128), moments, advice["two"], several),
        Probe("an uncertain wave", moving, (64, 128), moments, advice["wave"]),
        Probe("a skewed input", skewed, (CELLS,), tight, advice["modes"], "a lognormal input"),
        Probe("a product of two inputs", product, (32, 64), moments, advice["product"], several, is_integrated=True),
        Probe("a moving shock", shock, (64, 128), wide, advice["modes"], is_integrated=True),
        *[Probe("a random speed", speed, (64, 128), wide, advice["speed"], "a random speed", True, "arz")]
        * (model != "lwr"),
    ]


def _truths(subject: Stochastic, probe: Probe) -> list[Fields]:
    """Raises Declined if a declared law has no exact solution, or one that is not the model's."""
    is_lwr = subject.model == "lwr" or Problem(probe.case).equilibrium.has_one_equilibrium_w
    if len(probe.grids) > 1 and (not is_lwr or Exact().decline(Problem(probe.case, probe.model))):
        raise Declined("under the declared law this test has no exact solution")
    return [_truth(probe, cells) for cells in probe.grids]


def judge_statistics(subject: Stochastic, probe: Probe) -> list[Check]:
    """Raise the resolution until each column has a verdict.

    Raises Declined or SolverFailure if the class gives no result at its own resolution.
    """
    problem, truths = Problem(probe.case, probe.model, probe.grids[0]), _truths(subject, probe)
    started, method = time.perf_counter(), subject.method.resolved(problem)
    limits, was_wrong = _limits(subject, method, probe, truths), False
    with suppress(InputError, SolverFailure):  # it is no fault of a class that it cannot take a finer level
        for raises in range(_MOST_RAISES):
            statuses = {limit.status for limit in limits.values()}
            is_slow = raises and time.perf_counter() - started > _SHARE_OF_TIME * subject.time_limit
            # A failure must hold on two levels: one estimate of the stochastic error may be too small by chance.
            is_decided, was_wrong = statuses == {"pass"} or (was_wrong and "fail" in statuses), "fail" in statuses
            if is_decided or is_slow or not (finer := method.finer(problem.dimension)):
                break
            started = time.perf_counter()
            limits, method = _limits(subject, finer, probe, truths), finer
    checks = [_as_check(probe, method, name, limit) for name, limit in limits.items()]
    if "quantile" in probe.accuracies and not method.is_random:
        measured = measure_end_points(lambda case: subject.statistics(case, CELLS, subject.method))
        checks += end_point_checks(f"check/{probe.name}", measured)
    return checks


def _truth(probe: Probe, cells: int) -> Fields:
    case = probe.case
    problem = Problem(case, probe.model, cells, times=(case.road.final_time,))
    return {name: each[-1] for name, each in with_own_risk(case, Exact(samples=2048).run(problem).fields).items()}


def _limits(subject: Stochastic, method: Method, probe: Probe, truths: list[Fields]) -> dict[str, Limit]:
    """Each column's largest error, beside its discretisation error and its stochastic error."""
    problem = Problem(probe.case, probe.model, probe.grids[0], times=(probe.case.road.final_time,))
    runs = [subject.statistics(probe.case, cells, method) for cells in probe.grids]
    xi, limits = _stochastic_error(subject, method, problem, runs[0]), {}
    for name in (name for name in runs[0] if QUANTITIES[name].statistic in probe.accuracies):
        accuracy, statistic = probe.accuracies[QUANTITIES[name].statistic], QUANTITIES[name].statistic
        unit = probe.judged(truths[0].get(f"{name.partition('_')[0]}_std", np.ones(problem.cells)))
        errors = [averaged(run[name] - truth[name], problem.cells) for run, truth in zip(runs, truths, strict=True)]
        error = probe.judged(errors[-1] + np.ravel(xi.shift.get(name, 0))) / unit
        # The discretisation error of a smooth solution, or of a road average, is of first order at least.
        in_x = GCI_SAFETY * float(np.abs(probe.judged(errors[-1] - errors[0]) / unit).max())
        in_xi = float((np.ravel(xi.bound(probe.judged(xi.gaps[name]))) / unit).max())
        in_xi += xi.node_share * {"probability": 1, "quantile": (HIGH - LOW) / unit[0]}.get(statistic, 0)
        if not xi.is_known:
            in_xi = min(in_xi, _GROSS.get(statistic, np.inf) / FAILS_AT)
        limit = Limit(np.abs(error).max(keepdims=True), in_x, in_xi, accuracy / FAILS_AT).given(xi)
        # The mean over the seeds is judged, so a sampler must also have so little noise that it could fail.
        is_sharp = limit.distance <= accuracy + in_x and (not xi.shift or in_xi <= FAILS_AT * accuracy)
        limits[name] = limit._replace(is_sharp=is_sharp)
    return limits


def _stochastic_error(subject: Stochastic, method: Method, problem: Problem, own: Fields) -> StochasticError:
    others = []
    for other in neighbours(method, problem):
        with suppress(InputError, SolverFailure):
            others.append((other, subject.statistics(problem.case, problem.cells, other)))
    return measured_error(problem, method, own, others) or unmeasured_error(method, problem, sampling_noise(problem))


def _as_check(probe: Probe, method: Method, name: str, limit: Limit) -> Check:
    statistic, level = QUANTITIES[name].statistic, method.settings().get(method.resolution)
    note = (
        "The error of the road average" if probe.is_integrated else "The largest error"
    ) + ", in standard deviations" * (statistic != "probability")
    note += "." if level is None else f", at {method.resolution} = {level:g}."
    if limit.status == "skip" and level is None:
        note += " Declare a resolution, so that a coarse rule can be told from a wrong one."
    most = min(limit.tolerance, probe.accuracies[statistic] + limit.discretisation)
    return Check(f"check/{probe.name}/{name}", limit.distance, f"≤ {most:.3g}", limit.status, note, EXACT)
