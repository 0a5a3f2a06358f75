"""Follow-the-leader, BGK, ARZ, LWR and μ: the links between the models."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ...validation.road_averages import measure_of
from ..content import Plot, Section, Table, groups, listed
from ..style import DASHES, SHADES, Palette, label_axes, line, panels, reference_slope


def hierarchy(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "The model hierarchy",
        "Traffic can be described car by car (follow-the-leader), by the distribution of speeds (BGK), or by density "
        "and mean speed (ARZ, and LWR for drivers who adapt at once). Each link between them is measured. ARZ assumes "
        "one speed at each point. BGK keeps that closure on smooth data, but where faster drivers are behind a jump "
        "they overtake, which ARZ forbids.",
        list(_plots(findings)),
    )
    checks = [check for check in findings.checks if check.name.startswith("hierarchy/")]
    if checks:
        section.items.append(Table("Checks of the hierarchy", pd.DataFrame(checks), folded=True))
    return section


def _plots(findings: Findings) -> Iterator[Plot]:
    if len(cars := findings.table("cars_to_arz")):
        orders = ", ".join(f"{own.order.iloc[0]:.2f} on {case}" for case, own in groups(cars, "case"))
        takeaway = (
            "The Lagrangian scheme moves platoons of cars, each at a speed set by its gap to the one ahead. "
            f"As they shrink it approaches ARZ, solved without it, at order {orders}."
        )
        yield Plot("cars-to-arz", "Follow-the-leader approaches ARZ", takeaway, partial(_draw_cars, cars))
    if len(gaps := findings.table("bgk_to_arz")):
        factors = [f"{own.distance.iloc[0] / own.distance.iloc[-1]:.2g} ({name})" for name, own in groups(gaps, "data")]
        takeaway = f"From {gaps.cells.min()} to {gaps.cells.max()} cells the distance falls by a factor of "
        takeaway += f"{'; '.join(factors)}."
        yield Plot("bgk-to-arz", "BGK approaches ARZ", takeaway, partial(_draw_closure, gaps))
    if len(exact := findings.table("bgk_arz_gap")):
        sizes = [f"{own.density_mean.iloc[0]:.2g} on {case}" for case, own in groups(exact, "case")]
        yield Plot(
            "bgk-arz-gap",
            "The exact gap between BGK and ARZ",
            f"Faster drivers overtake in BGK. The {measure_of(exact)} gap in the mean density is {listed(sizes)}.",
            partial(_draw_gap, findings.table("bgk_arz_gap_profiles")),
        )
    if len(limit := findings.table("to_lwr")):
        ends = [
            f"{own.distance.iloc[0]:.2g} to {own.distance.iloc[-1]:.2g} for {name.upper()}"
            for name, own in groups(limit, "model")
        ]
        takeaway = f"From ε = {limit.epsilon.max():g} to {limit.epsilon.min():g} the distance goes from "
        takeaway += f"{' and from '.join(ends)}."
        yield Plot("to-lwr", "BGK and ARZ approach LWR", takeaway, partial(_draw_limit, limit))
    if len(points := findings.table("dispersion")):
        gap = (points.linearised - points.formula).abs().max()
        takeaway = f"The linearised solver gives μ to within {gap:.2g} at {len(points)} densities."
        yield Plot(
            "dispersion",
            "μ and the dispersion relation",
            takeaway,
            partial(_draw_dispersion, findings.table("mu"), points),
        )
    if len(waves := findings.table("small_wave")):
        rates = [
            f"{own.rate.iloc[0]:.3g} at ρ = {rho:g}, where −εμk² = {own.predicted_rate.iloc[0]:.3g}"
            for rho, own in groups(waves, "density")
        ]
        yield Plot(
            "small-wave",
            "A small wave in a nonlinear BGK run",
            f"The growth rate is {', and '.join(rates)}.",
            partial(_draw_waves, waves),
        )
    if len(ring := findings.table("stop_and_go")):
        spans = {key: np.ptp(own.density.to_numpy()) for key, own in groups(ring, "model", "t")}
        growth = [
            f"from {spans[name, 0]:.2g} to {spans[name, ring.t.max()]:.2g} under {name.upper()}"
            for name in ring.model.unique()
        ]
        yield Plot(
            "stop-and-go",
            "Stop-and-go waves",
            f"The range of densities goes {' and '.join(growth)}, with a peak of {ring.density.max():.2f}.",
            partial(_draw_ring, ring),
        )


def _draw_cars(cars: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    for shade, (case, own) in zip(SHADES, groups(cars, "case"), strict=False):
        line(axes, own, "platoons", "distance", case, color=shade, marker="o")
    coarsest = cars.distance.loc[cars.platoons == cars.platoons.min()]
    reference_slope(axes, cars.platoons.tolist(), 3 * coarsest.max(), 1)
    reference_slope(axes, cars.platoons.tolist(), coarsest.min(), 2)
    label_axes(axes, "platoons on the road", f"{measure_of(cars)} distance", log="xy")
    return figure


def _draw_closure(gaps: pd.DataFrame) -> Figure:
    figure, axes = panels(2)
    for each, column, text in zip(
        axes,
        ("distance", "closure_residual"),
        (f"{measure_of(gaps)} distance", "closure residual"),
        strict=True,
    ):
        for shade, (name, own) in zip(SHADES, groups(gaps, "data"), strict=False):
            line(each, own, "cells", column, name, color=shade, marker="o")
        reference_slope(each, gaps.cells.tolist(), gaps[column].iloc[0], 1)
        label_axes(each, "cells, with the nodes in w in proportion", text, log="xy")
    return figure


def _draw_gap(profiles: pd.DataFrame) -> Figure:
    views = groups(profiles, "case")
    figure, axes = panels(len(views), share_y=True)
    for each, (case, own) in zip(axes, views, strict=True):
        line(each, own, "x", "density_mean", "mean", color=SHADES[0])
        line(each, own, "x", "density_std", "standard deviation", color=SHADES[1], linestyle=DASHES[1])
        label_axes(each, "x", "BGK's density less ARZ's", case)
    return figure


def _draw_limit(limit: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    for shade, dash, (name, own) in zip(SHADES, DASHES, groups(limit, "model"), strict=False):
        line(axes, own, "epsilon", "distance", name.upper(), color=shade, marker="o", linestyle=dash)
    label_axes(axes, "ε", f"{measure_of(limit)} distance", log="xy")
    return figure


def _draw_dispersion(curve: pd.DataFrame, points: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    line(axes, curve.loc[curve.density <= 0.5], "density", "mu", color=SHADES[0])
    line(axes, curve.loc[curve.density > 0.5], "density", "mu", "formula, kinetic closure", color=SHADES[0])
    line(
        axes,
        points,
        "density",
        "linearised",
        "slow eigenvalue of the solver",
        color=SHADES[1],
        marker="o",
        linestyle="",
        markersize=7,
    )
    axes.set_ylim(1.3 * points.formula.min(), 0.5)
    label_axes(axes, "ρ", "μ")
    return figure


def _draw_waves(waves: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    for shade, (rho, own) in zip(SHADES, groups(waves, "density"), strict=False):
        line(
            axes,
            own,
            "t",
            "amplitude",
            f"ρ = {rho:g}, μ = {own.mu.iloc[0]:.2g}",
            color=shade,
            marker="o",
            linestyle="",
        )
        line(
            axes,
            own.assign(theory=np.exp(own.predicted_rate * own.t)),
            "t",
            "theory",
            "exp(−εμk²t)",
            color="#888888",
            linestyle=":",
        )
    label_axes(axes, "t", "relative amplitude")
    return figure


def _draw_ring(ring: pd.DataFrame) -> Figure:
    views = groups(ring, "model")
    figure, axes = panels(len(views), share_y=True)
    for each, (model, view) in zip(axes, views, strict=True):
        for shade, (t, own) in zip(SHADES, groups(view, "t"), strict=False):
            line(each, own, "x", "density", f"t = {t:g}", color=shade)
        label_axes(each, "x", "density", model.upper())
    return figure
