"""Work against precision, and how the ranking changes with the number of inputs."""

from collections import Counter
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...validation import Findings
from ...validation.studies.work_precision.ranking import TIE_FACTOR, TIE_SECONDS
from ..content import Plot, Section, Table, counted, groups, listed, pick
from ..names import SHARP_SCHEME
from ..style import Palette, label_axes, line, panels

_TITLE = "Which method should I use?"
_COSTS = {
    "wall_time": "wall time (s)",
    "time": "time (s)",
    "cell_updates": "cell updates",
    "work": "work (cell updates)",
}
_AS = " as "
_QUANTITIES = {"mean": "mean density", "std": "standard deviation", "band": "95% band", "risk": "risk"}
_MARKERS = "sD^vP"
_UNREACHED = "none is accurate enough within the budget"


def cheapest(findings: Findings, palette: Palette) -> Section:
    runs, by_time, by_work = (
        named_by_construction(findings.table(name)) for name in ("work_precision", "method_ranks", "work_ranks")
    )
    if "mean_error" not in runs:
        return _for_the_mean_alone(findings, palette)
    # Earlier releases ranked by time alone, and a user's method need not count its updates.
    cost = "work" if "work" in runs and runs.work.notna().all() else "wall_time"
    section = Section(
        _TITLE,
        "Each dot is one choice of scheme, grid and resolution, and each line joins a method's best dots. The error is "
        "in L1 at the final time, against the reference on the run's own cells and with the reference's own error "
        "added; for a random method it is the root mean square over seeds. A method's cost for an accuracy is read off "
        f"its line. Costs within a factor of {TIE_FACTOR:g} are a tie, and times get {1000 * TIE_SECONDS:g} ms more. "
        "“As collocation” marks Galerkin without a shared viscosity, as under the Lagrangian scheme: it is collocation "
        "by construction, and is not counted as intrusive. Where neither an exact nor a pseudo-spectral solution is "
        "known, the reference is a finer run of the sharpest scheme that takes the case.",
    )
    timed = {each[:4]: each for each in _contests(by_time, "time")}
    contests = _contests(by_work, "work") if cost == "work" else list(timed.values())
    finest = list({each[:3]: each for each in contests}.values())
    for (case, model), own in groups(runs, "case", "model"):
        best = [each for each in finest if (each.case, each.model) == (case, model)]
        lines = [f"{_QUANTITIES[each.quantity].capitalize()}: {_advice(each)}." for each in best]
        takeaway = " ".join(lines) or "No method reaches the coarsest accuracy within the budget."
        title = f"{case}: {model.upper()}, against {own.reference.iloc[0]}"
        draw = partial(_draw_runs, own, cost, palette)
        section.items.append(Plot(f"work-precision-{case}-{model}", title, takeaway, draw))
    if contests:
        note = "A method after “perhaps” did not get there within the budget, but too narrowly to say that it loses."
        table = pd.DataFrame([each.row() for each in contests])
        section.summary, section.headline = _summary(finest), _headline(finest, runs)
        if cost == "work":
            table["quickest"] = [timed[each[:4]].names() if each[:4] in timed else "" for each in contests]
            section.headline += _by_time([timed[each[:4]] for each in finest if each[:4] in timed])
        title = f"The {contests[0].word} methods for each quantity and accuracy"
        section.items.append(Table(title, table, note, folded=True))
    return section


def named_by_construction(table: pd.DataFrame) -> pd.DataFrame:
    """A run that is another method by construction says so in its name. Earlier releases did not record it."""
    if "reduces_to" not in table:
        if "scheme" not in table:
            return table
        is_split = table.method.str.startswith("galerkin") & (table.scheme == SHARP_SCHEME)
        table = table.assign(reduces_to=is_split.map({True: "collocation", False: ""}))
    return table.assign(method=table.method + table.reduces_to.map(lambda other: other and _AS + other))


class _Contest(NamedTuple):
    """The cheapest ways to one accuracy in one quantity, by `cost`: "work" or "time"."""

    case: str
    model: str
    quantity: str
    accuracy: float
    cost: str
    winners: list[str]  # several, if they tie; none, if a time is mostly overhead
    perhaps: list[str]  # these fell just short
    is_intrusive: bool  # one of the winners is
    best: pd.Series
    behind: str

    @property
    def word(self) -> str:
        return "cheapest" if self.cost == "work" else "quickest"

    def names(self) -> str:
        if not self.winners:
            return "inconclusive: mostly overhead"
        return " or ".join(self.winners) + f"; perhaps {' or '.join(self.perhaps)}" * bool(self.perhaps)

    def row(self) -> dict[str, Any]:
        labels = {"case": self.case, "model": self.model, "quantity": self.quantity, "accuracy": self.accuracy}
        run = {"scheme": self.best.scheme, _COSTS[self.cost]: self.best[self.cost], "settings": self.best.settings}
        return labels | {self.word: self.names(), **run, "next": self.behind}


