"""Each method's error, split into its discretisation error and its stochastic error."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ...validation.road_averages import measure_of, with_headers
from ..content import Plot, Section, Table, counted, groups, pick
from ..dots import dot_panels
from ..names import without_scheme
from ..style import Palette

_PANELS = {"density_mean": "mean", "density_std": "std", "density_q975": "top of the band", "p_unstable": "risk"}
_LEAST_DRAWN = 1e-6


def error_split(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Discretisation error and stochastic error",
        "The discretisation error, of the grid in x and t, would remain with any number of modes, samples or nodes. "
        "The stochastic error, of sampling or truncation in ξ, is the method's own. Only the latter tells methods "
        "apart, and it matters only where it is the larger.",
    )
    rows = findings.table("error_split")
    if rows.empty:
        return section
    rows = rows.assign(method=rows.method.map(without_scheme))
    errors = f"{measure_of(rows)} error"
    if len(known := rows.loc[rows.quantity.isin(list(_PANELS))].dropna(subset=["grid_part", "xi_part"])):
        draw = partial(_draw, known, palette)
        section.items.append(Plot("error-split", f"The {errors} at the final time", _takeaway(known), draw))
    section.items.append(Table(f"Both parts of every {errors}", with_headers(rows), folded=len(rows) > 14))
    return section


def _takeaway(rows: pd.DataFrame) -> str:
    shares = [
        f"{(own.grid_part > own.xi_part).sum()} of {counted(len(own), 'run')} with {grid}"
        for grid, own in groups(pick(rows, quantity=rows.quantity.iloc[0]), "grid")
    ]
    return (
        f"Coloured dots are stochastic errors, and grey bars reach to the least discretisation error; less than "
        f"{_LEAST_DRAWN:g} is drawn at the edge. In the {_PANELS[rows.quantity.iloc[0]]}, the discretisation error is "
        f"the larger for {'; '.join(shares)}."
    )


def _draw(rows: pd.DataFrame, palette: Palette) -> Figure:
    rows = rows.assign(
        row=rows.case + ", " + rows.model.str.upper() + ", " + rows.grid, panel=rows.quantity.map(_PANELS)
    )
    parts = rows[["grid_part", "xi_part"]].clip(lower=_LEAST_DRAWN)
    figure, views = dot_panels(rows.assign(**parts), "xi_part", f"{measure_of(rows)} error", palette)
    for axes, view in views:
        bars = view.groupby("y").grid_part.min()
        axes.barh(bars.index, bars, height=0.8, color="#dde1e4", linewidth=0, zorder=0)
        axes.set_xlim(_LEAST_DRAWN / 2, 2 * parts.max(axis=None))
        axes.set_xticks([tick for tick in (1e-6, 1e-4, 1e-2, 1, 100) if tick < 2 * parts.max(axis=None)])
    return figure
