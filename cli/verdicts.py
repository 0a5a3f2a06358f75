"""What `converge`, `hyperbolicity` and `score` print."""

import math
import sys

import xarray as xr

from ..validation import Findings
from ..validation.road_averages import HEADERS, as_road_averages
from .terminal import show_table


def show_convergence(findings: Findings) -> None:
    columns = ["size", "L1", "order_L1", "L2", "order_L2", "Linf", "order_Linf"]
    shown = as_road_averages(findings)
    for fit in shown.rows.get("orders", []):
        levels = [row for row in shown.rows["convergence"] if row["quantity"] == fit["quantity"]]
        rows = [[*(row[each] for each in columns), "" if row["fitted"] else "not fitted"] for row in levels]
        header = [fit["refined"], *("order" if "order" in each else HEADERS[each] for each in columns[1:]), ""]
        show_table(f"{fit['method']}: {fit['quantity']}; the reference is {fit['reference']}", header, rows)
        orders = [
            f"{fit[f'order_{norm}']:.2f} ± {fit[f'uncertainty_{norm}']:.2f} in {norm}".replace(" ± nan", "")
            for norm in ("L1", "L2", "Linf")
            if not math.isnan(fit[f"order_{norm}"])
        ]
        print(f"  fitted order: {', '.join(orders) or 'none'}; expected {fit['expected']}")
        print(f"  {fit['status']}: {fit['note']}\n")
    show_limits(findings)
    for row in findings.rows.get("warnings", [])[:5]:
        print(f"warning: {row['solve']}: {row['warning']}", file=sys.stderr)


def show_hyperbolicity(history: xr.Dataset) -> None:
    found = history.attrs
    title = f"{found['basis']}, K = {found['K']}: Jacobians of size {found['jacobian_size']} "
    title += f"at {history.sizes['step']} steps (stride {found['stride']})"
    rows = [
        ("largest |Im λ|", found["largest_imaginary"]),
        ("smallest eigenvalue of P(ρ)", found["smallest_density_eigenvalue"]),
        ("largest condition number of the eigenvectors", found["largest_condition"]),
        ("largest commutator norm of P(ρ) and P(q)", found["largest_commutator"]),
        *((f"defect of ({name.upper()})", found[name]) for name in ("a1", "a2", "a3")),
        ("largest |Im λ| on random admissible states", found["search_imaginary"]),
    ]
    show_table(title, ["measure", "value"], rows)
    print(f"(A1)–(A3) {'hold' if found['assumptions_hold'] else 'do not hold'}.", end=" ")
    print(f"The search found {found['counter_examples']} counter-examples in {found['states_searched']} states.")
    if not math.isnan(found["first_lost_t"]):
        print(f"Hyperbolicity is first lost at t = {found['first_lost_t']:.4g}, x = {found['first_lost_x']:.4g}.")
    if found["breakdown"]:
        print(f"The run broke down: {found['breakdown']}.")
    if not found["lost"]:
        print("The run stays hyperbolic.")


def show_score(findings: Findings) -> None:
    columns, errors = ["t", "quantity", "L1", "L2", "Linf"], as_road_averages(findings).rows.get("errors", [])
    for name in dict.fromkeys(row["method"] for row in errors):
        own = [row for row in errors if row["method"] == name]
        title = f"Errors of {own[-1]['grid']} against {own[-1]['reference']} "
        title += f"(its mean is good to about {own[-1]['reference_error']:.1g})"
        show_table(
            title, [HEADERS.get(each, each) for each in columns], ([row[each] for each in columns] for row in own)
        )
    if orders := findings.rows.get("orders"):
        columns = ["quantity", "order_L1", "expected", "status"]
        show_table(
            "Orders in Δx",
            ["quantity", "order in L1", "expected", ""],
            ([row[each] for each in columns] for row in orders),
        )
    show_limits(findings)
    if len({row["method"] for row in errors}) < 3:
        print("With fewer than three grids only gross faults show. Give three files to have their limit judged.")
    if ignored := findings.about["ignored columns"]:
        print(f"Columns not scored: {', '.join(ignored)}", file=sys.stderr)


def show_limits(findings: Findings) -> None:
    limits = as_road_averages(findings).rows.get("limits", [])
    titles = {
        "distance": "on that grid",
        "limit_distance": "in the limit",
        "resolved": "a pass means below",
        "status": "",
    }
    for name in dict.fromkeys(row["method"] for row in limits):
        own, columns = [row for row in limits if row["method"] == name], ["column", "t", "cells", *titles]
        if math.isnan(own[0]["limit_distance"]):  # too few grids
            columns.remove("limit_distance")
        header, rows = [titles.get(each, each) for each in columns], ([row[each] for each in columns] for row in own)
        show_table(f"{name}: road-averaged distance from {own[0]['reference']}", header, rows)
    for row in limits:
        if row["status"] == "skip":
            print(f"Inconclusive on {row['column']}:{row['note'].partition('Inconclusive.')[2]}")
