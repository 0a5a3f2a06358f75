"""Measured and predicted traffic: x–t diagrams, the fundamental diagram and time series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from ..content import groups
from ..diagram import draw_field
from ..style import DASHES, SHADES, grid_of_panels, label_axes, line, panels
from .words import model_name

# The prefix of each quantity's columns, its name, which is also that of its unit, and its colours: dark is congested.
_QUANTITIES = (("density", "density", "rocket_r"), ("velocity", "speed", "rocket"))
_MODEL, _SMOOTHING = "#0072b2", "#d55e00"


def fields(points: pd.DataFrame, run: Mapping[str, Any]) -> Figure:
    figure, axes = grid_of_panels(2, 3, 2.3, sharex=True, sharey=True)
    for row, (prefix, name, colours) in zip(axes, _QUANTITIES, strict=True):
        measured, predicted = (
            points.pivot(index="t", columns="x", values=f"{prefix}_{part}") for part in ("measured", "mean")
        )
        t, x, difference = measured.index, measured.columns, predicted - measured
        low, high = np.nanquantile([measured, predicted], [0.002, 0.998])
        reach = float(np.nanquantile(np.abs(difference), 0.995)) or 1.0
        look = {"cmap": sns.color_palette(colours, as_cmap=True), "vmin": low, "vmax": high}
        draw_field(row[0], t, x, measured, **look)
        shared = draw_field(row[1], t, x, predicted, **look)
        apart = draw_field(row[2], t, x, difference, cmap="RdBu_r", vmin=-reach, vmax=reach)
        for mesh, panel in ((shared, row[1]), (apart, row[2])):
            figure.colorbar(mesh, ax=panel, label=run[name], pad=0.02).outline.set_visible(False)  # type: ignore[attr-defined]
        for panel, title in zip(row, (f"measured {name}", f"predicted {name}", "predicted − measured"), strict=True):
            panel.set(title=title, facecolor="#b8bec2")
        row[0].set_ylabel(f"position x ({run['length']})")
    if run["direction"] < 0:
        axes[0, 0].invert_yaxis()
    for panel in axes[-1]:
        panel.set_xlabel(f"time t ({run['time']})")
    return figure


def series(points: pd.DataFrame, run: Mapping[str, Any]) -> Figure:
    places = groups(points, "x")
    figure, axes = grid_of_panels(2, len(places), 2.2, sharex=True, sharey="row")
    for row, (prefix, name, _) in zip(axes, _QUANTITIES, strict=True):
        for panel, (x, own) in zip(row, places, strict=True):
            panel.fill_between(own.t, own[f"{prefix}_q025"], own[f"{prefix}_q975"], color=_MODEL, alpha=0.2, lw=0)
            dots = {"marker": ".", "markersize": 4 if len(own) < 200 else 1.5, "linestyle": "none"}
            line(panel, own, "t", f"{prefix}_measured", "measured", color="#111111", **dots)
            line(panel, own, "t", f"{prefix}_interpolation", "interpolation", color=SHADES[3], lw=0.9)
            if f"{prefix}_smoothing" in own:
                line(panel, own, "t", f"{prefix}_smoothing", "adaptive smoothing", color=_SMOOTHING, lw=0.9)
            line(panel, own, "t", f"{prefix}_mean", "predicted, with its 95% band", color=_MODEL, lw=1.2)
            if prefix == "density":
                panel.set_title(f"x = {x:.5g} {run['length']}")
            else:
                panel.set_xlabel(f"time t ({run['time']})")
        row[0].set_ylabel(f"{name} ({run[name]})")
    return figure


def diagram(points: pd.DataFrame, curves: pd.DataFrame, run: Mapping[str, Any], to_flow: float) -> Figure:
    """`to_flow` turns density times speed into vehicles an hour."""
    figure, axes = panels(2, 2)
    density, speed = points.density_measured, points.velocity_measured
    models = groups(curves, "model", "equilibrium")
    for panel, is_flow in zip(axes, (True, False), strict=True):
        heights = speed * (to_flow * density if is_flow else 1)
        panel.scatter(density, heights, s=3, color="#777777", alpha=0.35, linewidths=0, rasterized=True)
        for index, (key, own) in enumerate(models):
            factor, colour = to_flow * own.density if is_flow else 1, (_MODEL, *SHADES[1:])[index % len(SHADES)]
            band = (factor * own.velocity_q025, factor * own.velocity_q975)
            panel.fill_between(own.density, *band, color=colour, alpha=0.15, lw=0)
            look = {"color": colour, "linestyle": DASHES[index % len(DASHES)]}
            line(panel, own.assign(height=factor * own.velocity), "density", "height", model_name(*key), **look)
        label_axes(panel, f"density ({run['density']})", "flow (veh/h)" if is_flow else f"speed ({run['speed']})")
        widest = max(density.max(), curves.density[curves.velocity > 0].max())
        panel.set(xlim=(0, 1.05 * widest), ylim=(0, None))
    return figure
