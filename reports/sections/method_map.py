"""The map: the method that needs the least work, against the number of random dimensions and the accuracy."""

from collections import Counter
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...validation import Findings
from ...validation.studies.work_precision.method_map import INCONCLUSIVE, OUT_OF_REACH, TIE, WIN
from ...validation.studies.work_precision.ranking import TIE_FACTOR
from ..content import Plot, Section, Table, counted, groups, listed, pick
from ..style import Palette, grid_of_panels, plain
from .cost import draw_by_work, named_by_construction

_CELL = ["model", "scheme", "case", "accuracy"]
_SHORT = {"collocation": "tensor", "collocation sparse": "sparse", "monte-carlo": "mc"}
_GREY = "#56626a"


def method_map(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Intrusive or not? The cheapest method",
        "Each method refines its grid and its resolution in ξ under one scheme, and the least work wins. Work is "
        "counted in cell updates, so the map is the same on every machine. The accuracy is the average of the L1 "
        "errors of the mean and the standard deviation of the density, at the final time on the study's cells. It "
        "includes the discretisation error and the reference's own error. Methods tie within a factor of "
        f"{TIE_FACTOR:g}, or within the spread of their seeds. A run that is another method by construction does not "
        "compete: Galerkin without a shared viscosity, or mfmc that fell back on plain sampling.",
    )
    cells, runs = findings.table("map"), findings.table("map_runs")
    if cells.empty or runs.empty:
        return section
    cells = cells.sort_values("dimensions", kind="stable")
    leaders = _leaders(cells, findings.table("map_ranks"))
    sentences = [
        *(_advice(own) for _, own in groups(leaders, "model")),
        _intrusive(findings),
        _losers(runs, leaders, cells),
    ]
    section.headline = " ".join(filter(None, sentences)) or "No cell of the map is decided within the budget."
    title = "The method that needs the fewest cell updates, and the factor by which it wins"
    draw = partial(_draw_map, findings.table("map"), leaders, palette)
    section.items.append(Plot("method-map", title, f"{section.headline} {_by_time(cells)}", draw))
    for (model, scheme), own in groups(named_by_construction(runs), "model", "scheme"):
        own = own.assign(error=own.moments_error, reference_error=own.moments_reference_error)
        views = [(f"{case}, d = {d}", view) for (d, case), view in sorted(groups(own, "dimensions", "case"))]
        takeaway = "Each dot is one grid and one resolution, and each line joins a method's best dots."
        draw = partial(draw_by_work, views, "L1 error", palette)
        section.items.append(Plot(f"map-runs-{model}-{scheme}", f"{model.upper()} under {scheme}", takeaway, draw))
    references = runs.loc[:, ["case", "model", "reference", "moments_reference_error"]].drop_duplicates()
    section.items += [
        Table("Every cell of the map", cells, folded=True),
        Table("The references", references.rename(columns={"moments_reference_error": "own error"}), folded=True),
        Table("Methods that could not start", findings.table("map_declined"), folded=True),
    ]
    return section


def _leaders(cells: pd.DataFrame, ranks: pd.DataFrame) -> pd.DataFrame:
    """A row for each method that wins or ties in a cell."""
    if ranks.empty:
        return pd.DataFrame(columns=[*_CELL, "dimensions", "method", "verdict"])
    first = ranks.loc[(ranks["rank"] == 1) & ranks.reached, [*_CELL, "dimensions", "method"]]
    return first.merge(cells.loc[cells.verdict.isin([WIN, TIE]), [*_CELL, "verdict"]])


def _span(values: Any, form: str = "") -> str:
    return " to ".join(dict.fromkeys(format(each, form) for each in (min(values), max(values))))


