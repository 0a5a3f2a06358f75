"""Errors and verdicts for results that another program wrote to CSV, on its own grids and at its own times."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...cases import Case, InputError
from ...methods.errors import require_positive, require_whole
from ...methods.problem import Problem
from ..checks.evidence import Evidence, Run
from ..checks.norms import norms
from ..checks.observed_order import assess
from ..checks.spatial_order import order_series
from ..checks.stochastic_error import StochasticError, error_of_samples, noise_jobs
from ..checks.verdict import judge
from ..execution.jobs import Study
from ..execution.scheduler import run_studies
from ..execution.substudies import Rounds, together
from ..findings import Findings, about_cases, skipped
from ..references import has_exact, labels_of, on_grid, read_reference, reference_jobs
from .comparison import add_profile, reference_columns, reference_label
from .convergence.in_dx import declared_order
from .result_files import Profile, read_result

_MOST_CELLS = 4000


def score(
    case: Case,
    file: str | Path | Sequence[str | Path],
    *more_files: str | Path,
    model: str = "arz",
    samples: int | None = None,
    order: float | None = None,
) -> Findings:
    """Judge each result column of `file` against the exact solution, or else an independent fine run.

    Several files hold one solver's results on different grids, and are judged by their order and their limit.
    The findings hold the checks, and the tables `errors`, `profiles` and `limits`.

    Args:
        case: What the files solve.
        file: A CSV file, or several. Without a column `t`, the rows are for the final time.
        *more_files: The same solver's results on other grids.
        model: The model that it solves.
        samples: The stochastic error is at most that of so many random samples. Without it, no stochastic error
            is allowed for a pass, and an error that coarse sampling could explain is inconclusive.
        order: The order in Δx that the solver must show on smooth data; 1 by default.
    """
    if samples is not None:
        require_whole("samples", samples, 2)
    if order is not None:
        require_positive("order", order)
    paths = [Path(each) for each in [*([file] if isinstance(file, str | Path) else file), *more_files]]
    if not paths:
        raise InputError("score needs at least one file")
    files = sorted((read_result(case, path) for path in paths), key=lambda each: len(each.profiles[-1].x))
    stems = [each.path.stem for each in files]
    names = stems if len(set(stems)) == len(stems) else [str(each.path) for each in files]
    profiles = _on_common_times(dict(zip(names, (each.profiles for each in files), strict=True)), len(files))
    findings = run_studies([("score", _study(case, model, profiles, samples, order))], strict=True)
    findings.about |= {
        "campaign": f"{', '.join(each.path.name for each in files)} on {case.name}",
        **about_cases([case]),
        "ignored columns": list(dict.fromkeys(name for each in files for name in each.ignored)),
    }
    return findings


def _on_common_times(files: dict[str, list[Profile]], count: int) -> dict[str, list[Profile]]:
    sizes = [len(profiles[-1].x) for profiles in files.values()]
    if len(set(sizes)) < count:
        raise InputError(
            f"several files must come from different grids, but these have {sizes} rows at their last time"
        )
    first = next(iter(files))
    times = np.array([profile.t for profile in files[first]])
    for name, profiles in files.items():
        own = np.array([profile.t for profile in profiles])
        if own.shape != times.shape or not np.allclose(own, times, rtol=1e-6, atol=0):
            raise InputError(f"{name} has the times {own.tolist()} and {first} has {times.tolist()}: they must agree")
        if profiles[0].values.keys() != files[first][0].values.keys():
            raise InputError(f"{name} and {first} must have the same result columns")
    return files


def _study(case: Case, model: str, files: dict[str, list[Profile]], samples: int | None, order: float | None) -> Study:
    outcomes = yield from together({name: _measured(case, model, name, profiles) for name, profiles in files.items()})
    findings, runs = Findings(), []
    for outcome in outcomes.values():
        if isinstance(outcome, str):
            raise InputError(outcome.removeprefix("declined: "))
        runs.append(outcome[0])
        findings.extend(outcome[1])
    name, problem = list(files)[-1], runs[-1].problem
    xi, advice = StochasticError(), "Give --samples; for a quadrature, as many as would be equally accurate."
    if case.random_inputs:
        xi = error_of_samples((yield noise_jobs(problem))["noise"], samples, "" if samples else advice)
    written = [([each.t], each.x, each.values) for profiles in files.values() for each in profiles]
    evidence = Evidence(runs, xi, written=written)
    prefix, labels = f"score/{case.name}/{model}/{name}", labels_of(problem) | {"method": name}
    in_table = {"study": "score", "scheme": "", **labels}
    verdicts = yield from judge(evidence, lambda grid: reference_jobs(grid, (), True), prefix, in_table)
    findings.extend(verdicts.findings)
    own, smooth = {"study": "dx", **labels, "family": name}, verdicts.evidence.is_smooth
    if len(runs) > 1 and problem.t[-1] > 0:
        evidence, least = verdicts.evidence, declared_order(order, smooth)
        for series in (yield from order_series(own, evidence, verdicts.passed, least, evidence.reason)).values():
            assess(series, findings)
    if order and order > 1 and not (smooth and len(runs) > 1):
        reason = "it shows only on two or more grids, and on a case that stays smooth, such as ring"
        findings.checks.append(skipped(f"{prefix}/order {order:g}", reason))
    return findings


def _measured(case: Case, model: str, name: str, profiles: list[Profile]) -> Rounds[tuple[Run, Findings]]:
    """The file's errors as it stands, and a run on equal cells that has the same errors."""
    problem = Problem(case, model, len(profiles[-1].x), times=tuple(each.t for each in profiles))
    grids = [_reference_grid(problem, profile) for profile in profiles]
    results = yield reference_jobs(problem, tuple(sorted({grid.cells for grid in grids} - {problem.cells})), True)

    findings, reference, errors = Findings(), read_reference(problem, results), []
    for when, (profile, grid) in enumerate(zip(profiles, grids, strict=True)):
        own, x = read_reference(grid, results), profile.x
        kind = "cell averages" if grid.cells == len(x) else "point values"
        labels = labels_of(problem) | {"grid": f"{len(x)} {kind}", "method": name, "t": profile.t}
        widths = grid.dx if grid.cells == len(x) else np.diff([case.road.start, *(x[1:] + x[:-1]) / 2, case.road.end])
        at, errors_now = grid.x if grid.cells == len(x) else x, {}
        for column, values in profile.values.items():
            error = values - np.interp(at, grid.x, own.result[column].values[when])
            findings.add(
                "errors", **labels, quantity=column, **norms(error, widths)._asdict(), **reference_columns(own, column)
            )
            # By their integral, so that none is lost between the points of a grid that is finer in places.
            edges = case.road.start + np.cumsum([0, *np.broadcast_to(widths, len(x))])
            errors_now[column] = (
                np.diff(np.interp(problem.edges, edges, np.cumsum([0, *(error * widths)]))) / problem.dx
            )
        errors.append(errors_now)
        if profile is profiles[-1]:
            add_profile(findings, grid, labels | {"method": reference_label(own)}, own.result)
            findings.add_columns("profiles", labels | {"closure": case.model.closure}, x=x, **profile.values)
    columns = {column: reference.result[column].values + [each[column] for each in errors] for column in errors[0]}
    return Run(problem, columns, reference), findings


def _reference_grid(problem: Problem, profile: Profile) -> Problem:
    """The profile's own cells if it is on their centres, and else a finer grid to interpolate from."""
    grid = on_grid(problem, count := len(profile.x))
    # The slack is for centres that were rounded on printing.
    if np.abs(profile.x - grid.x).max() < 0.05 * grid.dx:
        return grid
    finer = min(max(8 * count, 1000), _MOST_CELLS) if has_exact(problem) else 2 * count
    return on_grid(problem, max(finer, count + 1))
