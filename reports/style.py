"""One look for every figure, and one colour for each method."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .content import Plot
from .names import without_scheme

_METHOD_COLOURS = {
    "exact": "#111111",
    "finer run": "#111111",
    "galerkin haar": "#0072b2",
    "galerkin haar local": "#56b4e9",
    "galerkin multiwavelet": "#7b3fa0",
    "galerkin multiwavelet local": "#c9a0e0",
    "galerkin legendre": "#8c564b",
    "galerkin polynomial": "#111111",
    "monte-carlo": "#d55e00",
    "qmc": "#e6a800",
    "mlmc": "#e0529c",
    "mfmc": "#b2182b",
    "mfmc sobol": "#17becf",
    "collocation": "#009e73",
    "collocation sparse": "#8fb800",
}
_SPARE_COLOURS = ("#6b6b00", "#ff9896", "#393b79", "#7f7f7f", "#00441b", "#fdae6b")
# For times, closures and the like: no method has these.
SHADES = ("#2f4b5c", "#c0392b", "#7fa6b8", "#b59b6b", "#5a8f5a", "#999999")
MARKERS = "osD^vP*X"
DASHES = ("-", "--", ":", "-.")

DOTS_PER_INCH = 130
_WIDTHS = {1: 6.0, 2: 9.0}  # inches, by the number of columns
_GUIDE_DASHES = ((1, 2), (5, 2), (6, 2, 1, 2), (10, 3), (6, 2, 1, 2, 1, 2), (2, 5))
_GUIDE = "slope of order "


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """IPython shows a plain Figure only once pyplot has been used."""
        with house_style():
            self.savefig(png := io.BytesIO(), format="png", dpi=DOTS_PER_INCH)
        return png.getvalue()


class Palette(dict[str, str]):
    """Colours by method. "qmc, muscl" has the colour of "qmc"."""

    def __missing__(self, name: str) -> str:
        return self[name.rpartition(", ")[0]] if ", " in name else "#555555"


def method_palette(names: Iterable[str]) -> Palette:
    palette, spare = Palette(_METHOD_COLOURS), cycle(_SPARE_COLOURS)
    for name in dict.fromkeys(map(without_scheme, names)):
        palette[name] = palette.get(name) or next(spare)
    return palette


def plain(text: Any) -> str:
    """matplotlib reads text between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def panels(count: int, columns: int = 3, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = _Picture(figsize=(_WIDTHS.get(columns, 10.5), 0.5 + 2.9 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).ravel())
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def grid_of_panels(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, Any]:
    """A full array of axes, each `height` inches high. `sharing` is matplotlib's `sharex` and `sharey`."""
    figure = _Picture(figsize=(_WIDTHS.get(columns, 10.5), 0.7 + height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def line(axes: Axes, data: pd.DataFrame, x: str, y: str, label: Any = None, **look: Any) -> None:
    """Missing values are gaps, and a line that has no others stays out of the legend."""
    heights = data[y].to_numpy(float)
    if not np.isnan(heights).all():
        # As a label, a name that starts with _ would be dropped.
        axes.plot(data[x].to_numpy(float), heights, gid=None if label is None else plain(label), **look)


def remark(axes: Axes, text: str) -> None:
    """Why a panel is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="#56626a")


def label_axes(axes: Axes, x: str, y: str, title: Any = "", log: str = "") -> None:
    axes.set(xlabel=x, ylabel=y, title=plain(title))
    for name in log:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        # Minor ticks take most of the drawing time, and are needed only on a short axis.
        axis.set_major_locator(
            LogLocator(
                subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7 if name == "y" or high < 100 * low else 5
            )
        )
        axis.set_major_formatter(_tick_text)
        axis.set_minor_locator(LogLocator(subs=()))
        axis.set_minor_formatter(NullFormatter())


def _tick_text(value: float, position: int) -> str:
    if 0.001 <= value < 1e4:
        return f"{value:g}"
    digits, exponent = f"{value:.3e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"


def reference_slope(axes: Axes, x: Sequence[float], height: float, order: float) -> None:
    """A guide of slope −order that starts a little below `height`. The legend names it, by its dashes."""
    ends, name = np.array([min(x), max(x)], dtype=float), f"{_GUIDE}{order:.3g}"
    earlier = (str(each.get_gid()) for panel in axes.figure.axes for each in panel.lines)
    guides = list(dict.fromkeys(each for each in (*earlier, name) if each.startswith(_GUIDE)))
    dashes = _GUIDE_DASHES[guides.index(name) % len(_GUIDE_DASHES)]
    axes.plot(ends, 0.5 * height * (ends / ends[0]) ** -order, color="#777777", dashes=dashes, lw=0.9, gid=name)


@contextmanager
def house_style() -> Iterator[None]:
    look: Any = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper", font_scale=1.1)}
    look |= {"font.family": "DejaVu Sans", "grid.color": "#e6e6e6", "text.usetex": False, "pdf.fonttype": 42}
    with mpl.rc_context(), warnings.catch_warnings():
        # A user's own settings would reach only the figures that their process draws.
        mpl.rcdefaults()
        mpl.rcParams.update(look)
        warnings.filterwarnings("ignore", "Glyph .* missing|Data has no positive values")
        yield


def _add_legend(figure: Figure) -> None:
    """One for all the panels, with the guides last."""
    handles = {str(each.get_gid()): each for axes in figure.axes for each in axes.lines if each.get_gid()}
    if names := sorted(handles, key=lambda name: name if name.startswith(_GUIDE) else ""):
        columns = min(len(names), max(int(figure.get_figwidth() * 14 / (max(map(len, names)) + 9)), 1))
        figure.set_figheight(figure.get_figheight() + 0.2 * (-(-len(names) // columns) - 1))
        lines = [handles[name] for name in names]
        figure.legend(lines, names, loc="outside lower center", ncols=columns, frameon=False, handlelength=3)


def render(plot: Plot) -> tuple[bytes, bytes]:
    """The figure as PNG and PDF."""
    with house_style():
        figure = plot.draw()
        _add_legend(figure)
        # Lay it out once: with a layout engine, each saving would draw the figure twice.
        if engine := figure.get_layout_engine():
            figure.set_dpi(DOTS_PER_INCH)
            FigureCanvasAgg(figure)
            engine.execute(figure)
            figure.set_layout_engine(None)
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=DOTS_PER_INCH)
        figure.savefig(pdf, format="pdf", dpi=DOTS_PER_INCH, metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