def _advice(leaders: pd.DataFrame) -> str:
    """For one model: the method that leads in most cells of each case. A further scheme has only what differs."""
    clauses, first = [], dict[tuple[int, str], str]()
    for scheme, own in groups(leaders, "scheme"):
        best = {column: _most_often(view) for column, view in sorted(groups(own, "dimensions", "case"))}
        columns_of: dict[str, list[tuple[int, str]]] = {}
        for column, name in best.items():
            if not set(name.split(" or ")) <= set(first.get(column, "").split(" or ")):
                columns_of.setdefault(name, []).append(column)
        uses = [
            f"{name} on {listed(case for _, case in columns)} (d = {_span([d for d, _ in columns])})"
            for name, columns in columns_of.items()
        ]
        start = f"under {scheme} {'that changes to' if first else 'use'}"
        clauses.append(f"{start} {', '.join(uses)}" if uses else f"under {scheme} the same")
        first = first or best
    return f"For {leaders.model.iloc[0].upper()} {'; '.join(clauses)}."


def _most_often(leaders: pd.DataFrame) -> str:
    """Methods that tie share a cell. Among equals, the finest accuracy decides, since its cost is the most real."""
    votes = Counter[str]()
    for place, (_, cell) in enumerate(sorted(groups(leaders, "accuracy"), key=lambda each: -each[0])):
        votes.update(dict.fromkeys(cell.method, (1 + place / 1000) / len(cell)))
    return " or ".join(sorted(name for name in votes if votes[name] == max(votes.values())))


def _intrusive(findings: Findings) -> str:
    """Coupled Galerkin against the best of the other methods, under the same scheme."""
    runs, ranks, cells = (findings.table(name) for name in ("map_runs", "map_ranks", "map"))
    if not runs.intrusive.any():
        return ""
    factors, outcomes = [], Counter[str]()
    for _, cell in groups(
        ranks.merge(cells.loc[cells.verdict.isin([WIN, TIE]), _CELL]) if len(ranks) else ranks, *_CELL
    ):
        cell = cell.loc[cell.reached | (cell["rank"] > 1)]  # one that fell just short has neither tied nor lost
        own, rivals = pick(cell, intrusive=True), pick(cell, intrusive=False)
        if len(own) and len(rivals):
            outcomes["loses" if min(own["rank"]) > 1 else "ties" if min(rivals["rank"]) == 1 else "wins"] += 1
            factors += [own.work.loc[own.reached].min() / rivals.work.min()] if own.reached.any() else []
    if not outcomes:
        return ""
    record = listed(f"{word} {outcomes[word]}" for word in ("wins", "ties", "loses"))
    text = f"Of the {counted(outcomes.total(), 'cell')} that it contests, intrusive Galerkin {record}"
    if factors:
        span = _span([_rounded(each) for each in factors], "g")
        text += f"; where it gets there it needs {span} times its best rival's work"
    most, schemes = runs.dimensions.loc[runs.intrusive].max(), runs.scheme.loc[runs.intrusive]
    beyond = runs.dimensions.loc[runs.scheme.isin(schemes) & (runs.dimensions > most)]
    return text + (f", and from d = {beyond.min()} on it cannot start." if len(beyond) else ".")


def _rounded(factor: float) -> float:
    return float(f"{factor:.2g}")


def _losers(runs: pd.DataFrame, leaders: pd.DataFrame, cells: pd.DataFrame) -> str:
    winners, tied = set(pick(leaders, verdict=WIN).method), set(leaders.method)
    ahead = set(cells.method.loc[~cells.verdict.isin([WIN, TIE])])
    never = [name for name in runs.method.unique() if name not in winners]
    parts = {
        "never cheapest": [name for name in never if name not in tied | ahead],
        "at best tied": [name for name in never if name in tied - ahead],
        "no clear win, but ahead in an inconclusive cell": [name for name in never if name in ahead],
    }
    text = "; ".join(f"{words}: {listed(names)}" for words, names in parts.items() if names)
    return f"{text[0].upper()}{text[1:]}." if text and len(leaders) else ""


