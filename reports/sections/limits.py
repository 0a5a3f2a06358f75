"""Where each column converges to."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ...validation.findings import SAME_KERNEL
from ..content import Plot, Section, Table, groups, listed
from ..dots import dot_panels
from ..names import without_scheme
from ..style import Palette

_RATIOS_DRAWN = (0.01, 20)
_WORST_FIRST = ["fail", "skip", "pass"]


def limits(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Do the solvers converge to the right answer?",
        "A solver can converge at the right rate to the wrong answer. So each column is followed under refinement, "
        "and its distance from the reference is set against an allowance: the change that is still to come, the "
        "error in ξ and the reference's own error.",
    )
    rows = findings.table("limits")
    if rows.empty:
        return section
    rows = rows.assign(method=rows.method.map(without_scheme))
    section.headline = _headline(rows)
    if len(judged := rows.dropna(subset="ratio")):
        low, high = _RATIOS_DRAWN
        takeaway = f"Up to 1 passes, and beyond 2 fails. Ratios outside {low:g} to {high:g} are drawn at the edge."
        takeaway += " In a row with *, the reference runs the same kernel." * any(judged.against == SAME_KERNEL)
        draw = partial(_draw, judged, palette)
        section.items.append(Plot("limits", "Distance from the reference, over its allowance", takeaway, draw))
    keys = ["study", "case", "model", "scheme", "method"]
    verdicts = rows.pivot_table("status", keys, "quantity", lambda own: min(own, key=_WORST_FIRST.index), sort=False)
    section.items += [
        Table("The verdict on each column", verdicts.reset_index()),
        Table("What was measured for each", rows, "Distances are in L1.", folded=True),
    ]
    return section


def _headline(rows: pd.DataFrame) -> str:
    solvers = [f"{model.upper()} ({listed(own.scheme.unique())})" for model, own in groups(rows, "model")]
    passed, failed = ((rows.status == status).sum() for status in ("pass", "fail"))
    cases = rows.case.nunique()
    wrong = f" ({listed(rows.quantity[rows.status == 'fail'].unique())})" if failed else ""
    return (
        f"The {listed(rows.quantity.unique())} were followed to their limits for {listed(solvers)}, on {cases} "
        f"case{'s' * (cases > 1)}. Of {len(rows)} limits, {passed} agree with the reference, {failed} do not{wrong}, "
        f"and {len(rows) - passed - failed} cannot be decided."
    ) + _own_kernel(rows)


def _own_kernel(rows: pd.DataFrame) -> str:
    own = rows.loc[rows.against == SAME_KERNEL]
    where = listed((own.model.str.upper() + " on " + own.case).unique())
    return f" For {where} the reference is only a finer run of the same kernel." if len(own) else ""


def _draw(rows: pd.DataFrame, palette: Palette) -> Figure:
    low, high = _RATIOS_DRAWN
    marks = (rows.against == SAME_KERNEL).map({True: " *", False: ""})
    rows = rows.assign(row=rows.case + ", " + rows.model.str.upper() + ", " + rows.scheme + marks, panel=rows.quantity)
    worst = rows.groupby(["case", "row", "panel", "method"], sort=False).ratio.max().clip(low, high).reset_index()
    figure, views = dot_panels(worst, "ratio", "ratio", palette)
    for axes, _ in views:
        axes.axvspan(1, 2, color="#f7e8c3", linewidth=0, zorder=0)
        axes.axvspan(2, 2 * high, color="#f8d7d4", linewidth=0, zorder=0)
        axes.set_xlim(low / 1.5, 1.5 * high)
        axes.set_xticks([0.01, 0.1, 1, 10])
    return figure
