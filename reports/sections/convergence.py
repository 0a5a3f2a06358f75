"""Errors under refinement, with fitted orders."""

import math
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ...validation.road_averages import measure_of, with_headers
from ..content import Plot, Section, Table, groups, listed, pick
from ..names import case_title
from ..style import DASHES, Palette, label_axes, line, panels, reference_slope

_STUDIES = {
    "K": (
        "Convergence in K",
        "The grid is fixed, and the reference has the same basis and viscosity, so only the truncation error is left. "
        "L²(ξ) is the root-mean-square error of the density over the inputs. The series against the exact solution "
        "is not judged: it shows the floor that the grid sets.",
    ),
    "dx": (
        "Convergence in Δx",
        "The cells are refined. A scheme shows its design order only on smooth data.",
    ),
    "nxi": (
        "Convergence in N_ξ",
        "Samples or nodes on a fixed grid, and the quadrature nodes of the risk. "
        "A random method's error is the root mean square over independent replicates.",
    ),
}
_READING = (
    " Hollow points are left out of the fit, mostly for lying on a floor: another error, which this refinement does "
    "not lower. Grey lines have theory's least order."
)
# The panel of an error that stands still spans this factor, or else the error would seem to move.
_LEAST_SPAN = 10


def convergence(findings: Findings, palette: Palette, study: str) -> Section:
    title, introduction = _STUDIES[study]
    section, levels = Section(title, introduction + _READING), findings.table("convergence")
    if levels.empty or (levels := pick(levels, study=study)).empty:
        return section
    orders = pick(findings.table("orders"), study=study)
    for (case, model), own in groups(levels, "case", "model"):
        fits = pick(orders, case=case, model=model)
        draw = partial(_draw, own, fits, palette)
        section.items.append(
            Plot(f"converge-{study.lower()}-{case}-{model}", case_title(findings, case, model), _takeaway(fits), draw)
        )
    table = orders.loc[:, ["case", "model", "method", "quantity"]].copy()
    for norm in ("L1", "L2", "Linf"):
        table[f"order in {norm}"] = list(map(with_uncertainty, orders[f"order_{norm}"], orders[f"uncertainty_{norm}"]))
    table[["expected", "status", "note"]] = orders[["expected", "status", "note"]]
    section.items.append(Table("Fitted orders", table, "With 95% intervals. The verdict is on L1.", len(table) > 14))
    pairwise = with_headers(levels.drop(columns=["study", "family"]))
    section.items.append(Table("Errors and pairwise orders", pairwise, folded=True))
    return section


def with_uncertainty(order: float, uncertainty: float) -> str:
    if math.isnan(order):
        return ""
    return f"{order:.2f}" + ("" if math.isnan(uncertainty) else f" ± {uncertainty:.2f}")


def _takeaway(fits: pd.DataFrame) -> str:
    judged = fits.loc[fits.status != "not judged"]
    orders = judged.order_L1.dropna()
    if (len(judged) <= 1 and not (judged.status == "pass").all()) or orders.empty:
        return str(fits.note.iloc[0])
    if len(judged) <= 3:
        return (
            "; ".join(
                f"{row['method']}: order {row['order_L1']:.2f} in the {row['quantity']} ({row['status']})"
                for row in judged.dropna(subset="order_L1").to_dict("records")
            )
            + "."
        )
    orders = pick(judged, status="pass").order_L1.dropna()
    span = f" Those that pass have orders from {orders.min():.2f} to {orders.max():.2f}." if len(orders) else ""
    why = " The table of fitted orders gives the reasons." * bool((judged.status != "pass").any())
    return f"{meeting_theory(judged)}.{span}{why}"


def meeting_theory(judged: pd.DataFrame) -> str:
    passed, failed, inconclusive = ((judged.status == status).sum() for status in ("pass", "fail", "skip"))
    parts = [f"{passed} of {len(judged)} errors fall at theory's order"]
    parts += [f"{failed} do{'es' * int(failed == 1)} not"] * bool(failed)
    return listed(parts + [f"{inconclusive} {'is' if inconclusive == 1 else 'are'} inconclusive"] * bool(inconclusive))


def _draw(levels: pd.DataFrame, fits: pd.DataFrame, palette: Palette) -> Figure:
    levels = levels.assign(panel=levels.quantity.where(~levels.refined.str.contains("tolerance"), "mean by tolerance"))
    views = groups(levels, "panel")
    figure, axes = panels(len(views), columns=2 if len(views) == 4 else 3)
    for each, (panel, view) in zip(axes, views, strict=True):
        guides = {}
        for (method, family, quantity), series in groups(view, "method", "family", "quantity"):
            fit, series = (
                pick(fits, method=method, quantity=quantity).iloc[0],
                series.assign(L1=series.L1.clip(lower=1e-17)),
            )
            siblings = list(pick(view, family=family).method.unique())
            line(
                each,
                series,
                "size",
                "L1",
                method,
                color=palette[family],
                marker="o",
                linestyle=DASHES[siblings.index(method) % 4],
            )
            hollow = series.loc[~series.fitted]
            each.plot(hollow["size"], hollow.L1, "o", color=palette[family], markerfacecolor="white")
            if series.fitted.any() and fit.status != "not judged" and not math.isnan(fit.theory):
                guides.setdefault(fit.theory, series.loc[series.fitted])
        for order, series in guides.items():
            reference_slope(each, series["size"].tolist(), series.L1.iloc[0], order)
        low, high = max(view.L1.min(), 1e-17), max(view.L1.max(), 1e-17)
        if high < 2 * low:
            each.set_ylim(low / _LEAST_SPAN**0.5, high * _LEAST_SPAN**0.5)
        label_axes(each, " or ".join(view.refined.unique()), f"{measure_of(view)} error", panel, log="xy")
        if len(sizes := sorted(set(view["size"]))) <= 5:
            each.set_xticks(sizes)
    return figure
