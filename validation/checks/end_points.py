"""Does a class give ξ = 0 and ξ = 1 the weight of inner points, as `linspace(0, 1, n)` with equal weights does?

A node at an end stands for half an interval. With a whole weight, the variance has a first-order error. That is
smaller than the error of a coarse rule that is right, so no tolerance can tell the two apart. The weights themselves
are therefore measured.
"""

import math
from collections.abc import Callable

import xarray as xr

from ...cases import Case, load_case
from ...methods.arrays import Fields
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.solving import solve_problem
from ..execution.jobs import Job
from ..findings import EXACT, Check, verdict
from .norms import columns_of

LOW, HIGH = 0.4, 0.8
CELLS = 32
# Shares below this are rounding, also in single precision.
_ROUNDING = 1e-5


def undisturbed_state(density: object) -> Case:
    """A case whose first cell keeps the given `density`, because no wave reaches it."""
    initial = {"shape": "riemann", "position": 1.5, "left": {"density": density}, "right": {"density": 0.6}}
    return load_case({"road": {"final_time": 0.05}, "initial": initial})


def measure_end_points(statistics: Callable[[Case], Fields]) -> xr.Dataset:
    """The attributes `excess` and `weight`, if a class has a symmetric rule with nodes at both ends of ξ.

    `statistics` gives its columns at the final time. A class that cannot solve these cases is not judged on them.
    """
    middle, std = (LOW + HIGH) / 2, (HIGH - LOW) / math.sqrt(12)
    try:
        uniform = statistics(undisturbed_state({"uniform": [LOW, HIGH]}))
        excess = (uniform["density_std"][0] / std) ** 2 - 1
        if excess < _ROUNDING or abs(uniform["density_mean"][0] - middle) > _ROUNDING * std:
            return xr.Dataset()
        # This input is constant but at ξ = 0 and 1, so its variance gives the weight of those two points.
        spikes = statistics(undisturbed_state({"lognormal": [math.log(middle), 1e-7], "range": [LOW, HIGH]}))
        # A class may give a spread to an input that has none, for another reason than its end points.
        if statistics(undisturbed_state({"uniform": [middle, middle + 1e-9]}))["density_std"][0] > _ROUNDING**0.5 * std:
            return xr.Dataset()
    except Exception:
        return xr.Dataset()
    weight = (2 * spikes["density_std"][0] / (HIGH - LOW)) ** 2
    return xr.Dataset(attrs={"excess": float(excess), "weight": float(weight)} if weight > _ROUNDING else {})


def end_point_checks(prefix: str, measured: xr.Dataset) -> list[Check]:
    """The trapezoidal rule's variance is too large by less than the weight of its end points."""
    if not measured.attrs:
        return []
    excess, weight = measured.attrs["excess"], measured.attrs["weight"]
    holds = excess <= weight * (1 + _ROUNDING)
    note = f"The relative error of a uniform input's variance. ξ = 0 and 1 have the weight {weight:.3g} together"
    note += "." if holds else ", as much as inner points. Halve it, or take midpoints: (i + ½)/n."
    return [Check(f"{prefix}/weights of the end points", excess, f"≤ {weight:.3g}", verdict(holds), note, EXACT)]


def end_point_job(problem: Problem, method: Method) -> Job:
    """`measure_end_points` under the problem's model and scheme."""
    return Job(_measured, (problem.model, problem.scheme, method), f"{method.label}/weights of the end points")


def _measured(model: str, scheme: str, method: Method) -> xr.Dataset:
    return measure_end_points(
        lambda case: columns_of(solve_problem(Problem(case, model, CELLS, scheme), method)[0].isel(t=-1))
    )
