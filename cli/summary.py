"""What `trafficuq solve` prints, in the case's own units."""

import json
import sys
from typing import Any

import numpy as np
import xarray as xr

from ..cases import Case
from ..methods.arrays import Fields
from ..methods.quantities import COLUMNS, QUANTITIES
from ..methods.statistics.measures import mean_and_percentiles
from .terminal import show_table

# The settings that an exact solution makes no use of.
_OF_STEPS = ("scheme", "cfl", "w_nodes", "solver_cells")
_TIMES_SHOWN = 6


def show_result(case: Case, result: xr.Dataset) -> None:
    settings, details = json.loads(result.settings), json.loads(result.details)
    hidden = ("times", *_OF_STEPS) if "solution" in details else ("times",)
    shown = (f"{key} {value}" for key, value in settings.items() if key not in hidden and value is not False)
    print(f"{case.name}: " + ", ".join(shown))
    if "solution" in details:
        print(f"Each realisation is the exact solution ({details['solution']}).")
    # Plain arrays, since indexing a Dataset imports dask.array.
    last = {str(name): each.values.take(-1, each.dims.index("t")) for name, each in result.items() if "t" in each.dims}
    _show_columns(case, result.t.values[-1], last, details.get("errors"))
    risk, place = last["p_unstable"], result.x.values[last["p_unstable"].argmax()]
    print(
        f"P(mu < 0), {case.model.closure} closure: "
        + (f"up to {risk.max():.3g}, at x = {place:.4g}{_unit(case, 'length')}" if risk.any() else "0 everywhere")
    )
    if noise := details.get("noise"):
        print(
            f"Noise: {noise['terms']} terms hold {noise['variance_share']:.1%} of its variance; the density is cut on "
            f"{_number(100 * noise['cut_share'], 2)}% of the road"
        )
    if "sobol_total" in last:
        _show_indices(last, case.input_names)
    if "errors" in details:
        print("An estimated error is discretisation plus stochastic error, averaged along the road, at the worst time.")
    if details.get("reached"):
        scaled = " of the jam density and the free speed" if case.units else ""
        print(f"Every column is within {settings['accuracy']:g}{scaled}.")
    if "travel_time" in result:
        _show_measures(case, result, details["travel_time_error"])
    work = "Solved" if np.isnan(result.cell_updates) else f"{result.cell_updates:.3g} cell updates"
    print(f"{work} in {result.wall_time:.3g} s", flush=True)
    for warning in json.loads(result.warnings):
        print(f"warning: {warning}", file=sys.stderr)


def _unit(case: Case, kind: str) -> str:
    return f" {getattr(case.units, kind)}" if case.units else ""


def _show_columns(case: Case, time: float, last: Fields, errors: dict[str, float | None] | None) -> None:
    columns = [name for name in COLUMNS if name in last]
    table: dict[str, list[Any]] = {"column": columns}
    if case.units:
        table["unit"] = [getattr(case.units, QUANTITIES[name].scale, "") for name in columns]
    for title, extreme in (("from", np.min), ("to", np.max)):
        table[title] = [_number(float(extreme(last[name])), 4) for name in columns]
    if errors:
        table["estimated error"] = [
            "unknown" if (error := errors[name]) is None else _number(error, 2) for name in columns
        ]
    if any(f"{name}_se" in last for name in columns):
        largest = (float(last[f"{name}_se"].max()) if f"{name}_se" in last else None for name in columns)
        table["largest standard error"] = ["" if error is None else _number(error, 2) for error in largest]
    show_table(f"At t = {time:g}{_unit(case, 'time')}:", list(table), zip(*table.values(), strict=True))


def _show_measures(case: Case, result: xr.Dataset, error: float | None) -> None:
    t, weights, travel = result.t.values, result.weight.values, result.travel_time.values
    shown = np.unique(np.linspace(0, len(t) - 1, _TIMES_SHOWN).round().astype(int))
    for name, kind in (("travel_time", "time"), ("queue_length", "length")):
        found = mean_and_percentiles(result[name].values[:, shown], weights, (0.5, 0.95))
        table = {"t": [f"{each:.4g}" for each in t[shown]]}
        for title, values in zip(("mean", "median", "95th percentile"), found, strict=True):
            table[title] = ["unknown" if np.isnan(each) else _number(each, 4) for each in values]
        if name == "travel_time":
            table["did not arrive"] = [f"{each:.1%}" for each in weights @ np.isnan(travel[:, shown])]
        title = "Travel time of the car that enters at t" if name == "travel_time" else "Queue length"
        show_table(
            f"{title}{', in' * bool(case.units)}{_unit(case, kind)}:", list(table), zip(*table.values(), strict=True)
        )
    if np.isnan(travel[:, shown]).any():
        print("A figure is unknown if cars that have not arrived by the final time would decide it.")
    if error is not None:
        print(f"The output times leave an error of about {_number(100 * error, 2)}% in the travel time.")
    print("Neither --accuracy nor the estimated errors bound these measures. Compare with more cells and realisations.")


def _number(value: float, digits: int) -> str:
    """Round-off shows as 0."""
    return f"{round(value, 12) + 0.0:.{digits}g}"


def _show_indices(last: Fields, inputs: list[str]) -> None:
    """Each cell counts by its variance, if its indices are known."""
    std, indices = last["density_std"], last["sobol_total"][: len(inputs)]
    variance = np.where(np.isnan(indices).any(axis=0), 0, std**2)
    if not variance.any():
        if std.max() > 1e-8:
            print("Total Sobol indices: the samples are too few to tell")
        return
    shares = np.nan_to_num(indices) @ variance / variance.sum()
    print("Total Sobol indices over the road: " + ", ".join(map("{} {:.2f}".format, inputs, shares)))
