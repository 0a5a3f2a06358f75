"""Figures of the methods' answers along the road, and of their errors. Each grid has its own column."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..methods.quantities import GROUPS, QUANTITIES
from ..validation.road_averages import measure_of
from .content import groups, pick
from .style import DASHES, MARKERS, Palette, grid_of_panels, label_axes, line, panels, plain, remark

REFERENCES = ("exact", "finer run")
_BAND = list(GROUPS["band"])
# Errors are drawn down to this share of the largest, so that round-off does not fill the panel.
_ERROR_RANGE = 1e-5
_FLAT = 1e-9


class View(NamedTuple):
    columns: list[str]
    text: str
    unit: str = ""


_TITLES = {"band": "95% band", "risk": "risk, P(μ < 0)"}
# A panel for each column, but the two ends of the band share one.
_VIEWS = [
    View(_BAND if name in _BAND else [name], _TITLES.get(row.group, row.label), row.scale)
    for name, row in QUANTITIES.items()
    if name not in _BAND[1:]
]
_VIEWS.sort(key=lambda view: view.unit == "speed")


def is_flat(profiles: pd.DataFrame) -> bool:
    columns = [each for view in _VIEWS for each in view.columns if each in profiles]
    curves = (own[columns].to_numpy(float) for _, own in groups(profiles, "grid", "method"))
    return not any((np.ptp(each, axis=0) > _FLAT).any() for each in curves)


def _layout(profiles: pd.DataFrame, units: Mapping[str, str]) -> tuple[Figure, list[tuple[Axes, View, pd.DataFrame]]]:
    """Three panels to a row for one grid. For several, a row for each quantity, on one scale."""
    own = profiles.loc[~profiles.method.isin(REFERENCES)].dropna(axis=1, how="all")
    views = [view for view in _VIEWS if any(column in own for column in view.columns)]
    if "density_std" in own and not profiles.filter(like="_std").gt(_FLAT).any(axis=None):  # nothing is random
        views = [view for view in views if QUANTITIES[view.columns[0]].statistic in ("mean", "probability")] or views
    grids, when = groups(profiles, "grid"), f"t = {profiles.t.iloc[0]:g} {units['time'].strip(' ()')}".strip()
    if len(grids) == 1:
        figure, axes = panels(len(views))
        axes[0].set_title(plain(f"{grids[0][0]}, {when}"))
        return figure, [(each, view, profiles) for each, view in zip(axes, views, strict=True)]
    views = views[:5]
    figure, rows = grid_of_panels(len(views), len(grids), 1.45, sharex=True, sharey="row")
    for each, (grid, _) in zip(rows[0], grids, strict=True):
        each.set_title(plain(f"{grid}, {when}"))
    cells = zip(rows, views, strict=True)
    return figure, [(each, view, part) for row, view in cells for each, (_, part) in zip(row, grids, strict=True)]


def _label(axes: Axes, view: View, units: Mapping[str, str], is_error: bool) -> None:
    text = ("error in\n" if is_error else "") + view.text + units.get(view.unit, "").replace(" ", "\n", 1)
    label_axes(axes, f"x{units['length']}", text, axes.get_title(), log="y" * is_error)
    if len(axes.get_shared_x_axes().get_siblings(axes)) > 1:
        axes.label_outer()


def _methods(profiles: pd.DataFrame, palette: Palette) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    for index, (method, own) in enumerate(groups(profiles.loc[~profiles.method.isin(REFERENCES)], "method")):
        yield method, own, {"color": palette[method], "linestyle": DASHES[index % 4], "linewidth": 1.6}


def draw_profiles(profiles: pd.DataFrame, palette: Palette, units: Mapping[str, str]) -> Figure:
    figure, cells = _layout(profiles, units)
    for axes, view, part in cells:
        columns = [column for column in view.columns if column in part]
        for name, reference in groups(part.loc[part.method.isin(REFERENCES)], "method"):
            if len(columns) == 2:
                axes.fill_between(reference.x, *reference[columns].to_numpy().T, color="#ececec")
            for column in columns:
                line(
                    axes,
                    reference,
                    "x",
                    column,
                    "reference" if name != "exact" else name,
                    color=palette[name],
                    linewidth=0.9,
                    zorder=3,
                )
        for method, own, look in _methods(part, palette):
            for column in columns:
                line(axes, own, "x", column, method, **look)
        _label(axes, view, units, is_error=False)
    for axes, _, _ in cells:
        low, high = axes.get_ylim()
        if high - low < 0.02:  # or else round-off fills the panel of a constant
            axes.set_ylim((low + high) / 2 - 0.01, (low + high) / 2 + 0.01)
    return figure


def draw_side_by_side(profiles: pd.DataFrame, palette: Palette, units: Mapping[str, str]) -> Figure:
    """A low row of the mean, the standard deviation and the risk, with colours for methods and dashes for grids."""
    views = [view for view in _VIEWS if view.unit != "speed" and view.columns != _BAND and view.columns[0] in profiles]
    figure, (row,) = grid_of_panels(1, len(views), 1.55)
    is_reference = profiles.method.isin(REFERENCES)
    grids, methods = (list(profiles[name].loc[~is_reference].unique()) for name in ("grid", "method"))
    for axes, view in zip(row, views, strict=True):
        for (grid, method), own in groups(profiles.loc[~is_reference], "grid", "method"):
            # Methods often coincide, so each is thinner than the one under it.
            width = 1.2 + 2.2 * (1 - (methods.index(method) + 1) / len(methods))
            look = {"color": palette[method], "linewidth": width, "dashes": _dashes(grids.index(grid), width)}
            line(axes, own, "x", view.columns[0], **look)
        for (_, name), own in groups(profiles.loc[is_reference], "grid", "method")[-1:]:
            line(axes, own, "x", view.columns[0], name, color=palette[name], linewidth=0.7)
        label_axes(axes, f"x{units['length']}", "", view.text + units.get(view.unit, ""))
    for method in methods:
        row[0].plot([], [], color=palette[method], linewidth=2.5, gid=plain(method))
    for index, grid in enumerate(grids):
        row[0].plot([], [], color="#777777", linewidth=1.5, dashes=_dashes(index, 1.5), gid=plain(grid))
    return figure


def _dashes(grid: int, width: float) -> list[float]:
    """matplotlib scales dashes with the width, and lines that lie on each other need the same ones."""
    return [points / width for points in ((4, 2.5), (), (1.5, 2))[grid]]


def draw_errors(profiles: pd.DataFrame, palette: Palette, units: Mapping[str, str]) -> Figure:
    """For the band, the larger error of its two ends."""
    figure, cells = _layout(profiles, units)
    largest = dict.fromkeys((view.text for view in _VIEWS), 1e-10)
    for axes, view, part in cells:
        reference = part.loc[part.method.isin(REFERENCES)].drop_duplicates("x")
        columns = [column for column in view.columns if column in part]
        for method, own, look in _methods(part, palette) if len(reference) else ():
            gaps = [np.abs(own[each] - np.interp(own.x, reference.x, reference[each])) for each in columns]
            error = np.fmax.reduce(gaps)
            largest[view.text] = np.fmax.reduce(error, initial=largest[view.text])
            line(axes, own.assign(error=np.maximum(error, 1e-17)), "x", "error", method, **look | {"linewidth": 1.3})
    for axes, view, _ in cells:
        axes.set_ylim(least := _ERROR_RANGE * largest[view.text], 2 * largest[view.text])
        if axes.lines and not any((np.asarray(each.get_ydata()) > least).any() for each in axes.lines):
            remark(axes, f"below {least:.0e} everywhere")
        _label(axes, view, units, is_error=True)
    return figure


def draw_steady(profiles: pd.DataFrame, errors: pd.DataFrame, palette: Palette, units: Mapping[str, str]) -> Figure:
    """One point of the road: the spread of the density, the risk under each closure, and each method's errors."""
    points = profiles.drop_duplicates(["grid", "method"])
    if points.grid.nunique() > 1:
        points, errors = (each.assign(method=each.method + ", " + each.grid) for each in (points, errors))
    figure, (spread, risk, error) = panels(3)
    closures = [each for each in points if each.startswith("p_unstable_")] or [
        each for each in points if each == "p_unstable"
    ]
    if "p_unstable" in points and (own_closure := f"p_unstable_{points.closure.iloc[0]}") in points:
        points = points.assign(**{own_closure: points.p_unstable})  # a reference has only this one
    quantities = list(errors.quantity.unique())
    for index, point in enumerate(points.to_dict("records")):
        method, offset = point["method"], 0.6 * ((index + 0.5) / len(points) - 0.5)
        look = {"color": palette[method], "marker": MARKERS[index % len(MARKERS)], "linestyle": "", "markersize": 5}
        spread.plot([point.get(end, np.nan) for end in _BAND], [index] * 2, color=palette[method], marker="|")
        mean, deviation = (point.get(column, np.nan) for column in ("density_mean", "density_std"))
        spread.plot([mean - deviation, mean + deviation], [index] * 2, color=palette[method], linewidth=6, alpha=0.35)
        spread.plot([mean], [index], gid=plain(method), **look)
        risk.plot([point[each] for each in closures], np.arange(len(closures)) + offset, **look)
        own = pick(errors, method=method)
        error.plot(own.L1.clip(lower=1e-16), [quantities.index(each) + offset for each in own.quantity], **look)
    label_axes(spread, f"density{units['density']}", "", "mean, ± std and 95% band")
    label_axes(risk, "P(μ < 0)", "", "risk under each closure")
    label_axes(error, f"{measure_of(errors)} error, at least 1e-16", "", "error of each column", log="x")
    names = [each.removeprefix("p_unstable").strip("_") or str(points.closure.iloc[0]) for each in closures]
    rows = ([""] * len(points), names, [QUANTITIES[each].label for each in quantities])
    for axes, ticks in zip((spread, risk, error), rows, strict=True):
        axes.set_yticks(range(len(ticks)), ticks)
        axes.set_ylim(len(ticks) - 0.4, -0.6)
    risk.set_xlim(-0.05, 1.05)
    return figure
