"""The figures of Herty and Iacomini's paper, and its statements one by one."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ...validation.road_averages import with_headers
from ..claims import CLOSURE, headline, summary, verdicts
from ..content import Plot, Section, Table, groups, pick
from ..style import DASHES, SHADES, Palette, grid_of_panels, label_axes, line, panels

_RISK = "P(μ < 0)"


def paper(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "The paper, claim by claim",
        "M. Herty and E. Iacomini, “Uncertainty Quantification in Hierarchical Vehicular Flow Models”. These are "
        "findings about its text, and none counts as a check of the solvers. The wording and the thresholds in "
        "brackets are ours. A verdict is on the exact solution, under the kinetic and the mixed closure. A statement "
        "holds only on the paper's grid if, under the mixed closure of the built-in cases, it is true of the paper's "
        "scheme and false of the exact solution. Under the arz closure, μ vanishes identically for h = ρ, so "
        "statements of zero risk hold trivially, and the figures leave that panel out. Densities outside [0, 1] count "
        "as the nearest admissible one.",
    )
    claims = findings.table("claims")
    if claims.empty:
        return section
    judged, plots = verdicts(claims), list(_plots(findings))
    section.headline, section.summary, section.is_answer = headline(claims), summary(judged), True
    section.items = [*plots[:1], Table("The verdict on each statement", judged)]
    section.shown = len(section.items)
    if len(on_grid := findings.table("paper_grid")):
        title = f"The statements on waves, on the paper's grid and exactly, {CLOSURE} closure"
        section.items.append(Table(title, pick(on_grid, closure=CLOSURE).drop(columns="closure")))
    if len(risks := findings.table("paper_risk")):
        section.items.append(Table(f"The risk at t = 1 by scheme and grid, {CLOSURE} closure", with_headers(risks)))
    for topic, own in groups(claims, "topic"):
        outcomes = own.assign(
            column=own.closure + ", " + own.reading,
            verdict=own.holds.map({True: "holds", False: "does not hold"}),
        )
        table = outcomes.pivot_table("verdict", "claim", "column", aggfunc="first", sort=False).reset_index()
        section.items.append(Table(f"Statements on {topic}, under each reading", table))
    section.items += [Table("What was measured for each statement", claims, folded=True), *plots[1:]]
    return section


def _plots(findings: Findings) -> Iterator[Plot]:
    if len(waves := findings.table("paper_waves")):
        for case, own in reversed(groups(waves, "case")):
            on_grid, exact = (pick(own, solution=name, t=1.0) for name in ("K = 64", "exact"))
            totals = [np.trapezoid(each[f"risk_{CLOSURE}"], each.x) for each in (on_grid, exact)]
            takeaway = (
                f"Summed along the road at t = 1, the risk ({CLOSURE} closure) is {totals[0]:.2g} with the paper's "
                f"scheme, and {totals[1]:.2g} for the exact solution."
            )
            title = f"The {case}: the paper's scheme at K = 64, and the exact solution"
            yield Plot(f"paper-{case}", title, takeaway, partial(_draw_wave, own))
        fans = pick(waves, case="rarefaction")
        fans = fans.loc[fans.solution.str.startswith("K = ")]
        peaks = [
            f"{pick(own, t=1.0)[f'risk_{CLOSURE}'].max():.2f} for {name}" for name, own in groups(fans, "solution")
        ]
        takeaway = f"The highest risk at t = 1 is {', '.join(peaks)}."
        title = f"The rarefaction's risk for four K, {CLOSURE} closure"
        yield Plot("paper-rarefaction-k", title, takeaway, partial(_draw_orders, fans))
    if len(by_mean := findings.table("steady_by_mean")):
        yield from _steady_plots(by_mean, findings.table("steady_by_sigma"))


def _steady_plots(by_mean: pd.DataFrame, by_sigma: pd.DataFrame) -> Iterator[Plot]:
    def ends(rows: pd.DataFrame, key: str, text: str) -> str:
        chosen = pick(rows, closure="kinetic", reading=rows.reading.iloc[-1])
        return " and ".join(f"{own.risk.iloc[-1]:.2f} with {text.format(value)}" for value, own in groups(chosen, key))

    where = "Under the kinetic closure, with σ as the standard deviation,"
    linear, many = pick(by_mean, gamma=1.0), pick(by_mean, velocities=10)
    yield Plot(
        "paper-steady-velocities",
        "Risk against ρ₀ for 3 and 10 velocities, σ = 0.1",
        f"{where} the risk at ρ₀ = 0.9 is {ends(linear, 'velocities', '{} velocities')}.",
        partial(_draw_steady, linear, "mean", "ρ₀", "velocities", "{} velocities".format),
    )
    for mean, own in groups(by_sigma, "mean"):
        yield Plot(
            f"paper-steady-sigma-{10 * mean:02.0f}",
            f"Risk against σ at ρ₀ = {mean:g}",
            f"{where} the risk at σ = 0.2 is {ends(own, 'velocities', '{} velocities')}.",
            partial(_draw_steady, own, "sigma", "σ", "velocities", "{} velocities".format),
        )
    kinetic = pick(many, closure="kinetic").pivot(index=["reading", "mean"], columns="gamma", values="risk")
    yield Plot(
        "paper-steady-hesitation",
        "Risk against ρ₀ for h = ρ and h = ρ³, 10 velocities",
        f"Under the kinetic closure the two differ by at most {(kinetic[1.0] - kinetic[3.0]).abs().max():.2f}.",
        partial(_draw_steady, many, "mean", "ρ₀", "gamma", lambda gamma: "h = ρ" if gamma == 1 else "h = ρ³"),
    )


def _draw_steady(rows: pd.DataFrame, x: str, text: str, key: str, name: Callable[[float], str]) -> Figure:
    views = [(closure, view) for closure, view in groups(rows, "closure") if view.risk.any()]
    figure, axes = panels(len(views), share_y=True)
    for each, (closure, view) in zip(axes, views, strict=True):
        for shade, (value, curves) in zip(SHADES, groups(view, key), strict=False):
            for dash, (reading, own) in zip(DASHES, groups(curves, "reading"), strict=False):
                line(each, own, x, "risk", f"{name(value)}, {reading}", color=shade, linestyle=dash)
        label_axes(each, text, _RISK, f"{closure} closure")
    return figure


def _draw_orders(fans: pd.DataFrame) -> Figure:
    views = groups(fans, "solution")
    figure, axes = panels(len(views), columns=2, share_y=True)
    for each, (name, view) in zip(axes, views, strict=True):
        for shade, (t, own) in zip(SHADES, groups(view, "t"), strict=False):
            line(each, own, "x", f"risk_{CLOSURE}", f"t = {t:g}", color=shade)
        label_axes(each, "x", _RISK, name)
    return figure


def _draw_wave(rows: pd.DataFrame) -> Figure:
    figure, axes = grid_of_panels(2, 3, 2.3, sharex=True, sharey="col")
    for row, (solution, name) in zip(axes, (("K = 64", "the paper's scheme"), ("exact", "exact")), strict=True):
        own = pick(rows, solution=solution)
        for each, closure in zip(row, (CLOSURE, "kinetic"), strict=False):
            for shade, dash, (t, now) in zip(SHADES, (":", "--", "-"), groups(own, "t"), strict=False):
                line(each, now, "x", f"risk_{closure}", f"t = {t:g}", color=shade, linestyle=dash)
            label_axes(each, "x", _RISK, f"{name}: {closure} closure")
        last = pick(own, t=1.0)
        row[2].fill_between(last.x, last.density_q025, last.density_q975, color=SHADES[2], alpha=0.35, linewidth=0)
        line(row[2], last, "x", "density_mean", color=SHADES[2])
        label_axes(row[2], "x", "density", "mean and 95% band, t = 1")
    return figure
