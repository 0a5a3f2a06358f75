"""Sobol indices along the road, checked on a function with known indices and across methods."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...methods import Declined
from ...methods.arrays import Array
from ...methods.galerkin.bases import Basis
from ...methods.method import Method
from ...methods.problem import Problem
from ...methods.statistics.points import even_points
from ...methods.statistics.sobol import indices_from_modes, indices_from_sums, pick_freeze_sums
from ..checks.agreement import error_of, jobs_with_error
from ..checks.norms import final, l1
from ..execution.jobs import Job, Study
from ..findings import EXACT, SAME_KERNEL, Findings, at_most, skipped
from ..references import at_final_time, labels_of

KINDS = ("sobol_first", "sobol_total")
_POINTS = 2**16


def ishigami(xi: Array) -> Array:
    """The Ishigami function with a = 7 and b = 0.1, on the unit cube."""
    x = np.pi * (2 * xi.T - 1)
    return (np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2)[:, None]


def ishigami_indices() -> Array:
    """The first-order and total indices in closed form."""
    first, second, mixed = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    return np.array([[first, second, 0], [first + mixed, second, mixed]]) / (first + second + mixed)


def estimator_errors() -> xr.Dataset:
    basis = Basis("legendre", 23, 3)
    sums = pick_freeze_sums(ishigami, even_points(_POINTS, 6), np.zeros(1))
    estimates = {
        "modes": indices_from_modes(basis.to_modes(ishigami(basis.nodes.points)), basis.degrees),
        "sampling": indices_from_sums(sums, _POINTS),
    }
    found = {name: np.array([each[kind][:, 0] for kind in KINDS]) for name, each in estimates.items()}
    return xr.Dataset(attrs={name: float(np.abs(each - ishigami_indices()).max()) for name, each in found.items()})


def known_indices() -> Study:
    """Both estimators of the Sobol indices, against the Ishigami function's."""
    errors = (yield {"errors": Job(estimator_errors, (), "Ishigami function")})["errors"]
    prefix = "sensitivity/Ishigami function/indices from"
    return Findings(
        [
            at_most(f"{prefix} modes", errors.modes, 1e-10, "Largest error, with 24 Legendre modes an input.", EXACT),
            at_most(
                f"{prefix} sampling",
                errors.sampling,
                _POINTS**-0.5,
                "Largest error; the bound is 1/√samples.",
                EXACT,
            ),
        ]
    )


def _partial_variances(result: xr.Dataset) -> Array:
    """Indices weighted by the variance, so that cells with next to none do not count."""
    return np.nan_to_num([final(result, kind) for kind in KINDS]) * final(result, "density_std") ** 2


def sensitivity(problem: Problem, methods: Mapping[str, Method]) -> Study:
    """The study `sensitivity`: the Sobol indices of each of `methods` that has them, and their agreement."""
    if len(problem.case.input_names) < 2:
        raise Declined("the case needs at least two random inputs")
    problem, jobs = at_final_time(problem), {}
    chosen = {name: variant for name, method in methods.items() if (variant := method.with_indices())}
    for name, method in chosen.items():
        jobs |= jobs_with_error(problem, method, name, *KINDS)
    results = yield jobs

    findings, partial, errors, length = Findings(), {}, {}, problem.case.road.length
    prefix = f"sensitivity/{problem.case.name}/{problem.model}"
    for name, method in chosen.items():
        if (name,) not in results:
            findings.checks.append(skipped(f"{prefix}/{name}", results.missing[name,]))
            continue
        result = results[name,]
        for index, path in enumerate(problem.case.input_names):
            columns = {kind: final(result, kind)[index] for kind in KINDS}
            labels = labels_of(problem) | {"method": name, "input": path}
            findings.add_columns("sobol", labels, x=problem.x, **columns, density_std=final(result, "density_std"))
        partial[name] = _partial_variances(result)
        errors[name] = error_of(problem, method, results, name, _partial_variances)
    anchor = next((name for name in partial if chosen[name].is_random), next(iter(partial), ""))
    for name in (name for name in partial if name != anchor and np.isfinite(errors[name] + errors[anchor])):
        gap, bound = l1(partial[name] - partial[anchor], length), errors[name] + errors[anchor]
        note = "L1 distance of the partial variances, against the sum of the two methods' own errors."
        findings.checks.append(at_most(f"{prefix}/{name} agrees with {anchor}", gap, bound, note, SAME_KERNEL))
    return findings
