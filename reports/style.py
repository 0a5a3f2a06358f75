"""One look for every figure, and one colour for each method."""

import io
import warnings
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .content import Plot

_METHOD_COLOURS = {
    "exact": "#111111",
    "finer run": "#111111",
    "galerkin haar": "#0072b2",
    "galerkin haar local": "#56b4e9",
    "galerkin multiwavelet": "#7b3fa0",
    "galerkin multiwavelet local": "#c9a0e0",
    "galerkin legendre": "#8c564b",
    "monte-carlo": "#d55e00",
    "qmc": "#e6a800",
    "mlmc": "#e0529c",
    "collocation": "#009e73",
    "collocation sparse": "#8fb800",
}
_SPARE_COLOURS = ("#b2182b", "#17becf", "#6b6b00", "#ff9896", "#393b79", "#7f7f7f", "#00441b", "#fdae6b")
# For times, closures and the like: no method has these.
SHADES = ("#2f4b5c", "#c0392b", "#7fa6b8", "#b59b6b", "#5a8f5a", "#999999")
DASHES = ("-", "--", ":", "-.")

Palette = dict[str, str]


def method_palette(names: Iterable[str]) -> Palette:
    spare = cycle(_SPARE_COLOURS)
    return _METHOD_COLOURS | {name: next(spare) for name in dict.fromkeys(names) if name not in _METHOD_COLOURS}


def plain(text: Any) -> str:
    """matplotlib reads text between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def panels(count: int, columns: int = 3, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=({1: 6.0, 2: 9.0}.get(columns, 10.5), 0.5 + 2.9 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).ravel())
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def line(axes: Axes, data: pd.DataFrame, x: str, y: str, label: Any = None, **look: Any) -> None:
    before = len(axes.lines)
    sns.lineplot(
        x=data[x].to_numpy(float),
        y=data[y].to_numpy(float),
        ax=axes,
        estimator=None,
        errorbar=None,
        sort=False,
        **look,
    )
    if label is not None and len(axes.lines) > before:
        axes.lines[-1].set_gid(plain(label))  # as a label, a name that starts with _ would be dropped


def label_axes(axes: Axes, x: str, y: str, title: Any = "", log: str = "") -> None:
    axes.set(xlabel=x, ylabel=y, title=plain(title))
    for name in log:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        # Minor ticks take most of the drawing time, and are needed only on a short axis.
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7))
        axis.set_major_formatter(_tick_text)
        axis.set_minor_locator(LogLocator(subs=()))
        axis.set_minor_formatter(NullFormatter())


def _tick_text(value: float, position: int) -> str:
    if 0.001 <= value < 1e4:
        return f"{value:g}"
    digits, exponent = f"{value:.3e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"


def reference_slope(axes: Axes, x: Sequence[float], height: float, order: float) -> None:
    """A guide of slope −order that starts a little below `height`."""
    ends = np.array([min(x), max(x)], dtype=float)
    heights = 0.5 * height * (ends / ends[0]) ** -order
    axes.plot(ends, heights, color="#888888", linestyle=":", linewidth=1)
    axes.annotate(
        f"order {order:.3g}",
        (ends[1], heights[1]),
        xytext=(-2, -9),
        textcoords="offset points",
        ha="right",
        fontsize=8,
        color="#666666",
    )


def render(plot: Plot) -> tuple[bytes, bytes]:
    """The figure as PNG and PDF, with one legend for all its panels."""
    look: Any = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper", font_scale=1.1)}
    look |= {"font.family": "DejaVu Sans", "grid.color": "#e6e6e6", "text.usetex": False, "pdf.fonttype": 42}
    with mpl.rc_context(look), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Data has no positive values")
        figure = plot.draw()
        handles = {each.get_gid(): each for axes in figure.axes for each in axes.lines if each.get_gid()}
        if handles:
            longest = max(len(str(name)) for name in handles)
            columns = min(len(handles), max(int(figure.get_figwidth() * 14 / (longest + 7)), 1))
            figure.set_figheight(figure.get_figheight() + 0.2 * (-(-len(handles) // columns) - 1))
            figure.legend(
                list(handles.values()),
                list(map(str, handles)),
                loc="outside lower center",
                ncols=columns,
                frameon=False,
            )
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=130)
        figure.set_layout_engine("none")  # the layout is done, and costs as much as the drawing
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
