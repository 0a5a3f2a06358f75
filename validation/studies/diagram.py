"""The mean, the spread and the risk over the whole of the road and the run, for x–t diagrams."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...methods.method import Method
from ...methods.problem import Problem
from ..execution.jobs import Study, solving
from ..findings import Findings, skipped

TIMES = 41
SHOWN = ("density_mean", "density_std", "p_unstable")


def diagram(problem: Problem, methods: Mapping[str, Method]) -> Study:
    """Pictures only: `compare` judges the same solvers."""
    problem = replace(problem, times=tuple(np.linspace(0, problem.case.road.final_time, TIMES).tolist()))
    results = yield {name: solving(problem, method) for name, method in methods.items()}

    findings, labels = Findings(), {"case": problem.case.name, "model": problem.model}
    for name, method in methods.items():
        if name not in results:
            findings.checks.append(
                skipped(f"diagram/{problem.case.name}/{problem.model}/{name}", results.missing[name])
            )
            continue
        grid = f"{problem.scheme}, " * method.takes_steps + f"{problem.cells} cells"
        t, x = (each.ravel() for each in np.meshgrid(problem.t, problem.x, indexing="ij"))
        columns = {column: results[name][column].values.ravel() for column in SHOWN if column in results[name]}
        findings.add_columns("diagrams", labels | {"method": name, "grid": grid}, t=t, x=x, **columns)
    return findings
