"""Work against precision: which method, with which settings, is cheapest for an accuracy."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ....cases import Case
from ....methods import Declined
from ....methods.arrays import ROUND_OFF
from ....methods.method import Method
from ....methods.problem import Problem
from ...checks.norms import difference, l1, root_mean_square
from ...checks.observed_order import FLOOR_MARGIN
from ...execution.jobs import Study
from ...findings import Findings, Row, skipped
from ...references import at_final_time, labels_of
from ..convergence.in_nxi import replicated, same_grid_jobs
from .ranking import accuracies, ranks
from .search import QUANTITIES, SEEDS, Search, Trial, describe, sure_error, trial_jobs


def work_precision(problem: Problem, methods: Mapping[str, Method], budget: float) -> Study:
    """Errors are in L1 at the final time, each run against the reference on its own cells."""
    problem, labels = at_final_time(problem), labels_of(problem)
    search = Search(problem, methods, budget)
    yield from search.run()

    findings, rows = Findings(), list(search.rows.values())
    for row in rows:
        findings.add(
            "work_precision", **labels, **row, error=row["mean_error"], reference_error=row["mean_reference_error"]
        )
    for name, reason in sorted(search.absent().items()):
        findings.checks.append(skipped(f"work-precision/{problem.case.name}/{problem.model}/{name}", reason))
    for quantity in QUANTITIES if rows else ():
        scale = problem.case.road.length * (1 if quantity == "risk" else problem.case.scales.density)
        for accuracy in accuracies(scale):
            ranked = ranks(rows, quantity, accuracy)
            for row in ranked:
                findings.add("method_ranks", **labels, quantity=quantity, accuracy=accuracy, **row)
            for row in ranks(rows, quantity, accuracy, "work"):
                findings.add("work_ranks", **labels, quantity=quantity, accuracy=accuracy, **row)
            if quantity == "mean":
                findings.add("cheapest", **labels, accuracy=accuracy, **_cheapest(rows, accuracy))
            if not ranked:
                break
    return findings


def _cheapest(rows: list[Row], accuracy: float) -> Row:
    """The one quickest run that is sure to reach `accuracy` in the mean. It is a released table, and ranks nothing."""
    good = sorted((row for row in rows if sure_error(row, "mean") <= accuracy), key=lambda row: row["wall_time"])
    if not good:
        is_beyond = min(row["mean_reference_error"] for row in rows) > accuracy / FLOOR_MARGIN
        why = "beyond the reference's accuracy" if is_beyond else "not reached within the budget"
        return {"method": "none", "settings": why}
    best = good[0]
    close = dict.fromkeys(row["method"] for row in good if row["wall_time"] <= 1.25 * best["wall_time"])
    counted = sorted((row for row in good if row["work"] >= 0), key=lambda row: row["work"])
    return {
        **{name: best[name] for name in ("method", "settings")},
        "error": best["mean_error"],
        **{name: best[name] for name in ("wall_time", "cell_updates")},
        "within_25_percent": ", ".join(list(close)[1:]),
        "fewest_updates": "".join(row["method"] for row in counted[:1]),
    }


def by_dimension(problem: Problem, methods: Mapping[str, Method], budget: float) -> Study:
    """Free the case's inputs one after another, with the rest at their medians, and rank the methods.

    The grid is fixed and the error is that in ξ alone. So Galerkin takes `local` viscosity, and MLMC,
    which changes the grid, takes no part.
    """
    problem, inputs = at_final_time(problem), len(problem.case.random_inputs)
    if inputs < 2:
        raise Declined("the case needs at least two random inputs")
    methods = {
        name: variant.without_error_bars() for name, method in methods.items() if (variant := method.on_kernel())
    }
    trials, jobs = {}, {}
    for dimension in sorted({1, 2, min(3, inputs), inputs}):
        part = replace(problem, case=_with_first_inputs(problem.case, dimension))
        trials[dimension] = list(_refinements(part, methods, budget))
        for index, (_, trial) in enumerate(trials[dimension]):
            jobs |= trial_jobs(trial, (dimension, index))
        jobs |= {(key, dimension): job for key, job in same_grid_jobs(part, 2**15).items()}
    results = yield jobs

    findings, length = Findings(), problem.case.road.length
    for dimension, each in trials.items():
        reference, labels = results["reference", dimension], labels_of(problem) | {"inputs": dimension}
        own_error, rows = max(l1(difference(reference, results["rougher", dimension]), length), ROUND_OFF), []
        for index, (name, trial) in enumerate(each):
            keys = [((dimension, index), seed) for seed in range(len(trial.runs))]
            if all(key in results for key in keys):
                error = float(root_mean_square([l1(difference(results[key], reference), length) for key in keys]))
                rows.append({"method": name, **describe(trial, [results[key] for key in keys]), "error": error})
                findings.add("dimension", **labels, **rows[-1], reference_error=own_error)
        for accuracy in list(accuracies(length * problem.case.scales.density))[2:4]:
            runs = [row | {"mean_error": row["error"], "mean_reference_error": own_error} for row in rows]
            for row in ranks(runs, "mean", accuracy, "work"):
                if row.pop("reached"):
                    findings.add("ranking", **labels, accuracy=accuracy, **row)
    return findings


def _with_first_inputs(case: Case, count: int) -> Case:
    """The other inputs are fixed at their medians. A field's terms come last, and those left out are dropped."""
    if case.terms:
        terms = count - (case.dimension - case.terms)
        if terms > 0:
            return case.changed({"initial.noise.terms": terms})
        case = case.changed({"initial.noise": None})
    medians = case.values(np.full((1, case.dimension), 0.5))

    def table(path: str) -> str:
        return "model" if path in dict(case.model) else "road" if path.split(".")[0] in case.road.ends else "initial"

    fixed = [path for name in list(case.random_inputs)[count:] for path in name.split("+")]
    return case.changed({f"{table(path)}.{path}": float(medians[path][0]) for path in fixed})


def _refinements(problem: Problem, methods: Mapping[str, Method], budget: float) -> Iterator[tuple[str, Trial]]:
    """Each method's levels in ξ, as far as the estimated seconds allow; and always its cheapest."""
    for name, method in methods.items():
        levels = [method.at(value) for value in method.ladder(problem.dimension)]
        for index, level in enumerate(each.resolved(problem) for each in levels or [method]):
            if index == 0 or (not level.decline(problem) and level.cost(problem).seconds <= budget):
                yield name, Trial(problem, replicated(level, index, SEEDS))
