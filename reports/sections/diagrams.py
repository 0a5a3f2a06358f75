"""The road over time."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ..content import Plot, Section, groups
from ..diagram import draw_diagrams
from ..names import case_title, units_of, without_scheme
from ..style import Palette


def diagrams(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "The road over time",
        "Time runs to the right and traffic drives upward, so a front that falls is moving against the traffic. "
        "Each row is one solution of the same case, and each column has one scale.",
    )
    for (case, model), rows in groups(findings.table("diagrams"), "case", "model"):
        rows = rows.dropna(axis=1, how="all")
        rows = rows.assign(solution=rows.method.map(without_scheme) + "\n" + rows.grid)
        draw = partial(_draw, rows, units_of(findings, case))
        section.items.append(Plot(f"diagram-{case}-{model}", case_title(findings, case, model), _takeaway(rows), draw))
    return section


def _takeaway(rows: pd.DataFrame) -> str:
    if "p_unstable" not in rows:
        return f"The mean density runs from {rows.density_mean.min():.3g} to {rows.density_mean.max():.3g}."
    risks = rows.dropna(subset="p_unstable")
    means = [f"{own.p_unstable.mean():.2g} ({name})".replace("\n", ", ") for name, own in groups(risks, "solution")]
    return f"Averaged over the picture, the risk is {'; '.join(means)}."


def _draw(rows: pd.DataFrame, units: dict[str, str]) -> Figure:
    solutions = {
        name: own.drop_duplicates(["t", "x"]).set_index(["t", "x"]).select_dtypes("number").to_xarray()
        for name, own in groups(rows, "solution")
    }
    return draw_diagrams(solutions, units)
