"""What `trafficuq solve` prints, in the case's own units."""

import json
import sys
from typing import Any

import numpy as np
import xarray as xr

from ..cases import Case
from ..methods.result import COLUMNS
from .terminal import show_table


def show_result(case: Case, result: xr.Dataset) -> None:
    settings, details = json.loads(result.settings), json.loads(result.details)
    shown = (f"{key} {value}" for key, value in settings.items() if key != "times" and value is not False)
    print(f"{case.name}: " + ", ".join(shown))
    last = result.isel(t=-1)
    _show_columns(case, last, details.get("errors"))
    risk, place = last.p_unstable.values, float(last.x[last.p_unstable.values.argmax()])
    print(
        f"P(mu < 0), {case.model.closure} closure: "
        + (f"up to {risk.max():.3g}, at x = {place:.4g}{_unit(case, 'length')}" if risk.any() else "0 everywhere")
    )
    if "sobol_total" in last:
        _show_indices(last)
    if "errors" in details:
        print("An error is that of the grid and of the method together: its average along the road, at the worst time.")
    if details.get("reached"):
        scaled = " of the jam density and the free speed" if case.units else ""
        print(f"Every column is within {settings['accuracy']:g}{scaled}.")
    print(f"{result.cell_updates:.3g} cell updates in {result.wall_time:.3g} s", flush=True)
    for warning in json.loads(result.warnings):
        print(f"warning: {warning}", file=sys.stderr)


def _unit(case: Case, kind: str) -> str:
    return f" {getattr(case.units, kind)}" if case.units else ""


def _show_columns(case: Case, last: xr.Dataset, errors: dict[str, float | None] | None) -> None:
    table: dict[str, list[Any]] = {"column": list(COLUMNS)}
    if case.units:
        units = {"density": case.units.density, "velocity": case.units.speed}
        table["unit"] = [units.get(name.partition("_")[0], "") for name in COLUMNS]
    for title, extreme in (("from", np.min), ("to", np.max)):
        table[title] = [_number(float(extreme(last[name].values)), 4) for name in COLUMNS]
    if errors:
        table["estimated error"] = [
            "unknown" if (error := errors[name]) is None else _number(error, 2) for name in COLUMNS
        ]
    if any(f"{name}_se" in last for name in COLUMNS):
        largest = (float(last[f"{name}_se"].max()) if f"{name}_se" in last else None for name in COLUMNS)
        table["largest standard error"] = ["" if error is None else _number(error, 2) for error in largest]
    show_table(f"At t = {float(last.t):g}{_unit(case, 'time')}:", list(table), zip(*table.values(), strict=True))


def _number(value: float, digits: int) -> str:
    """Round-off shows as 0."""
    return f"{round(value, 12) + 0.0:.{digits}g}"


def _show_indices(last: xr.Dataset) -> None:
    """Each cell counts by its variance, if its indices are known."""
    variance = (last.density_std**2).where(last.sobol_total.notnull().all("input"), 0)
    if not variance.any():
        if last.density_std.max() > 1e-8:
            print("Total Sobol indices: the samples are too few to tell")
        return
    shares = (last.sobol_total.fillna(0) * variance).sum("x") / variance.sum()
    print("Total Sobol indices over the road: " + ", ".join(map("{} {:.2f}".format, last.input.values, shares.values)))
