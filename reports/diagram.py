"""x–t diagrams of the mean density, its standard deviation and the risk. Time runs to the right."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..cases import InputError
from ..cases.io.text import expanded
from ..methods.quantities import QUANTITIES
from ..methods.result import require_writable, writing
from ..methods.statistics.measures import mean_and_percentiles
from .names import unit_suffixes
from .style import DOTS_PER_INCH, SHADES, grid_of_panels, house_style, plain, remark

_FORMATS = (".png", ".pdf", ".svg")
# The column's title and its colours.
_VIEWS = {
    "density_mean": ("mean density", "rocket_r"),
    "density_std": ("standard deviation of density", "mako_r"),
    "p_unstable": ("risk of instability, P(μ < 0)", "Reds"),
}


def plot_result(result: xr.Dataset, path: str | Path | None = None) -> Figure:
    """Draw a result of `solve` as x–t diagrams of mean, standard deviation and risk, in the case's units.

    Args:
        result: What `solve` returns. The picture has its times, so solve for 40 or more. With its
            realisations, the travel time and the queue length are drawn too.
        path: A file to write, ending in .png, .pdf or .svg. By default nothing is written.
    """
    destination = None if path is None else check_picture(path)
    if not isinstance(result, xr.Dataset) or "density_mean" not in result:
        raise InputError("result must be what solve returns, or its .nc file opened with xarray")
    if (count := result.sizes.get("t", 1)) < 2:
        raise InputError(f"an x–t diagram needs at least two times, and the result has {count}. Solve for 40 or so")
    case, settings = (json.loads(result.attrs.get(name, "{}")) for name in ("case", "settings"))
    with house_style():
        figure = draw_diagrams({"": result}, units := unit_suffixes(case.get("units")), height=3.0)
        if "travel_time" in result:
            _add_measures(figure, result, units)
        if case and settings:
            chosen = [settings["model"].upper(), settings["method"], settings.get("scheme")]
            chosen = chosen[: 2 if settings["method"] == "exact" else 3]
            title = f"{case.get('name', 'case')}: {', '.join(filter(None, chosen))}, {result.sizes['x']} cells"
            figure.suptitle(plain(f"{title}; {case['model']['closure']} closure"))
        if destination is not None:
            picture = io.BytesIO()  # on a full disk, matplotlib's PDF writer would hide the cause behind its own error
            figure.savefig(picture, format=destination.suffix[1:].lower(), dpi=DOTS_PER_INCH)
            with writing(destination) as temporary:
                temporary.write_bytes(picture.getvalue())
    return figure


def _add_measures(figure: Figure, result: xr.Dataset, units: Mapping[str, str]) -> None:
    """A row below the diagrams. A curve ends where the cars that do not arrive would decide it."""
    diagrams = [each for each in figure.axes if each.get_subplotspec()]
    grid = figure.add_gridspec(2, 2 * len(diagrams))
    for index, axes in enumerate(diagrams):
        axes.set_subplotspec(grid[0, 2 * index : 2 * index + 2])
    figure.set_figheight(2 * figure.get_figheight() - 1)
    titles = {"travel_time": f"travel time{units['time']}", "queue_length": f"queue length{units['length']}"}
    for index, (name, title) in enumerate(titles.items()):
        axes, t = figure.add_subplot(grid[1, index * len(diagrams) : (index + 1) * len(diagrams)]), result.t.values
        mean, low, median, high = mean_and_percentiles(result[name].values, result.weight.values, (0.025, 0.5, 0.975))
        axes.fill_between(t, low, high, color=SHADES[2], alpha=0.4, linewidth=0, label="95% band")
        axes.plot(t, mean, color=SHADES[0], label="mean")
        axes.plot(t, median, color=SHADES[1], linestyle="--", label="median")
        axes.set(title=title, xlabel=f"time {'of entry ' * (not index)}t{units['time']}", xlim=(t[0], t[-1]))
        axes.set_ylim(bottom=0)
        axes.legend(loc="best", frameon=False)


def check_picture(path: str | Path) -> Path:
    """The path with ~ expanded, or InputError if no picture can be written there."""
    file = expanded(path)
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"plot = {str(path)!r}: must end in one of {', '.join(_FORMATS)}")
    require_writable(file, f"plot = {str(path)!r}")
    return file


def draw_diagrams(solutions: Mapping[str, xr.Dataset], units: Mapping[str, str], height: float = 2.1) -> Figure:
    """A row for each solution. A column has one scale, so that the rows compare."""
    views = {name: view for name, view in _VIEWS.items() if any(name in each for each in solutions.values())}
    figure, axes = grid_of_panels(len(solutions), len(views), height, sharex=True, sharey=True)
    for column, (name, (title, colours)) in zip(axes.T, views.items(), strict=True):
        drawn = [(each, own) for each, own in zip(column, solutions.values(), strict=True) if name in own]
        low, high = _scale(name, np.concatenate([own[name].values.ravel() for _, own in drawn]))
        look = {"cmap": sns.color_palette(colours, as_cmap=True), "vmin": low, "vmax": high}
        meshes = [draw_field(each, own.t, own.x, own[name].transpose("t", "x"), **look) for each, own in drawn]
        for each in (each for each, own in drawn if own[name].isnull().all()):
            remark(each, "not given")  # or else it would look like no risk
        figure.colorbar(meshes[0], ax=list(column), aspect=18 * len(solutions), pad=0.02).outline.set_visible(False)  # type: ignore[attr-defined]
        column[0].set_title(title + units.get(QUANTITIES[name].scale, ""))
        column[-1].set_xlabel(f"time t{units['time']}")
    for row, name in zip(axes, solutions, strict=True):
        row[0].set_ylabel(plain(f"{name}\nposition x{units['length']}".strip()))
    return figure


def _scale(name: str, values: np.ndarray) -> tuple[float, float]:
    if QUANTITIES[name].statistic == "probability":
        return 0.0, 1.0
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if QUANTITIES[name].statistic == "std":
        return 0.0, high if high > 1e-9 else 1.0
    margin = max(0.02 * high - (high - low), 0) / 2  # or else round-off fills the scale of a constant state
    return (max(low - margin, 0.0), high + margin) if high > 0 else (0.0, 1.0)


def draw_field(axes: Axes, t: ArrayLike, x: ArrayLike, values: ArrayLike, **look: Any) -> QuadMesh:
    """`values[t, x]` in colour, each over the stretch and the time that are nearest to it."""
    t, x = np.asarray(t, dtype=float), np.asarray(x, dtype=float)
    times = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]])
    edges = np.concatenate([[1.5 * x[0] - x[1] / 2], (x[1:] + x[:-1]) / 2, [1.5 * x[-1] - x[-2] / 2]])
    axes.grid(False)
    return axes.pcolormesh(times, edges, np.asarray(values, dtype=float).T, rasterized=True, **look)
