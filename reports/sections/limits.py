"""Where each column converges to."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ...validation.findings import SAME_KERNEL
from ...validation.road_averages import measure_of, with_headers
from ..content import Plot, Section, Table, counted, groups, listed, some_of
from ..dots import dot_panels
from ..names import without_scheme
from ..style import Palette
from .convergence import meeting_theory

_RATIOS_DRAWN = (0.01, 20)


def limits(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Do the solvers converge to the right answer?",
        "A solver can converge at the right rate to the wrong answer. So each statistic is followed under refinement, "
        "and its error is extrapolated to Δx = 0. The tolerance is the sum of the extrapolation's own error, the "
        "stochastic error and the reference's error. The reference is the exact solution where one is known, "
        "and else an independent solver or a finer run.",
    )
    rows = findings.table("limits")
    if rows.empty:
        return section
    rows = rows.assign(method=rows.method.map(without_scheme))
    section.headline = _headline(rows) + _rates(findings.table("orders"))
    if len(judged := rows.dropna(subset="ratio")):
        low, high = _RATIOS_DRAWN
        takeaway = (
            "A ratio up to 1 passes, unless the tolerance is too wide. One above 2 fails, unless the grids are too "
            "coarse. "
            f"Ratios outside {low:g} to {high:g} are drawn at the edge."
        )
        takeaway += " In a row with *, the reference runs the same kernel." * any(judged.against == SAME_KERNEL)
        draw = partial(_draw, judged, palette)
        section.items.append(Plot("limits", "Distance from the reference, over its tolerance", takeaway, draw))
    keys = ["study", "case", "model", "scheme", "method"]
    verdicts = rows.pivot_table("status", keys, "quantity", _worst, sort=False)
    section.items += [
        Table("The verdict on each statistic", verdicts.reset_index()),
        Table(f"The {measure_of(rows)} distances", with_headers(rows), folded=True),
    ]
    return section


def _worst(statuses: pd.Series) -> str:
    return min(statuses, key=["fail", "skip", "pass"].index)


def _headline(rows: pd.DataFrame) -> str:
    """A statistic that several studies follow counts once, with its worst verdict."""
    keys = ["case", "model", "scheme", "method", "quantity"]
    rows = rows.assign(method=rows.method.str.removesuffix(", inputs pinned"))
    each = rows.groupby(keys, sort=False).status.agg(_worst).reset_index()
    solvers = [
        model.upper() + f" ({listed(own.scheme.unique())})" * any(own.scheme) for model, own in groups(each, "model")
    ]
    passed, failed, inconclusive = (each.loc[each.status == status] for status in ("pass", "fail", "skip"))
    wrong = some_of(f"the {listed(own.quantity.unique())} of {method}" for method, own in groups(failed, "method"))
    outcomes = [f"{len(passed)} of {len(each)} agree with the reference"]
    outcomes += [f"{len(failed)} do{'es' * (len(failed) == 1)} not ({wrong})"] * bool(len(failed))
    outcomes += [f"{len(inconclusive)} {'is' if len(inconclusive) == 1 else 'are'} inconclusive"] * bool(
        len(inconclusive)
    )
    return (
        f"The {listed(each.quantity.unique())} of {counted(each.method.nunique(), 'method')}, for {listed(solvers)} "
        f"on {counted(each.case.nunique(), 'case')}: {listed(outcomes)}."
    ) + _own_kernel(rows)


def _rates(orders: pd.DataFrame) -> str:
    if orders.empty or (judged := orders.loc[orders.status != "not judged"]).empty:
        return ""
    return f" Under refinement, {meeting_theory(judged)}."


def _own_kernel(rows: pd.DataFrame) -> str:
    own = rows.loc[rows.against == SAME_KERNEL]
    where = listed((own.model.str.upper() + " on " + own.case).unique())
    return f" For {where} the reference is only a finer run of the same kernel." if len(own) else ""


def _draw(rows: pd.DataFrame, palette: Palette) -> Figure:
    low, high = _RATIOS_DRAWN
    rows = pd.concat([own for _, own in groups(rows, "case", "model")])
    marks = (rows.against == SAME_KERNEL).map({True: " *", False: ""})
    names = (rows.case + ", " + rows.model.str.upper() + ", " + rows.scheme).str.removesuffix(", ")
    rows = rows.assign(row=names + marks, panel=rows.quantity)
    worst = rows.groupby(["case", "row", "panel", "method"], sort=False).ratio.max().clip(low, high).reset_index()
    figure, views = dot_panels(worst, "ratio", "ratio", palette)
    for axes, _ in views:
        axes.axvspan(1, 2, color="#f7e8c3", linewidth=0, zorder=0)
        axes.axvspan(2, 2 * high, color="#f8d7d4", linewidth=0, zorder=0)
        axes.set_xlim(low / 1.5, 1.5 * high)
        axes.set_xticks([0.01, 0.1, 1, 10])
    return figure
