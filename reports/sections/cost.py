"""Work against precision, and how the ranking changes with the number of inputs."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...validation import Findings
from ...validation.studies.precision_ranking import TIE_FACTOR, TIE_SECONDS
from ..content import Plot, Section, Table, groups, pick
from ..style import Palette, label_axes, line, panels

_TITLE = "Which method should I use?"
_COSTS = {"wall_time": "wall time (s)", "cell_updates": "cell updates"}
_QUANTITIES = {"mean": "mean density", "std": "standard deviation", "band": "95% band", "risk": "risk"}
_MARKERS = "sD^vP"


def cheapest(findings: Findings, palette: Palette) -> Section:
    runs, ranks = findings.table("work_precision"), findings.table("method_ranks")
    if "mean_error" not in runs:
        return _for_the_mean_alone(findings, palette)
    section = Section(
        _TITLE,
        "Each dot is one choice of scheme, grid and resolution, and each line joins a method's best dots. The error is "
        "in L1 at the final time, against the reference on the run's own cells and with the reference's own error "
        "added; for a random method it is the root mean square over seeds. A method's time to an accuracy is read off "
        f"its line. Times within a factor of {TIE_FACTOR:g}, plus {1000 * TIE_SECONDS:g} ms, are a tie. With the "
        "Lagrangian scheme, wavelet Galerkin is collocation by construction. Where neither an exact nor a "
        "pseudo-spectral solution is known, the reference is a finer run of the sharpest scheme that takes the case.",
    )
    winners = _winners(ranks)
    finest = winners.groupby(["case", "model", "quantity"], sort=False).tail(1) if len(winners) else winners
    for (case, model), own in groups(runs, "case", "model"):
        best = pick(finest, case=case, model=model) if len(finest) else finest
        lines = [f"{_QUANTITIES[row['quantity']].capitalize()}: {_advice(row)}." for row in best.to_dict("records")]
        takeaway = " ".join(lines) or "No method reaches the coarsest accuracy within the budget."
        title = f"{case}: {model.upper()}, against {own.reference.iloc[0]}"
        section.items.append(Plot(f"work-precision-{case}-{model}", title, takeaway, partial(_draw_runs, own, palette)))
    if len(winners):
        note = "A method marked ? did not get there within the budget, but too narrowly to say that it loses."
        section.items.append(Table("The quickest methods for each quantity and accuracy", winners, note, folded=True))
        section.summary, section.headline = _summary(finest), _headline(finest)
    return section


def _winners(ranks: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (case, model, quantity, accuracy), own in groups(ranks, "case", "model", "quantity", "accuracy"):
        tied, rest = own.loc[own["rank"] == 1], own.loc[own["rank"] > 1].sort_values("time")
        first, behind = own.iloc[0], ""
        if len(rest):
            second = rest.iloc[0]
            behind = f"{second.method}, {'' if second.reached else 'extrapolated '}{second.time / first.time:.2g}×"
        names = [name + "?" * (not reached) for name, reached in zip(tied.method, tied.reached, strict=True)]
        rows.append(
            {"case": case, "model": model, "quantity": quantity, "accuracy": accuracy, "quickest": " = ".join(names)}
            | {"scheme": first.scheme, "time (s)": first.time, "settings": first.settings, "next": behind}
        )
    return pd.DataFrame(rows)


def _advice(row: dict) -> str:
    return f"{row['quickest']}, with {row['scheme']} ({row['accuracy']:g} in {row['time (s)']:.2g} s)"


def _summary(finest: pd.DataFrame) -> Table:
    """Each case's finest accuracy, where the cost is most real."""
    rows = []
    for quantity, own in groups(finest, "quantity"):
        cases = own.case + (" (" + own.model + ")" if finest.model.nunique() > 1 else "")
        if len(finest.groupby(["case", "model"])) <= 3:
            cells = dict(zip(cases, map(_advice, own.to_dict("records")), strict=True))
        else:
            wins = own.quickest.str.split(" = ").explode().loc[lambda names: ~names.str.endswith("?")].value_counts()
            cells = {f"quickest or tied, of {len(own)} cases": ", ".join(f"{name} {n}" for name, n in wins.items())}
        rows.append({"quantity": _QUANTITIES[quantity], **cells})
    note = "At the finest L1 error reached. = is a tie, and ? a method that fell just short."
    return Table("The quickest method for each quantity", pd.DataFrame(rows).fillna(""), note)


def _headline(finest: pd.DataFrame) -> str:
    schemes, is_tie = finest.scheme.value_counts(), finest.quickest.str.contains(" = ")
    wins = [f"{name} is clearly quickest in {n}" for name, n in finest.quickest.loc[~is_tie].value_counts().items()]
    ties = [f"several tie in {is_tie.sum()}"] * bool(is_tie.any())
    return (
        f"The {schemes.index[0]} scheme gives the quickest run in {schemes.iloc[0]} of {len(finest)} contests, one for "
        f"each case and quantity. Among the methods, {'; '.join(ties + wins)}."
    )


def _draw_runs(runs: pd.DataFrame, palette: Palette) -> Figure:
    figure, axes = panels(4, columns=2)
    for each, (quantity, name) in zip(axes, _QUANTITIES.items(), strict=True):
        own = runs.assign(error=runs[f"{quantity}_error"] + runs[f"{quantity}_reference_error"]).dropna(subset="error")
        own = own.assign(error=own.error.clip(lower=1e-16), reference_error=0.0)
        _draw_frontiers(each, own, "wall_time", palette, marker="")
        for marker, (scheme, with_scheme) in zip(_MARKERS, groups(own, "scheme"), strict=False):
            each.plot([], [], marker, color="#777777", markersize=4, gid=f"scheme {scheme}")
            for method, dots in groups(with_scheme, "method"):
                each.plot(dots.wall_time, dots.error, marker, color=palette[method], alpha=0.6, markersize=3)
        label_axes(each, _COSTS["wall_time"], "L1 error", name, log="xy" if len(own) else "")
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
        axes.plot(own[cost], own.error, marker=marker and ".", linestyle="", color=palette[method], alpha=0.25)
        ordered = own.sort_values(cost)
        line(
            axes,
            ordered.loc[ordered.error == ordered.error.cummin()],
            cost,
            "error",
            method,
            color=palette[method],
            marker=marker,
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
