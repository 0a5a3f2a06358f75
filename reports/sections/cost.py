"""Work against precision, and how the ranking changes with the number of inputs."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...validation import Findings
from ..content import Plot, Section, Table, groups, pick
from ..style import Palette, label_axes, line, panels

_COSTS = {"wall_time": "wall time (s)", "cell_updates": "cell updates"}


def cheapest(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Which method should I use?",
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


def _draw_frontiers(axes: Axes, runs: pd.DataFrame, cost: str, palette: Palette) -> None:
    runs = runs.loc[runs[cost] > 0].assign(error=runs.error.clip(lower=1e-16))
    for method, own in groups(runs, "method"):
        axes.plot(own[cost], own.error, ".", color=palette[method], alpha=0.25)
        ordered = own.sort_values(cost)
        line(
            axes,
            ordered.loc[ordered.error == ordered.error.cummin()],
            cost,
            "error",
            method,
            color=palette[method],
            marker="o",
            markersize=4,
        )
    if len(runs) and (floor := runs.reference_error.iloc[0]) > runs.error.min() / 10:
        axes.axhline(floor, color="#888888", linestyle=":", gid="the reference's own error")


def _draw_costs(runs: pd.DataFrame, palette: Palette) -> Figure:
    figure, axes = panels(2)
    for each, (cost, text) in zip(axes, _COSTS.items(), strict=True):
        _draw_frontiers(each, runs, cost, palette)
        label_axes(each, text, "L1 error of the mean", log="xy")
    return figure


def dimension(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "More random inputs",
        "The case's inputs are freed one after another, with the rest at their medians. The grid is fixed, so "
        "the error is that in ξ alone: Galerkin has local viscosity here, and MLMC takes no part.",
    )
    ranking = findings.table("ranking")
    for (case, model), runs in groups(findings.table("dimension"), "case", "model"):
        own = pick(ranking, case=case, model=model) if len(ranking) else ranking
        takeaway = "No method reached the accuracies within the budget."
        if len(own):
            winners = groups(pick(own, rank=1, accuracy=own.accuracy.max()), "inputs")
            listed = "; ".join(f"with {inputs}, {' = '.join(tied.method)}" for inputs, tied in winners)
            takeaway = f"The fewest cell updates for an error of {own.accuracy.max():g}, by number of inputs: {listed}."
        title = f"{case}: {model.upper()}"
        section.items.append(
            Plot(f"dimension-{case}-{model}", title, takeaway, partial(_draw_dimensions, runs, palette))
        )
        if len(own):
            table = own.pivot(index=["accuracy", "inputs"], columns="method", values="rank").reset_index()
            table = table.sort_values(["accuracy", "inputs"], ascending=[False, True])
            note = "1 needs the fewest cell updates. An empty cell did not reach the accuracy within the budget."
            section.items.append(Table(f"Ranks, {title}", table, note))
    return section


def _draw_dimensions(runs: pd.DataFrame, palette: Palette) -> Figure:
    views = groups(runs, "inputs")
    figure, axes = panels(len(views), columns=2 if len(views) == 4 else 3)
    for each, (inputs, view) in zip(axes, views, strict=True):
        _draw_frontiers(each, view, "cell_updates", palette)
        label_axes(
            each,
            "cell updates",
            "L1 error in ξ of the mean",
            f"{inputs} input" + "s" * (inputs > 1),
            log="xy",
        )
    return figure