def _contests(ranks: pd.DataFrame, cost: str) -> list[_Contest]:
    contests = []
    for labels, own in groups(ranks, "case", "model", "quantity", "accuracy"):
        tied, rest = own.loc[own["rank"] == 1], own.loc[own["rank"] > 1].sort_values(cost)
        first, behind = own.iloc[0], ""
        if first.get("mostly_overhead"):
            tied = rest = own.iloc[:0]
        if len(rest):
            second = rest.iloc[0]
            behind = f"{second.method}, {'' if second.reached else 'extrapolated '}{second[cost] / first[cost]:.2g}×"
        winners, perhaps = (tied.method.loc[tied.reached == each].tolist() for each in (True, False))
        is_intrusive = "intrusive" in tied and bool((tied.intrusive & tied.reached).any())
        contests.append(_Contest(*labels, cost, winners, perhaps, is_intrusive, first, behind))  # type: ignore[call-arg]
    return contests


def _advice(contest: _Contest) -> str:
    cost = f"{contest.best[contest.cost]:.2g} {'cell updates' if contest.cost == 'work' else 's'}"
    return f"{contest.names()} (error {contest.accuracy:g} in {cost}, with {contest.best.scheme})"


def _by_time(contests: list[_Contest]) -> str:
    decided = [each for each in contests if each.winners]
    if not decided:
        return " The wall times are mostly overhead, and decide nothing."
    rest = f"; in {len(contests) - len(decided)} the times are mostly overhead" * (len(decided) < len(contests))
    return f" By wall time, the quickest or tied is {_wins(decided)}{rest}."


def _briefly(contest: _Contest, with_scheme: bool) -> str:
    return f"{contest.names()} ({contest.accuracy:g}{f', {contest.best.scheme}' * with_scheme})"


def _wins(contests: list[_Contest]) -> str:
    wins = Counter(name for each in contests for name in each.winners)
    return listed(f"{name} in {count}" for name, count in wins.most_common())


def _summary(finest: list[_Contest]) -> Table:
    """Each case's finest accuracy, where the cost is most real."""
    has_models, has_schemes = len({each.model for each in finest}) > 1, len({each.best.scheme for each in finest}) > 1
    titles = {(each.case, each.model): each.case + f" ({each.model.upper()})" * has_models for each in finest}
    rows = []
    for quantity, name in _QUANTITIES.items():
        own = [each for each in finest if each.quantity == quantity]
        if len(titles) <= 3:
            cells = dict.fromkeys(titles.values(), _UNREACHED)
            cells |= {titles[each.case, each.model]: _briefly(each, has_schemes) for each in own}
        else:
            cells = {f"{finest[0].word} or tied, of {len(titles)} cases": _wins(own) or _UNREACHED}
        rows.append({"for the": name, **cells})
    note = "To the finest L1 error reached."
    if len(titles) <= 3:
        note = "In brackets is the finest L1 error reached. “Or” is a tie, and “perhaps” a method that fell just short."
    return Table(f"The {finest[0].word} method for each quantity", pd.DataFrame(rows), note)


def _headline(finest: list[_Contest], runs: pd.DataFrame) -> str:
    """A method or a scheme that had no rival has won nothing."""
    methods, schemes = runs.method.unique(), Counter(each.best.scheme for each in finest)
    contests = f"{counted(len(finest), 'contest')}, one for each case and quantity"
    word, intrusive = finest[0].word, sum(each.is_intrusive for each in finest)
    text = f"In {contests}, the {word} or tied is {_wins(finest) or 'inconclusive'}."
    if "intrusive" in runs and runs.intrusive.any():
        text += f" An intrusive method is among them in {intrusive or 'none'}."
    if len(methods) == 1:
        text = f"Only {methods[0]} ran, so it has no rival in {contests}."
    if runs.scheme.nunique() == 1:
        return f"{text} The only scheme is {runs.scheme.iloc[0]}."
    return f"{text} The {word} scheme is {listed(f'{name} in {count}' for name, count in schemes.most_common())}."


def _draw_runs(runs: pd.DataFrame, cost: str, palette: Palette) -> Figure:
    figure, axes = panels(4, columns=2)
    for each, (quantity, name) in zip(axes, _QUANTITIES.items(), strict=True):
        own = runs.assign(error=runs[f"{quantity}_error"] + runs[f"{quantity}_reference_error"]).dropna(subset="error")
        own = own.assign(error=own.error.clip(lower=1e-16), reference_error=0.0)
        _draw_frontiers(each, own, cost, palette, marker="")
        for marker, (scheme, with_scheme) in zip(_MARKERS, groups(own, "scheme"), strict=False):
            each.plot([], [], marker, color="#777777", markersize=4, gid=f"scheme {scheme}")
            for method, dots in groups(with_scheme, "method"):
                each.plot(
                    dots[cost], dots.error, marker, color=palette[method.partition(_AS)[0]], alpha=0.6, markersize=3
                )
        label_axes(each, _COSTS[cost], "L1 error", name, log="xy" if len(own) else "")
    return figure


