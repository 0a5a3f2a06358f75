"""The figures of Herty and Iacomini's paper, and its statements one by one."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ..content import Plot, Section, Table, groups, pick
from ..style import DASHES, SHADES, Palette, label_axes, line, panels

_CLOSURE = "mixed"  # that of the built-in paper cases
_RISK = "P(μ < 0)"


def paper(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "The paper, claim by claim",
        "M. Herty and E. Iacomini, “Uncertainty Quantification in Hierarchical Vehicular Flow Models”. These are "
        "findings about its text, and none counts as a check of the solvers. Thresholds in brackets are our reading "
        "of its words. Under the arz closure, μ vanishes identically for h = ρ, so statements of zero risk hold "
        "trivially. Densities outside [0, 1] count as the nearest admissible one.",
    )
    claims = findings.table("claims")
    for topic, own in groups(claims, "topic"):
        verdicts = own.assign(
            column=own.closure + ", " + own.reading,
            verdict=own.holds.map({True: "holds", False: "does not hold"}),
        )
        table = verdicts.pivot_table("verdict", "claim", "column", aggfunc="first", sort=False).reset_index()
        section.items.append(Table(f"Statements on {topic}", table))
    if len(claims):
        section.items += [
            Table("What was measured for each statement", claims, folded=True),
            *_plots(findings),
        ]
        section.headline = _best_reading(claims)
    return section


def _best_reading(claims: pd.DataFrame) -> str:
    steady, waves = pick(claims, topic="steady state"), pick(claims, topic="waves")
    on_waves = waves.loc[waves.reading != "exact solution"]
    counts = {
        (closure, reading): own.holds.sum() + pick(on_waves, closure=closure).holds.sum()
        for (closure, reading), own in groups(steady, "closure", "reading")
    }
    if not counts:
        return ""
    best = " or ".join(f"the {key[0]} closure where {key[1]}" for key in counts if counts[key] == max(counts.values()))
    return (
        f"At most {max(counts.values())} of the paper's {claims.claim.nunique()} statements hold at once: under {best}."
    )


def _plots(findings: Findings) -> Iterator[Plot]:
    if len(by_mean := findings.table("steady_by_mean")):
        yield from _steady_plots(by_mean, findings.table("steady_by_sigma"))
    if len(waves := findings.table("paper_waves")):
        fans = pick(waves, case="rarefaction")
        fans = fans.loc[fans.solution != "exact"]
        peaks = [
            f"{pick(own, t=1.0)[f'risk_{_CLOSURE}'].max():.2f} for {name}" for name, own in groups(fans, "solution")
        ]
        takeaway = f"The highest risk at t = 1 is {', '.join(peaks)}."
        yield Plot(
            "paper-rarefaction-k",
            f"The rarefaction's risk for four K, {_CLOSURE} closure",
            takeaway,
            partial(_draw_orders, fans),
        )
        for case, own in groups(waves, "case"):
            risk = pick(own, solution="K = 64").groupby("t")[f"risk_{_CLOSURE}"].agg(["max"]).to_numpy()[:, 0]
            takeaway = (
                f"The highest risk ({_CLOSURE} closure) goes from {risk[0]:.2f} at t = 0 to {risk[-1]:.2f} at t = 1."
            )
            yield Plot(
                f"paper-{case}",
                f"The {case} at K = 64, with its 95% band",
                takeaway,
                partial(_draw_wave, own),
            )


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
    views = groups(rows, "closure")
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
            line(each, own, "x", f"risk_{_CLOSURE}", f"t = {t:g}", color=shade)
        label_axes(each, "x", _RISK, name)
    return figure


def _draw_wave(rows: pd.DataFrame) -> Figure:
    figure, axes = panels(3)
    galerkin = pick(rows, solution="K = 64")
    for each, closure in zip(axes, (_CLOSURE, "kinetic"), strict=False):
        for shade, (t, own) in zip(SHADES, groups(galerkin, "t"), strict=False):
            line(each, own, "x", f"risk_{closure}", f"t = {t:g}", color=shade)
        label_axes(each, "x", _RISK, f"{closure} closure")
    last = pick(galerkin, t=1.0)
    axes[2].fill_between(last.x, last.density_q025, last.density_q975, color=SHADES[2], alpha=0.35, linewidth=0)
    line(axes[2], last, "x", "density_mean", color=SHADES[2])
    line(
        axes[2],
        pick(rows, solution="exact", t=1.0),
        "x",
        "density_mean",
        "exact mean",
        color="#111111",
        linewidth=0.9,
    )
    label_axes(axes[2], "x", "density", "mean and 95% band, t = 1")
    return figure
