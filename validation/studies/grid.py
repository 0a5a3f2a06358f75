"""Convergence in Δx of the mean density."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...cases.distributions import support
from ...cases.shapes import Sine
from ...methods import Declined, Exact
from ...methods.method import Method, Order
from ...methods.models.stability import CLOSURES
from ...methods.problem import Problem
from ...methods.statistics.risk import risk_sums
from ..findings import Findings
from ..jobs import Job, Results, Study, solving
from ..norms import coarsened, difference, l1, norms
from ..orders import Floor, Series, assess
from ..own_error import jobs_with_error, stated_error
from ..references import at_final_time, has_exact, labels_of, on_grid

_UNSTABLE = "The case is unstable (μ < 0 with relaxation), so grid convergence is not to be expected."
_KINKS = (
    "g has a kink in x wherever w crosses a node of its grid, so it is smooth only with 2 nodes in w. "
    "With more, MUSCL shows its order only once there are hundreds of cells between kinks."
)


def probe(problem: Problem) -> xr.Dataset:
    """Whether a few realisations stay smooth, and whether they enter the model's own unstable densities."""
    xi = np.linspace(0, 1, 3)[:, None] * np.ones(problem.dimension)
    coarse, fine = (on_grid(problem, cells, "muscl").simulate(xi) for cells in (400, 800))
    steepest = [np.abs(np.diff(each.density)).max() * each.density.shape[-1] for each in (coarse, fine)]
    density = np.hstack([fine.density[:, -1], on_grid(problem, 800).initial(xi).density])
    risk = risk_sums(problem.case, density, fine.gamma, np.ones(len(xi)))
    unstable = problem.relaxes and risk[CLOSURES.index(problem.equations.closure)].any()
    return xr.Dataset(attrs={"steepening": steepest[1] / (steepest[0] + 1e-300), "unstable": int(unstable)})


def expected_order(problem: Problem, steepening: float) -> Order:
    shape, road = problem.case.initial, problem.case.road
    closes = isinstance(shape, Sine) and isinstance(shape.waves, float) and shape.waves.is_integer()
    # A resolved gradient is the same on both of the probe's grids; that of a shock doubles.
    if not (closes and road.boundary == "periodic" and steepening < 1.05):
        return Order(
            problem.stepper.rough_order, reason="the solution is not smooth, and a smeared contact has order ½"
        )
    if problem.stepper.order == 1:
        return Order(1, 1, "a first-order scheme on a smooth solution")
    if problem.relaxes and support(problem.case.model.epsilon)[0] < problem.dx:
        return Order(1, reason="Strang splitting drops to first order where ε is shorter than the step")
    return Order(2, reason="a second-order scheme on a smooth solution")


def in_dx(problem: Problem, name: str, method: Method, levels: Sequence[int] | None = None) -> Study:
    problem = at_final_time(problem)
    exact, is_wave = has_exact(problem), isinstance(problem.case.initial, Sine)
    is_kinetic_muscl = is_wave and problem.equations.is_kinetic and problem.stepper.order > 1
    if is_kinetic_muscl and problem.w_nodes is None:  # see _KINKS
        problem, name_note = replace(problem, w_nodes=2), ", 2 nodes in w"
    else:
        name_note = ""
    if exact:  # against which the error in ξ does not cancel
        method = method.sharpened(problem.dimension)
    method = method.resolved(problem)
    if not method.keeps_grid:
        raise Declined(f"{method.name} is tied to no one grid, so it has no order in Δx")
    coarsest = problem.cells if exact else max(problem.cells // 2, 2)
    levels = levels or [coarsest * 2**level for level in range(5 if exact else 4)]
    if any(levels[-1] % cells for cells in levels):
        raise Declined(f"levels = {list(levels)}: each must divide the last, so that the grids nest")
    finest = on_grid(problem, levels[-1])
    jobs: dict[Any, Job] = {cells: solving(on_grid(problem, cells), method) for cells in levels}
    if exact:
        jobs["reference"] = solving(finest, Exact(samples=2**12 if problem.dimension == 1 else 2**14))
        jobs |= jobs_with_error(finest, method, "finest")
    else:  # the same points of ξ throughout, so that their error cancels
        scheme = problem.scheme if method.decline(on_grid(problem, 2, "muscl")) else "muscl"
        jobs |= {("finer", k): solving(on_grid(problem, k * levels[-1], scheme), method) for k in (1, 2, 4)}
    if problem.relaxes or is_wave:
        jobs["probe"] = Job(probe, (problem,), f"{problem.case.name}/{problem.model}/smoothness")
    results = yield jobs

    length = problem.case.road.length
    if exact:
        reference, description = results["reference"], "the exact solution"
        own = stated_error(results, "finest", "density_mean", length)
        # A sampler states 4.5 standard errors, and the floor is one of them.
        floor = own / 4.5 if method.is_random else own
        floors = [Floor(floor, "the method's error in ξ; raise its resolution")] if math.isfinite(own) else []
    else:
        reference, description = results["finer", 4], f"the same method on {4 * levels[-1]} cells"
        floors = [Floor(_richardson_error(results, levels[-1], length), "the finer run's own error")]
    found = results["probe"].attrs if "probe" in jobs else {"steepening": math.inf, "unstable": False}
    excuse = _UNSTABLE if found["unstable"] else _KINKS if is_kinetic_muscl and problem.variables > 2 else ""
    errors = [[norms(difference(results[cells], reference), length / cells)] for cells in levels]
    labels = {
        "study": "dx",
        **labels_of(problem),
        "method": f"{name}, {problem.scheme}{name_note}",
        "family": name,
    }
    findings, expected = Findings(), expected_order(problem, found["steepening"])
    labels |= {"quantity": "mean", "refined": "cells"}
    assess(Series(labels, levels, errors, expected, floors, description, excuse), findings)
    return findings


def _richardson_error(results: Results, cells: int, length: float) -> float:
    """The sum of the changes still to come, at the order of the last two, taken between ½ and 2."""
    changes = (difference(results["finer", k], results["finer", 2 * k]) for k in (1, 2))
    earlier, last = (l1(coarsened(change, cells), length) for change in changes)
    return last / (float(np.clip(earlier / (last + 1e-300), math.sqrt(2), 4)) - 1)
