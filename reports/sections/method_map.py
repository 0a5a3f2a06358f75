"""The map: the method that needs the least work, against the number of random dimensions and the accuracy."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...validation.studies.work_precision.method_map import INCONCLUSIVE, OUT_OF_REACH, TIE, WIN
from ..content import groups, pick
from ..style import Palette, grid_of_panels, plain

CELL = ["model", "scheme", "case", "accuracy"]
_SHORT = {"collocation": "tensor", "collocation sparse": "sparse", "monte-carlo": "mc"}
_GREY = "#56626a"


def _leaders(cells: pd.DataFrame, ranks: pd.DataFrame) -> pd.DataFrame:
    """A row for each method that wins or ties in a cell."""
    if ranks.empty:
        return pd.DataFrame(columns=[*CELL, "dimensions", "method", "verdict"])
    first = ranks.loc[(ranks["rank"] == 1) & ranks.reached, [*CELL, "dimensions", "method"]]
    return first.merge(cells.loc[cells.verdict.isin([WIN, TIE]), [*CELL, "verdict"]])


def draw_map(cells: pd.DataFrame, ranks: pd.DataFrame, error: str, palette: Palette) -> Figure:
    """`error` is the label of the accuracy."""
    leaders = _leaders(cells, ranks)
    columns = sorted(dict.fromkeys(zip(cells.dimensions, cells.case, strict=True)), key=lambda each: each[0])
    accuracies, views = sorted(cells.accuracy.unique(), reverse=True), groups(cells, "model", "scheme")
    # A panel ends with the last accuracy that some method reaches.
    heights = [1 + accuracies.index(min(view.accuracy[view.method != ""], default=accuracies[0])) for _, view in views]
    each_height = 0.5 + 0.4 * sum(heights) / len(views)
    figure, rows = grid_of_panels(len(views), 1, each_height, sharex=True, height_ratios=heights)
    figure.set_figwidth(max(0.9 + 1.25 * len(columns), 7.5))
    for (axes,), ((model, scheme), view), height in zip(rows, views, heights, strict=True):
        for cell in view.loc[view.accuracy >= accuracies[height - 1]].to_dict("records"):
            x, y = columns.index((cell["dimensions"], cell["case"])), accuracies.index(cell["accuracy"])
            _draw_cell(axes, x, y, cell, list(pick(leaders, **{key: cell[key] for key in CELL}).method), palette)
        axes.set(xlim=(0, len(columns)), ylim=(height, 0), ylabel=error.replace(" ", "\n"))
        axes.set_title(plain(f"{model.upper()}, under {scheme}"), loc="left", fontweight="bold")
        axes.set_yticks([y + 0.5 for y in range(height)], [f"{each:.2g}" for each in accuracies[:height]])
        axes.set_xticks([x + 0.5 for x in range(len(columns))], [plain(f"{d}\n{case}") for d, case in columns], size=8)
        axes.grid(visible=False)
        axes.spines[:].set_visible(False)
    rows[-1][0].set_xlabel("random dimensions d, and the case")
    for name in leaders.method.unique():
        label = name if name.endswith(_short(name)) else f"{name} ({_short(name)})"
        rows[0][0].plot([], [], color=palette[name], alpha=0.45, linewidth=8, gid=plain(label))
    return figure


def _short(method: str) -> str:
    return _SHORT.get(method, method.removeprefix("galerkin "))


def _draw_cell(axes: Axes, x: int, y: int, cell: dict[str, Any], names: list[str], palette: Palette) -> None:
    """A tie has a stripe for each method."""
    colours = [to_rgba(palette[name], 0.45) for name in names] or [
        "#f2f4f6" if cell["verdict"] == OUT_OF_REACH else "#dde2e5"
    ]
    for index, colour in enumerate(colours):
        width = 0.97 / len(colours)
        axes.add_patch(Rectangle((x + index * width, y + 0.03), width, 0.94, facecolor=colour, linewidth=0))
    first, second = cell["verdict"], ""
    if cell["verdict"] == WIN:
        first, second = _short(names[0]), f"{'≥ ' * bool(cell['at_least'])}{float(format(cell['factor'], '.2g')):g}×"
    elif cell["verdict"] == TIE:
        first, second = f"tie: {_short(names[0])}", ", ".join(map(_short, names[1:]))
        second = second if len(second) <= 18 else f"and {len(names) - 1} more"
    elif cell["verdict"] == INCONCLUSIVE and cell["method"]:
        second = f"{_short(cell['method'])}?"
    look = {"ha": "center", "va": "center", "fontsize": 8, "color": "#1c2429" if names else _GREY}
    axes.text(x + 0.485, y + 0.5, plain(f"{first}\n{second}".strip()), **look)
