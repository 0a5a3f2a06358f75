"""Which method is cheapest: one answer from the studies `map`, `work-precision` and `dimension`."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from ...validation import Findings
from ...validation.road_averages import measure_of, with_headers
from ...validation.studies.work_precision.method_map import TIE, WIN
from ...validation.studies.work_precision.ranking import TIE_FACTOR, factor_over
from ..content import Plot, Section, Table, counted, groups, listed, pick
from ..names import SHARP_SCHEME
from ..style import Palette
from .frontiers import BY_CONSTRUCTION, cost_of, draw_frontiers, draw_statistics
from .method_map import CELL, draw_map

_INTRODUCTION = (
    "Each dot is a run, and each curve joins a method's best runs. Errors are taken at the final time. A run reaches "
    "an accuracy only if it still does with the reference's own error added. Where the cost is work, it is counted in "
    "cell updates, which do not depend on the machine. Two methods tie if their costs differ by a factor of "
    f"{TIE_FACTOR:g} or less, or if the spread of their seeds could reverse them. Galerkin without a shared viscosity "
    "is collocation by construction, and is named so."
)
_NOTE = (
    "Each entry names the cheapest method, at the smallest error where a ranking is possible. 2× means that the next "
    "method costs twice as much; ≥ 2×, that it did not get there and would cost more. “A = B” is a tie, and “A as B” a "
    "run in which A reduces to B. A column names either the one scheme of its contest, or the statistic that is ranked "
    "under any scheme."
)
# In place of a factor, if a method that did not reach the accuracy has the first rank.
_MAY_TIE = "another may tie"


class Contest(NamedTuple):
    """The cheapest way to one accuracy."""

    case: str
    kind: str  # what tells the contests on one case apart
    accuracy: float
    winners: list[str]  # several, if they tie
    factor: str  # the next method's cost over the least
    is_intrusive: bool  # one of the winners is

    @property
    def words(self) -> str:
        return f"{' = '.join(self.winners)} ({', '.join(filter(None, [self.factor, f'error {self.accuracy:.2g}']))})"


def ranking(findings: Findings, palette: Palette) -> Section:
    section = Section("Which method is cheapest?", _INTRODUCTION, is_answer=True)
    plots, contests = list(_plots(findings, palette)), list(_contests(findings))
    if not plots:
        return section
    section.picture, section.items, section.shown = plots[0], list(plots[1:]), 0
    runs = pd.concat([_runs(findings, name) for name in ("map_runs", "work_precision", "dimension")])
    # More inputs on one case are a detail, where another study gives the answer.
    leading = [each for each in contests if "input" not in each.kind] or contests
    finest = list({each[:2]: each for each in sorted(leading, key=lambda each: -each.accuracy)}.values())
    section.headline = _headline(leading, finest, runs)
    if finest:
        cases, kinds = (list(dict.fromkeys(each[index] for each in leading)) for index in (0, 1))
        words = pd.Series({each[:2]: each.words for each in finest}).unstack().reindex(index=cases, columns=kinds)
        section.summary = Table("", words.fillna("").rename_axis("case").reset_index(), _NOTE)
    rows = [each._asdict() | {"winners": " = ".join(each.winners)} for each in contests]
    references = runs.reindex(columns=["case", "model", "reference"]).dropna().drop_duplicates()
    section.items += [
        Table("The cheapest method at every error", pd.DataFrame(rows), folded=True),
        Table("Ranks by wall time", with_headers(findings.table("method_ranks")), folded=True),
        Table("Every cell of the map", with_headers(findings.table("map")), folded=True),
        Table("The references", references, folded=True),
        Table("Methods that could not start", with_headers(findings.table("map_declined")), folded=True),
    ]
    return section


def _runs(findings: Findings, name: str) -> pd.DataFrame:
    """A table of runs or of ranks, whose methods are named for what they reduce to."""
    table = findings.table(name)
    if table.empty:
        return table
    if "reduces_to" not in table:  # of an earlier release
        is_split = table.method.str.startswith("galerkin") & (table.get("scheme") == SHARP_SCHEME)
        table = table.assign(reduces_to=is_split.map({True: "collocation", False: ""}))
    return table.assign(method=table.method + table.reduces_to.map(lambda other: other and BY_CONSTRUCTION + other))


def _plots(findings: Findings, palette: Palette) -> Iterator[Plot]:
    """The first is the answer: error against cost, with a panel for each case."""
    maps, searches, inputs = (_runs(findings, name) for name in ("map_runs", "work_precision", "dimension"))
    error = f"{measure_of(max(maps, searches, inputs, key=len))} error"

    def plot(name: str, title: str, takeaway: str, views: list[tuple[str, pd.DataFrame]]) -> Plot:
        return Plot(name, title, takeaway, partial(draw_frontiers, views, error, palette))

    for (model, scheme), own in groups(maps, "model", "scheme"):
        own = own.assign(error=own.moments_error, reference_error=own.moments_reference_error)
        views = [(f"{case}, d = {d}", view) for (d, case), view in sorted(groups(own, "dimensions", "case"))]
        takeaway = "The error of the density's mean and std, against the cost. Lower and further left is better."
        yield plot(f"map-runs-{model}-{scheme}", f"{model.upper()} under {scheme}", takeaway, views)
    if views := [(f"{case}: {model.upper()}", own) for (case, model), own in groups(searches, "case", "model")]:
        takeaway = (
            "The error of the mean density, against the cost, under any scheme. Lower and further left is better."
        )
        yield plot("work-precision", "Error against cost", takeaway, views)
    for (case, model), own in groups(searches, "case", "model"):
        draw = partial(draw_statistics, own, error, palette)
        yield Plot(f"work-precision-{case}-{model}", f"{case}: {model.upper()}", "Each statistic on its own.", draw)
    for (case, model), own in groups(inputs, "case", "model"):
        views = [(counted(count, "input"), view) for count, view in groups(own, "inputs")]
        takeaway = "The stochastic error of the mean on a fixed grid, as the inputs are freed one after another."
        yield plot(f"dimension-{case}-{model}", f"{case}: {model.upper()}", takeaway, views)
    if len(maps) and len(cells := findings.table("map")):
        # Cases of another length or in other units have other accuracies, and so a map of their own.
        cells = cells.assign(coarsest=cells.groupby("case").accuracy.transform("max"))
        takeaway = "The cheapest method at each error, and the factor by which it wins."
        for index, (_, own) in enumerate(groups(cells, "coarsest")):
            draw = partial(draw_map, own, findings.table("map_ranks"), error, palette)
            yield Plot("method-map" + f"-{index + 1}" * bool(index), "The map", takeaway, draw)


def _contests(findings: Findings) -> Iterator[Contest]:
    cells = findings.table("map")
    decided = cells.loc[cells.verdict.isin([WIN, TIE]), CELL] if len(cells) else cells
    is_decided = set(map(tuple, decided.to_numpy().tolist()))
    for (model, scheme, case, accuracy), own in groups(_runs(findings, "map_ranks"), *CELL):
        if (model, scheme, case, accuracy) in is_decided:
            yield from _contest(case, f"{model.upper()}, {scheme}", own, "work")
    is_by_work = cost_of(findings.table("work_precision")) == "work"
    name, cost = ("work_ranks", "work") if is_by_work else ("method_ranks", "time")
    for (case, model, statistic, _), own in groups(_runs(findings, name), "case", "model", "quantity", "accuracy"):
        if not own.iloc[0].get("mostly_overhead"):
            yield from _contest(case, f"{model.upper()}, {statistic}", own, cost)
    inputs = _runs(findings, "ranking")
    for (case, model, count, _), own in groups(inputs, "case", "model", "inputs", "accuracy"):
        yield from _contest(
            case, f"{model.upper()}, {counted(count, 'input')}", own, "work" if "work" in own else "cell_updates"
        )


def _contest(case: str, kind: str, ranks: pd.DataFrame, cost: str) -> Iterator[Contest]:
    """There is none without a rival, or if no method of the first rank has reached the accuracy."""
    ranks = ranks.assign(reached=ranks.get("reached", True), intrusive=ranks.get("intrusive", False))
    winners, rest = pick(ranks, rank=1), ranks.loc[ranks["rank"] > 1].sort_values(cost)
    if len(ranks) > 1 and not (winners := winners.loc[winners.reached]).empty:
        factor = ""
        if len(winners) + len(rest) < len(ranks):
            factor = _MAY_TIE
        elif len(rest):
            second = rest.iloc[0].to_dict()
            factor = f"{'≥ ' * (not second['reached'])}{_rounded(factor_over(winners[cost].min(), second, cost)):g}×"
        yield Contest(case, kind, float(ranks.accuracy.iloc[0]), list(winners.method), factor, winners.intrusive.any())


def _rounded(factor: float) -> float:
    return float(f"{factor:.2g}")


def _headline(contests: list[Contest], finest: list[Contest], runs: pd.DataFrame) -> str:
    """Each sentence states one fact. A method that had no rival has won nothing."""
    entered = list(dict.fromkeys(name.partition(BY_CONSTRUCTION)[0] for name in runs.method))
    if len(entered) == 1:
        return f"Only {entered[0]} ran, so it has no rival."
    if not contests:
        sentences = ["No contest is decided."]
    elif leader := _leader(contests):
        sentences = [f"In every contest, {leader}."]
    elif leader := _leader(finest):
        sentences = [f"At the smallest errors, {leader}."]
    else:
        sentences = ["No method wins every contest."]
    if contests and "intrusive" in runs and len(pick(runs, intrusive=True)):
        cases = listed(dict.fromkeys(each.case for each in contests if each.is_intrusive))
        sentences.append(
            f"Intrusive Galerkin is cheapest or tied {f'at some error on {cases}' if cases else 'in no contest'}."
        )
    if "work" in runs and (uncounted := listed(runs.method[runs.work.isna()].unique())):
        sentences.append(f"The work of {uncounted} is unknown, for want of cell_updates.")
    return " ".join([*sentences, f"The methods entered are {listed(entered)}."])


def _leader(contests: list[Contest]) -> str:
    """A clause on the method that is among the winners of them all, if there is one."""
    everywhere = [name for name in contests[0].winners if all(name in each.winners for each in contests)]
    is_alone = all(len(each.winners) == 1 and each.factor != _MAY_TIE for each in contests)
    return f"{everywhere[0]} is {'cheapest' if is_alone else 'cheapest or tied'}" if everywhere else ""
