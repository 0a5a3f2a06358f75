"""Many cases in one figure: a row for each, a panel for each quantity, and a dot for each method."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .content import groups
from .style import MARKERS, Palette, grid_of_panels, label_axes, plain


def dot_panels(
    frame: pd.DataFrame, x: str, text: str, palette: Palette
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """`frame` has the columns case, row, panel and method. Each panel comes back with its rows, at the heights y."""
    rows = [row for _, own in groups(frame, "case") for row in own.row.unique()]
    methods = list(frame.method.unique())
    frame = frame.assign(y=frame.row.map(rows.index))
    views = groups(frame, "panel")
    figure, (axes,) = grid_of_panels(1, len(views), 0.6 + 0.26 * len(rows), sharex=True, sharey=True)
    figure.set_figwidth(10.5)
    for each, (_, view) in zip(axes, views, strict=True):
        for method, own in groups(_staggered(view), "method"):
            look = {"color": palette[method], "marker": MARKERS[methods.index(method) % len(MARKERS)]}
            each.plot(own[x], own.y, linestyle="", markersize=4, gid=plain(method), **look)
    axes[0].set_yticks(range(len(rows)), map(plain, rows))
    axes[0].set_ylim(len(rows) - 0.5, -0.5)
    for each, (panel, _) in zip(axes, views, strict=True):
        label_axes(each, text, "", panel, log="x")
    return figure, [(each, view) for each, (_, view) in zip(axes, views, strict=True)]


def _staggered(view: pd.DataFrame) -> pd.DataFrame:
    """Methods that share a row get their own heights in it, or else the last would hide the rest."""
    place = view.groupby("row").method.transform(lambda names: pd.factorize(names)[0]).astype(float)
    count = view.groupby("row").method.transform("nunique")
    return view.assign(y=view.y + 0.7 * ((place + 0.5) / count - 0.5))
