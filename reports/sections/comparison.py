"""Methods side by side on one case."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ..content import Plot, Section, Table, groups, pick
from ..style import DASHES, Palette, label_axes, line, panels

_REFERENCES = ("exact", "finer run")


def comparison(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Methods compared",
        "Errors are integrals along the road, against the statistics of the exact cell averages, or of a finer "
        "run where there is no exact solution. Wall times leave out compilation. Monte Carlo, collocation and "
        "the tuned Galerkin form run one kernel, so their agreement tests the treatment of ξ and not the scheme. "
        "With local viscosity, Galerkin equals collocation on cell-averaged data by construction: that "
        "agreement is no evidence. With spectral viscosity it is more diffusive on a given grid.",
    )
    errors, timings = findings.table("errors"), findings.table("timings")
    for (case, model, grid), profiles in groups(findings.table("profiles"), "case", "model", "grid"):
        own = pick(errors, case=case, model=model, grid=grid) if len(errors) else errors
        if own.empty:
            continue
        title, last = f"{case}: {model.upper()}, {grid}", pick(own, t=own.t.max()) if "t" in own else own
        name = f"compare-{case}-{model}-{grid.replace(',', '').replace(' ', '-')}"
        section.items.append(Plot(name, title, _takeaway(last), partial(_draw, profiles, palette)))
        keys = ["method", "t"] if "t" in own else ["method"]
        table = own.pivot_table("L1", keys, "quantity", sort=False).reset_index()
        if len(timings):
            times = pick(timings, case=case, model=model, grid=grid)[["method", "wall_time", "settings"]]
            table = times.merge(table, how="left").loc[:, [*table.columns, "wall_time", "settings"]]
        note = f"Against {last.reference.iloc[0]}, whose mean is good to about {last.reference_error.iloc[0]:.1g}."
        table = table.rename(columns={"wall_time": "wall time (s)"})
        section.items.append(Table(f"L1 errors, {title}", table, note))
    return section


def _takeaway(errors: pd.DataFrame) -> str:
    quantity = errors.quantity.iloc[0]
    ranked = pick(errors, quantity=quantity).sort_values("L1")
    best, worst = ranked.iloc[0], ranked.iloc[-1]
    start = f"The L1 error of {quantity.replace('_', ' ')} against {best.reference}"
    if len(ranked) == 1:
        return f"{start} is {best.L1:.2g}."
    return f"{start} runs from {best.L1:.2g} ({best.method}) to {worst.L1:.2g} ({worst.method})."


def _draw(profiles: pd.DataFrame, palette: Palette) -> Figure:
    own = profiles.loc[~profiles.method.isin(_REFERENCES)].dropna(axis=1, how="all")
    views = [
        (["density_mean"], "mean density"),
        (["density_q025", "density_q975"], "95% band of density"),
        (["p_unstable"], f"P(μ < 0), {profiles.closure.iloc[0]} closure"),
        (["density_std"], "standard deviation of density"),
        (["velocity_mean"], "mean velocity"),
        (["velocity_std"], "standard deviation of velocity"),
    ]
    views = [(columns, text) for columns, text in views if any(column in own for column in columns)]
    figure, axes = panels(len(views))
    for each, (columns, text) in zip(axes, views, strict=True):
        for index, (method, profile) in enumerate(groups(profiles, "method")):
            look = {"color": palette[method], "linestyle": DASHES[(index - 1) % 4], "linewidth": 1.6}
            if method in _REFERENCES:
                look |= {"linestyle": "-", "linewidth": 0.9, "zorder": 3}
                if len(columns) == 2:
                    each.fill_between(profile.x, *profile[columns].to_numpy().T, color="#ececec")
            for column in columns:
                line(each, profile, "x", column, method, **look)
        label_axes(each, "x", text, f"t = {profiles.t.iloc[0]:g}" if each in axes[:3] else "")
        low, high = each.get_ylim()
        if high - low < 0.02:  # or else sampling noise fills the panel of a constant state
            each.set_ylim((low + high) / 2 - 0.01, (low + high) / 2 + 0.01)
    return figure
