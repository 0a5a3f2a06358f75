"""The errors of a result that another program wrote to CSV, on its own grid and at its own times."""

from pathlib import Path

import numpy as np

from ..cases import Case, InputError
from ..cases.columns import Columns, read_columns
from ..methods.arrays import Array
from ..methods.problem import Problem
from ..methods.result import COLUMNS
from .findings import Findings
from .jobs import Study
from .norms import norms
from .references import has_exact, labels_of, read_reference, reference_jobs
from .runner import run_studies
from .studies.compare import add_profile, reference_columns, reference_label

_MOST_CELLS = 4000


def score(case: Case, file: str | Path, *, model: str = "arz") -> Findings:
    """Compare each result column of `file` with the exact solution, or else with a finer run.

    Without a column `t`, the rows are for the final time. The findings hold `errors` and `profiles`.
    """
    columns, end = read_columns(Path(file), ["x"], ["t", *COLUMNS]), case.road.final_time
    if not columns.values.keys() & set(COLUMNS):
        raise InputError(
            f"{file}: has none of the result columns {', '.join(COLUMNS)}; only {', '.join(columns.ignored)}"
        )
    columns.values.setdefault("t", np.full(len(columns.rows), end))
    columns = columns.sorted_by("t", "x")
    for name, low, high in (("t", 0, end), ("x", case.road.start, case.road.end)):
        outside = np.flatnonzero(np.abs(columns.values[name] - (low + high) / 2) > (high - low) * (0.5 + 1e-9))
        if outside.size:
            value, row = columns.values[name][outside[0]], columns.rows[outside[0]]
            raise InputError(f"{file}, row {row}: {name} = {value:g} is outside the case's [{low:g}, {high:g}]")
    times = np.unique(columns.values["t"])
    studies = [(f"score/t = {t:g}", _at_time(case, model, columns, t, is_last=t == times[-1])) for t in times]
    findings = run_studies(studies, strict=True)
    findings.about |= {
        "campaign": f"{Path(file).name} on {case.name}",
        "cases": {case.name: case.description},
    }
    findings.about["ignored columns"] = list(columns.ignored)
    return findings


def _at_time(case: Case, model: str, columns: Columns, t: float, is_last: bool) -> Study:
    chosen, road = columns.values["t"] == t, case.road
    x, rows = columns.values["x"][chosen], columns.rows[chosen]
    if len(x) < 2 or x[0] - road.start > 1.01 * (x[1] - x[0]) or road.end - x[-1] > 1.01 * (x[-1] - x[-2]):
        raise InputError(
            f"{columns.path}: at t = {t:g}, x runs from {x[0]:g} (row {rows[0]}) to {x[-1]:g} (row {rows[-1]}) "
            f"and does not cover the road [{road.start:g}, {road.end:g}]"
        )
    problem = Problem(case, model, len(x), times=(float(np.clip(t, 0, road.final_time)),))
    # The slack is for centres that were rounded on printing.
    is_centred = bool(np.abs(x - problem.x).max() < 0.05 * problem.dx)
    widths: Array | float = problem.dx
    if not is_centred:
        widths = np.diff([road.start, *(x[1:] + x[:-1]) / 2, road.end])
        cells = min(max(8 * len(x), 1000), _MOST_CELLS) if has_exact(problem) else 2 * len(x)
        problem = Problem(case, model, cells, times=problem.times)
    results = yield reference_jobs(problem)

    findings, reference = Findings(), read_reference(problem, results)
    grid = f"{len(x)} cell averages" if is_centred else f"{len(x)} point values"
    labels = labels_of(problem) | {"grid": grid, "method": columns.path.stem, "t": t}
    values = {name: columns.values[name][chosen] for name in COLUMNS if name in columns.values}
    for name, own in values.items():
        expected = reference.result[name].values[0]
        error = norms(own - (expected if is_centred else np.interp(x, problem.x, expected)), widths)
        findings.add("errors", **labels, quantity=name, **error._asdict(), **reference_columns(reference))
    if is_last:
        add_profile(findings, problem, labels | {"method": reference_label(reference)}, reference.result)
        findings.add_columns("profiles", labels | {"closure": case.model.closure}, x=x, **values)
    return findings
