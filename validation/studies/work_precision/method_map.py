"""One column of the map: on one case, the method that needs the least work for each accuracy."""

from collections.abc import Mapping
from itertools import islice

from ....methods import Declined
from ....methods.method import Method
from ....methods.problem import Problem
from ...execution.jobs import Study
from ...findings import Findings, Row
from ...references import at_final_time, has_exact, labels_of, read_reference, reference_jobs
from ...references.multilevel import MOMENTS, multilevel_job, read_multilevel
from .ranking import accuracies, factor_over, ranks
from .search import Search

WIN, TIE, INCONCLUSIVE, OUT_OF_REACH = "win", "tie", "inconclusive", "out of reach"
# The mean alone would flatter one node, which has the mean of a small symmetric disturbance and none of its spread.
_QUANTITY = "moments"
_ROWS = 5
# The reference's budget over that of one solve. With its levels, that makes it some times as accurate as the best run.
_REFERENCE_BUDGET = 32
# Of an accuracy: the most that the reference's own error may take, and what it aims at.
_LARGEST_SHARE, _AIM = 1 / 2, 1 / 5


def method_map(problem: Problem, methods: Mapping[str, Method], budget: float) -> Study:
    """All methods have the problem's scheme, and refine the grid and ξ. Their results are averaged onto its cells."""
    if not problem.case.random_inputs:
        raise Declined("the case has no random input")
    problem = at_final_time(problem)
    wanted = list(islice(accuracies(problem.case.road.length * problem.case.scales.density), _ROWS))
    if has_exact(problem):
        reference = read_reference(problem, (yield reference_jobs(problem)))
    else:
        results = yield {"reference": multilevel_job(problem, _REFERENCE_BUDGET * budget, _AIM * wanted[-1])}
        reference = read_multilevel(problem, results["reference"])
    own_error = sum(reference.errors[column] for column in MOMENTS) / len(MOMENTS)
    finest = min((accuracy for accuracy in wanted if own_error <= _LARGEST_SHARE * accuracy), default=wanted[0])
    search = Search(problem, methods, budget, [problem.scheme], {_QUANTITY: MOMENTS}, reference, finest)
    yield from search.run()

    findings, labels = Findings(), labels_of(problem) | {"scheme": problem.scheme, "dimensions": problem.dimension}
    for row in search.rows.values():
        findings.add("map_runs", **labels | row)
    for name, reason in search.absent().items():
        findings.add("map_declined", **labels, method=name, reason=reason)
    _add_cells(findings, labels, list(search.rows.values()), wanted, own_error)
    return findings


def _add_cells(findings: Findings, labels: Row, runs: list[Row], wanted: list[float], own_error: float) -> None:
    """A cell, with its ranks, for each accuracy that is `wanted`. `own_error` is the reference's."""
    rivals = [row for row in runs if not row["reduces_to"]]
    uncounted = next((row["method"] for row in rivals if not row["work"] > 0), None)
    for accuracy in wanted:
        by_work, by_time = (ranks(rivals, _QUANTITY, accuracy, cost) for cost in ("work", "wall_time"))
        cell = _verdict(by_work)
        if own_error > _LARGEST_SHARE * accuracy:
            by_work, cell = [], _undecided(INCONCLUSIVE, "the reference is too coarse")
        elif uncounted:
            by_work, cell = [], _undecided(INCONCLUSIVE, f"{uncounted} returns no cell_updates, so its work is unknown")
        for row in by_work:
            findings.add("map_ranks", **labels | {"accuracy": accuracy} | row)
        compared = [*by_time[:1], *(row for row in by_time if row["method"] == cell["method"])]
        if cell["method"] and compared and not any(row["mostly_overhead"] for row in compared):
            cell["quickest"] = " or ".join(row["method"] for row in by_time if row["rank"] == 1 and row["reached"])
            cell["times_agree"] = any(row["method"] == cell["method"] and row["rank"] == 1 for row in by_time)
        findings.add("map", **labels, accuracy=accuracy, **cell, reference_error=own_error)


def _undecided(verdict: str, reason: str) -> Row:
    return {"verdict": verdict, "method": "", "reason": reason}


def _verdict(ranked: list[Row]) -> Row:
    """`factor` is the next method's work over the best one's: at least that, if the next did not get there."""
    if not ranked:
        return _undecided(OUT_OF_REACH, "no method gets there within the budget")
    best, *others = ranked
    cell = {"verdict": WIN, "method": best["method"], "reason": "", "work": best["work"], "settings": best["settings"]}
    if not others:
        return cell | {"verdict": INCONCLUSIVE, "reason": "no rival ran"}
    second = min(others, key=lambda row: row["work"])
    factor = factor_over(best["work"], second, "work")
    cell |= {"next": second["method"], "factor": factor, "at_least": not second["reached"]}
    level = [row for row in others if row["rank"] == 1]
    if tied := [row["method"] for row in level if row["reached"]]:
        return cell | {"verdict": TIE, "tied_with": " or ".join(tied)}
    if level:
        reason = f"{level[0]['method']} did not get there within the budget, and might have tied"
        return cell | {"verdict": INCONCLUSIVE, "reason": reason}
    return cell
