"""Which tables are typeset, and which of their columns. The CSV files hold all of them."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ..methods.quantities import QUANTITIES
from .latex import fits, to_latex

# A table without a layout is typeset only if it fits the width as it is, and has no more rows than a page.
_ROWS_ON_A_PAGE = 45


class Layout(NamedTuple):
    blocks: tuple[str, ...]  # the columns whose values head a block of rows
    columns: Mapping[str, str]  # by their headers


_RUN = {"method": "method", "settings": "settings", "wall_time": "time (s)"}
_ERRORS = ("density_mean", "density_std", "density_q975", "p_unstable")
_LAYOUTS = {
    "orders": Layout(
        ("study", "case", "model", "method"),
        {"quantity": "quantity", "order_L1": "L1 order", "uncertainty_L1": "±", "order_L2": "L2 order"}
        | {"order_Linf": "L∞ order", "expected": "expected", "status": "status"},
    ),
    "convergence": Layout(
        ("study", "case", "model", "method", "quantity"),
        {"size": "size", "L1": "L1", "order_L1": "L1 order", "L2": "L2", "order_L2": "L2 order"}
        | {"Linf": "L∞", "order_Linf": "L∞ order"},
    ),
    "errors": Layout(
        ("case", "model", "grid"), {"method": "L1 error of"} | {name: QUANTITIES[name].label for name in _ERRORS}
    ),
    "timings": Layout(
        ("case", "model", "grid"), {"method": "method", "wall_time": "time (s)", "cell_updates": "updates"}
    ),
    "cheapest": Layout(("case", "model"), {"accuracy": "L1 accuracy", **_RUN, "error": "L1 error"}),
    "ranking": Layout(("case", "model"), {"inputs": "inputs", "rank": "rank", **_RUN, "error": "L1 error"}),
    "hyperbolicity": Layout(
        ("case", "model"),
        {"basis": "basis", "K": "K", "largest_imaginary": "max |Im λ|", "largest_condition": "condition"}
        | {"assumptions_hold": "(A1)–(A3)", "lost": "lost"},
    ),
    "paper_risk": Layout(
        ("case",),
        {"solution": "solution", "highest": "highest risk", "from_x": "from x", "to_x": "to x", "L1_error": "L1 error"},
    ),
    "paper_grid": Layout(
        ("claim",), {"closure": "closure", "verdict": "verdict", "on_grid": "on the grid", "exact": "exact"}
    ),
    "bgk_to_arz": Layout(
        ("data",), {"cells": "cells", "distance": "L1 distance", "closure_residual": "closure residual"}
    ),
}


def typeset(name: str, frame: pd.DataFrame) -> str | None:
    """The table for an article, or None if it stays CSV. A folder from an earlier release may lack any column."""
    if name == "errors" and {"quantity", "L1", "method"} <= set(frame):
        frame = _l1_by_quantity(frame)
    layout = _LAYOUTS.get(name)
    if not layout or not (columns := [each for each in layout.columns if each in frame]):
        return to_latex(frame) if 0 < len(frame) <= _ROWS_ON_A_PAGE and fits(frame) else None
    blocks = frame[[each for each in layout.blocks if each in frame]].to_numpy().tolist()
    headings = [", ".join(str(each) for each in row if pd.notna(each) and each != "") for row in blocks]
    return to_latex(frame.loc[:, columns].rename(columns=layout.columns), headings)


def _l1_by_quantity(errors: pd.DataFrame) -> pd.DataFrame:
    """A row for each run, with its L1 error at the last time in a column for each quantity."""
    runs = [each for each in ("case", "model", "grid", "method") if each in errors]
    last = errors.groupby([*runs, "quantity"], sort=False, dropna=False)["L1"].last()
    return last.unstack("quantity").reindex(last.index.droplevel("quantity").unique()).reset_index()
