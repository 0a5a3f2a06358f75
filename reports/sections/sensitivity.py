"""Sobol indices along the road."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ..content import Plot, Section, groups, pick
from ..names import case_title, units_of
from ..style import Palette, label_axes, line, panels


def sensitivity(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Which input matters?",
        "Sobol indices of the density at the final time: solid lines are first-order, dashed ones total. "
        "Galerkin has local viscosity here, so all methods share one grid error.",
    )
    for (case, model), indices in groups(findings.table("sobol"), "case", "model"):
        first = pick(indices, method=indices.method.iloc[0])
        variance = first.density_std**2
        shares = (first.sobol_total * variance).groupby(first.input).sum() / variance.groupby(first.input).sum()
        takeaway = "The density has no variance to share out."
        if shares.notna().any():
            takeaway = (
                f"{shares.idxmax()} matters most, with a total index of {shares.max():.2f} over the road's variance."
            )
        section.items.append(
            Plot(
                f"sobol-{case}-{model}",
                case_title(findings, case, model),
                takeaway,
                partial(_draw, indices, palette, units_of(findings, case)["length"]),
            )
        )
    return section


def _draw(indices: pd.DataFrame, palette: Palette, unit: str) -> Figure:
    views = groups(indices, "input")
    figure, axes = panels(len(views), share_y=True)
    for each, (name, view) in zip(axes, views, strict=True):
        for index, (method, own) in enumerate(groups(view, "method")):
            look = {"color": palette[method], "linewidth": 1 + 3 / 2**index}  # or else the last hides the rest
            line(each, own, "x", "sobol_first", method, **look)
            line(each, own, "x", "sobol_total", linestyle="--", **look)
        label_axes(each, f"x{unit}", "Sobol index", name)
    return figure