def _by_time(cells: pd.DataFrame) -> str:
    decided = cells.loc[cells.verdict.isin([WIN, TIE])]
    timed = decided.times_agree.dropna() if "times_agree" in decided else []
    if not len(timed):
        return "No wall time decides a cell: the quickest runs are mostly overhead." if len(decided) else ""
    return (
        f"By wall time the same method is quickest or tied in {sum(timed)} of {counted(len(timed), 'cell')}; in "
        f"{len(decided) - len(timed)} more the time is mostly overhead, and decides nothing."
    )


def _draw_map(cells: pd.DataFrame, leaders: pd.DataFrame, palette: Palette) -> Figure:
    columns = sorted(dict.fromkeys(zip(cells.dimensions, cells.case, strict=True)), key=lambda each: each[0])
    accuracies, views = sorted(cells.accuracy.unique(), reverse=True), groups(cells, "model", "scheme")
    # A panel ends with the last accuracy that some method reaches.
    heights = [1 + accuracies.index(min(view.accuracy[view.method != ""], default=accuracies[0])) for _, view in views]
    each_height = 0.5 + 0.4 * sum(heights) / len(views)
    figure, rows = grid_of_panels(len(views), 1, each_height, sharex=True, height_ratios=heights)
    figure.set_figwidth(max(0.9 + 1.25 * len(columns), 7.5))
    for (axes,), ((model, scheme), view), height in zip(rows, views, heights, strict=True):
        for cell in view.loc[view.accuracy >= accuracies[height - 1]].to_dict("records"):
            x, y = columns.index((cell["dimensions"], cell["case"])), accuracies.index(cell["accuracy"])
            _draw_cell(axes, x, y, cell, list(pick(leaders, **{key: cell[key] for key in _CELL}).method), palette)
        axes.set(xlim=(0, len(columns)), ylim=(height, 0), ylabel="accuracy")
        axes.set_title(plain(f"{model.upper()}, under {scheme}"), loc="left", fontweight="bold")
        axes.set_yticks([y + 0.5 for y in range(height)], [f"{each:g}" for each in accuracies[:height]])
        axes.set_xticks([x + 0.5 for x in range(len(columns))], [plain(f"{d}\n{case}") for d, case in columns], size=8)
        axes.grid(visible=False)
        axes.spines[:].set_visible(False)
    rows[-1][0].set_xlabel("random dimensions d, and the case")
    for name in leaders.method.unique():
        label = name if name.endswith(_short(name)) else f"{name} ({_short(name)})"
        rows[0][0].plot([], [], color=palette[name], alpha=0.45, linewidth=8, gid=plain(label))
    return figure


def _short(method: str) -> str:
    return _SHORT.get(method, method.removeprefix("galerkin "))


def _draw_cell(axes: Axes, x: int, y: int, cell: dict[str, Any], names: list[str], palette: Palette) -> None:
    """A tie has a stripe for each method."""
    colours = [to_rgba(palette[name], 0.45) for name in names] or [
        "#f2f4f6" if cell["verdict"] == OUT_OF_REACH else "#dde2e5"
    ]
    for index, colour in enumerate(colours):
        width = 0.97 / len(colours)
        axes.add_patch(Rectangle((x + index * width, y + 0.03), width, 0.94, facecolor=colour, linewidth=0))
    first, second = cell["verdict"], ""
    if cell["verdict"] == WIN:
        first, second = _short(names[0]), f"{'≥ ' * bool(cell['at_least'])}{_rounded(cell['factor']):g}×"
    elif cell["verdict"] == TIE:
        first, second = f"tie: {_short(names[0])}", ", ".join(map(_short, names[1:]))
        second = second if len(second) <= 18 else f"and {len(names) - 1} more"
    elif cell["verdict"] == INCONCLUSIVE and cell["method"]:
        second = f"{_short(cell['method'])}?"
    look = {"ha": "center", "va": "center", "fontsize": 8, "color": "#1c2429" if names else _GREY}
    axes.text(x + 0.485, y + 0.5, plain(f"{first}\n{second}".strip()), **look)