def _for_the_mean_alone(findings: Findings, palette: Palette) -> Section:
    """The tables of a campaign that ranked no other quantity."""
    section = Section(
        _TITLE,
        "Each dot is one choice of resolution, scheme and grid, and each line joins a method's best dots. The "
        "error is that of the mean density at the final time, averaged onto the study's coarsest cells; for a "
        "random method, the root mean square over four seeds. A run counts as reaching an accuracy only if its "
        "error plus the reference's does. Where there is no exact solution the reference is a finer MUSCL run, "
        "which shares the methods' kernel. Wall times include the statistics, which dominate the briefest solves.",
    )
    table = findings.table("cheapest")
    for (case, model), runs in groups(findings.table("work_precision"), "case", "model"):
        best = pick(table, case=case, model=model)
        reached = best.loc[best.method != "none"]
        takeaway = f"No method reaches {best.accuracy.iloc[0]:g}: it is {best.settings.iloc[0]}."
        if len(reached):
            last = reached.iloc[-1]
            takeaway = (
                f"The finest accuracy reached, {last.accuracy:g}, is cheapest with {last.method} "
                f"({last.settings}), in {last.wall_time:.2g} s."
            )
        draw = partial(_draw_costs, runs, palette)
        section.items.append(Plot(f"work-precision-{case}-{model}", f"{case}: {model.upper()}", takeaway, draw))
    if len(table):
        names = {"within_25_percent": "within 25% of that time", "fewest_updates": "fewest updates", **_COSTS}
        section.items.insert(0, Table("The cheapest method for each accuracy", table.rename(columns=names)))
        wins = table.method.loc[table.method != "none"].value_counts()
        if len(wins):
            counts = ", ".join(f"{method} {count}" for method, count in wins.items())
            close = (table.within_25_percent.fillna("") != "").sum()
            section.headline = (
                f"The cheapest method, over {wins.sum()} pairs of case and accuracy: {counts}. "
                f"In {close} of them another is within 25%, which timing noise can reverse."
            )
    return section


def _draw_frontiers(axes: Axes, runs: pd.DataFrame, cost: str, palette: Palette, marker: str = "o") -> None:
    runs = runs.loc[runs[cost] > 0].assign(error=runs.error.clip(lower=1e-16))
    for method, own in groups(runs, "method"):
        name, is_other, _ = method.partition(_AS)
        axes.plot(own[cost], own.error, marker=marker and ".", linestyle="", color=palette[name], alpha=0.25)
        ordered = own.sort_values(cost)
        line(
            axes,
            ordered.loc[ordered.error == ordered.error.cummin()],
            cost,
            "error",
            method,
            color=palette[name],
            linestyle="--" if is_other else "-",
            marker=marker,
            markersize=4,
        )
    if len(runs) and (floor := runs.reference_error.iloc[0]) > runs.error.min() / 10:
        axes.axhline(floor, color="#888888", linestyle=":", gid="the reference's own error")


def _draw_costs(runs: pd.DataFrame, palette: Palette) -> Figure:
    figure, axes = panels(2)
    for each, cost in zip(axes, ("wall_time", "cell_updates"), strict=True):
        _draw_frontiers(each, runs, cost, palette)
        label_axes(each, _COSTS[cost], "L1 error of the mean", log="xy")
    return figure


def dimension(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "More random inputs",
        "The case's inputs are freed one after another, with the rest at their medians. The grid is fixed, so "
        "the error is the stochastic one alone. Galerkin has local viscosity here, which makes it collocation by "
        "construction, and MLMC takes no part. Work is counted in cell updates: one stage of one cell of one "
        "realisation.",
    )
    ranking = named_by_construction(findings.table("ranking"))
    for (case, model), runs in groups(named_by_construction(findings.table("dimension")), "case", "model"):
        own = pick(ranking, case=case, model=model) if len(ranking) else ranking
        takeaway = "No method reached the accuracies within the budget."
        if len(own):
            winners = groups(pick(own, rank=1, accuracy=own.accuracy.max()), "inputs")
            best = (f"{' or '.join(tied.method)} with {counted(inputs, 'input')}" for inputs, tied in winners)
            takeaway = f"The fewest cell updates for an error of {own.accuracy.max():g}: {'; '.join(best)}."
        title = f"{case}: {model.upper()}"
        views = [(counted(inputs, "input"), view) for inputs, view in groups(runs, "inputs")]
        draw = partial(draw_by_work, views, "stochastic L1 error of the mean", palette)
        section.items.append(Plot(f"dimension-{case}-{model}", title, takeaway, draw))
        if len(own):
            table = own.pivot(index=["accuracy", "inputs"], columns="method", values="rank").reset_index()
            table = table.sort_values(["accuracy", "inputs"], ascending=[False, True])
            note = "1 needs the fewest cell updates. An empty cell did not reach the accuracy within the budget."
            section.items.append(Table(f"Ranks, {title}", table, note))
    return section


def draw_by_work(views: list[tuple[str, pd.DataFrame]], error: str, palette: Palette) -> Figure:
    """A panel for each title and its runs, whose `error` has this name."""
    figure, axes = panels(len(views), columns=2 if len(views) == 4 else 3)
    for each, (title, view) in zip(axes, views, strict=True):
        cost = "work" if "work" in view else "cell_updates"
        _draw_frontiers(each, view, cost, palette)
        label_axes(each, _COSTS[cost], error, title, log="xy")
    return figure
