"""Error against cost, with a curve through each method's best runs."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..content import groups
from ..style import Palette, grid_of_panels, label_axes, line, panels

# What joins a method's name to that of the method which it is by construction.
BY_CONSTRUCTION = " as "
_COSTS = {"work": "work (cell updates)", "wall_time": "wall time (s)"}
_STATISTICS = {"mean": "mean density", "std": "standard deviation", "band": "95% band", "risk": "risk"}
_MARKERS = "sD^vP"


def cost_of(runs: pd.DataFrame) -> str:
    """Earlier releases ranked by time alone, and a user's method need not count its updates."""
    return "work" if "work" in runs and runs.work.notna().all() else "wall_time"


def draw_frontiers(views: list[tuple[str, pd.DataFrame]], error: str, palette: Palette) -> Figure:
    """A panel for each title and its runs. It is low enough for the first screen."""
    columns = min(len(views), 4)
    figure, rows = grid_of_panels(-(-len(views) // columns), columns, 2.5)
    for index, axes in enumerate(each for row in rows for each in row):
        if index >= len(views):
            axes.remove()
            continue
        title, runs = views[index]
        _draw_curves(axes, runs, cost_of(runs), palette, marker="o")
        label_axes(axes, _COSTS[cost_of(runs)], error * (index % columns == 0), title, log="xy")
    return figure


def draw_statistics(runs: pd.DataFrame, error: str, palette: Palette) -> Figure:
    """A panel for each statistic of one case, with a marker for each scheme."""
    if "mean_error" not in runs:  # the first release judged the mean alone
        return draw_frontiers([("mean density", runs)], error, palette)
    (figure, axes), cost = panels(4, columns=2), cost_of(runs)
    for each, (quantity, name) in zip(axes, _STATISTICS.items(), strict=True):
        own = runs.assign(error=runs[f"{quantity}_error"] + runs[f"{quantity}_reference_error"]).dropna(subset="error")
        own = own.assign(error=own.error.clip(lower=1e-16), reference_error=0.0)
        _draw_curves(each, own, cost, palette, marker="")
        for marker, (scheme, with_scheme) in zip(_MARKERS, groups(own, "scheme"), strict=False):
            each.plot([], [], marker, color="#777777", markersize=4, gid=f"scheme {scheme}")
            for method, dots in groups(with_scheme, "method"):
                colour = palette[method.partition(BY_CONSTRUCTION)[0]]
                each.plot(dots[cost], dots.error, marker, color=colour, alpha=0.6, markersize=3)
        label_axes(each, _COSTS[cost], error, name, log="xy" if len(own) else "")
    return figure


def _draw_curves(axes: Axes, runs: pd.DataFrame, cost: str, palette: Palette, marker: str) -> None:
    runs = runs.loc[runs[cost] > 0].assign(error=runs.error.clip(lower=1e-16))
    for method, own in groups(runs, "method"):
        name, is_other, _ = method.partition(BY_CONSTRUCTION)
        axes.plot(own[cost], own.error, marker=marker and ".", linestyle="", color=palette[name], alpha=0.25)
        ordered = own.sort_values(cost)
        look = {"color": palette[name], "linestyle": "--" if is_other else "-", "marker": marker, "markersize": 3}
        line(axes, ordered.loc[ordered.error == ordered.error.cummin()], cost, "error", method, **look)
    if len(runs) and (floor := runs.reference_error.iloc[0]) > runs.error.min() / 10:
        axes.axhline(floor, color="#888888", linestyle=":", gid="the reference's own error")
