"""What `trafficuq solve` prints."""

import json
import sys
from pathlib import Path

import xarray as xr


def show_result(name: str, result: xr.Dataset, out: Path | None) -> None:
    settings = {
        key: value for key, value in json.loads(result.settings).items() if key != "times" and value is not False
    }
    x, (density, spread, risk) = (
        result.x.values,
        (result[each].values[-1] for each in ("density_mean", "density_std", "p_unstable")),
    )
    closure = json.loads(result.case)["model"]["closure"]
    print(f"{name}: " + ", ".join(f"{key} {value}" for key, value in settings.items()))
    print(f"At t = {result.t.values[-1]:g}:")
    print(
        f"  mean density from {density.min():.4g} to {density.max():.4g}, standard deviation up to {spread.max():.3g}"
    )
    print(
        f"  P(mu < 0), {closure} closure: "
        + (f"up to {risk.max():.3g}, at x = {x[risk.argmax()]:.4g}" if risk.any() else "0 everywhere")
    )
    if "density_mean_se" in result:
        print(f"  standard error of the mean density up to {result.density_mean_se.values[-1].max():.2g}")
    if "sobol_total" in result and spread.any():
        shares = (result.sobol_total[:, -1].fillna(0).values * spread**2).sum(axis=1) / (spread**2).sum()
        print("  total Sobol indices over the road: " + ", ".join(map("{} {:.2f}".format, result.input.values, shares)))
    print(f"{result.cell_updates:.3g} cell updates in {result.wall_time:.3g} s" + (f"; wrote {out}" if out else ""))
    for warning in json.loads(result.warnings):
        print(f"warning: {warning}", file=sys.stderr)
