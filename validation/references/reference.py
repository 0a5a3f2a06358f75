"""The choice of a reference: the exact solution, else the pseudo-spectral one, else a fine run."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...cases.schema.initial_conditions import Riemann
from ...methods import Exact
from ...methods.arrays import ROUND_OFF
from ...methods.exact.exact import exact_fields
from ...methods.exact.solutions import solution_of
from ...methods.limits import refuse_if_too_large
from ...methods.method import Outcome
from ...methods.problem import Problem
from ...methods.quantities import COLUMNS
from ...methods.result import build_result
from ..execution.jobs import Job, Results
from ..findings import EXACT, INDEPENDENT, SAME_KERNEL
from .estimate import Estimate, SummaryWithSteps, against_rougher
from .fine_run import error_in_w, fine_run, sharpest_scheme
from .fourier import NotSmooth
from .problems import has_exact, on_grid
from .spectral import may_be_smooth, spectral_run

# Core-seconds for one exact reference. They are counted by the cost model, so every machine makes the same choice.
_BUDGET = 1.5
# A pseudo-spectral mean density that is less accurate than this, along the road, may lose to a fine run.
_ROUGH = 1e-4
# The error in w is measured on this many cells: enough to resolve the windows in which a limit is judged.
_CELLS_FOR_W = 200


class Reference(NamedTuple):
    """A reference solution on one grid, with its own error."""

    result: xr.Dataset
    errors: dict[str, float]  # the estimated L1 error of each column, at the last time
    kind: str  # "exact solution", "independent solver" or "same kernel"
    description: str

    @property
    def error(self) -> float:
        return self.errors["density_mean"]

    @property
    def independent(self) -> bool:
        return self.kind != SAME_KERNEL


def reference_jobs(problem: Problem, grids: Sequence[int] = (), outside: bool = False) -> dict[Any, Job]:
    """A job for the problem's own cells and those of `grids`.

    `outside` says that what is judged runs none of the kernels, so that the sharpest of them can serve.

    A reference on rough data is free of the problem's grid in w. A second job then measures what that grid adds.
    """
    cells = tuple(sorted({problem.cells, *map(int, grids)}))
    scheme = (
        Problem.scheme if has_exact(problem) else sharpest_scheme(problem, "" if outside else problem.stepper.family)
    )
    plain = replace(problem, cells=cells[-1], scheme=scheme, dt=None, cfl=None)
    label = f"{problem.case.name}/{problem.model}/reference"
    is_other = outside or has_exact(problem) or plain.stepper.family != problem.stepper.family
    jobs = {}
    if has_exact(problem) or isinstance(problem.case.initial, Riemann):
        plain = replace(plain, w_nodes=None)
        if problem.stepper.has_w_grid(problem) and not outside:
            cheap = replace(problem, cells=min(cells[-1], _CELLS_FOR_W), scheme="muscl", dt=None, cfl=None)
            jobs["error in w"] = Job(_error_in_w, (cheap,), label)
    return jobs | {"reference": Job(_reference, (plain, cells, is_other), label)}


def read_reference(problem: Problem, results: Results) -> Reference:
    """On the problem's cells, which must be among those of `reference_jobs`."""
    stored, suffix = results["reference"], f"_on_{problem.cells}"
    names = {name: name.removesuffix(suffix) for name in map(str, stored.variables) if name.endswith(suffix)}
    result = stored[list(names)].rename(names)
    errors = {name: float(result[f"{name}_error"].values[-1]) for name in COLUMNS}
    if "error in w" in results:  # no refinement in Δx or ξ removes it, so the verdicts must allow for it too
        result = result.assign({name: result[name] + own.values for name, own in results["error in w"].items()})
    return Reference(result, errors, stored.attrs["kind"], stored.attrs["description"])


def _error_in_w(problem: Problem) -> xr.Dataset:
    return xr.Dataset({f"{name}_error": ("t", error) for name, error in error_in_w(problem).items()})


def _reference(problem: Problem, grids: tuple[int, ...], is_other_family: bool) -> xr.Dataset:
    started = time.perf_counter()
    estimates, kind, description = _best(problem, grids, is_other_family)
    parts = []
    for cells, (fields, errors) in estimates.items():
        result = build_result(on_grid(problem, cells), Exact(), Outcome(fields, 0))
        for name, error in errors.items():
            round_off = ROUND_OFF * problem.case.road.length * np.abs(result[name].values).max()
            result[f"{name}_error"] = "t", error + round_off
        parts.append(result.rename({name: f"{name}_on_{cells}" for name in (*result.data_vars, "x")}))
    about = {"kind": kind, "description": description, "wall_time": time.perf_counter() - started}
    return xr.merge(parts, compat="override", join="override", combine_attrs="drop").assign_attrs(about)


def _best(problem: Problem, grids: tuple[int, ...], is_other_family: bool) -> tuple[dict[int, Estimate], str, str]:
    if has_exact(problem):
        estimates = {cells: _exact(on_grid(problem, cells), len(grids)) for cells in grids}
        return estimates, EXACT, "the exact solution"

    def error(estimates: dict[int, Estimate]) -> float:
        return estimates[grids[0]].errors["density_mean"].max() / problem.case.road.length / problem.case.scales.density

    smooth = None
    if may_be_smooth(problem):
        with suppress(NotSmooth):
            smooth = spectral_run(problem, grids)
    if smooth and (error(smooth[0]) <= _ROUGH or not is_other_family):
        return smooth[0], INDEPENDENT, smooth[1]
    estimates, description = fine_run(problem, grids)
    if smooth and error(smooth[0]) <= error(estimates):
        return smooth[0], INDEPENDENT, smooth[1]
    return estimates, INDEPENDENT if is_other_family else SAME_KERNEL, description


def _exact(problem: Problem, grids: int) -> Estimate:
    """Midpoints in one input converge so fast that a small part of the budget will do."""
    most, budget = (2**14, _BUDGET / 8) if problem.dimension == 1 else (2**16, _BUDGET / 2 / grids)
    count = next(
        (n for n in (most >> k for k in range(6)) if n > 1024 and Exact(samples=n).cost(problem).seconds <= budget),
        1024,
    )
    refuse_if_too_large(Exact(samples=count).cost(problem))
    count, rougher = (count, count // 4) if problem.case.random_inputs else (1, 1)
    fields = exact_fields(solution_of(problem), count, kind=SummaryWithSteps)
    return against_rougher(problem, fields, exact_fields(solution_of(problem, fineness=0.5), rougher), count)
