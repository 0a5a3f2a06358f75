"""The check of one solver: its diagnosis, each test's verdict, and the signed errors."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...validation import Findings
from ..content import Plot, Section, Table, groups, pick
from ..style import SHADES, Palette, label_axes, line, panels

_GRIDS = {"a quarter of the cells": SHADES[2], "half the cells": SHADES[0], "finest grid": SHADES[1]}


def battery(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Is this solver right?",
        "Each test isolates one thing, and was refined until it had a verdict. A right solver's errors shrink towards "
        "0 from grid to grid. Those of a wrong one settle on a shape, or shrink more slowly than it declares.",
    )
    if (tests := findings.table("battery")).empty:
        return section
    causes, counts = findings.rows.get("diagnosis", []), tests.verdict.value_counts()
    section.headline = (
        f"No. The likeliest cause is {causes[0]['cause']}. {causes[0]['evidence']}"
        if causes
        else f"It passes {counts.get('pass', 0)} of the {len(tests)} tests, and fails none."
    )
    if lacking := findings.about.get("not judged"):
        section.headline += f" Not judged: {', '.join(lacking)}."
    section.summary = Table("", tests.rename(columns=lambda name: name.replace("_", " ")))
    section.items.append(Table("Causes, the likeliest first", findings.table("diagnosis")))
    if len(diagram := findings.table("measured_diagram")):
        takeaway = "The flow that the solver showed at each density, beside that of the diagram that was tested."
        section.items.append(Plot("measured-diagram", "The solver's own diagram", takeaway, partial(_flows, diagram)))
    verdicts = dict(zip(tests.test, tests.verdict, strict=True))
    for quantity, errors in groups(findings.table("battery_errors"), "quantity"):
        takeaway = "The solver less the true solution, on each test's three finest grids."
        draw = partial(_signed, errors, verdicts)
        section.items.append(Plot(f"signed-errors-{quantity}", f"Signed errors of the {quantity}", takeaway, draw))
    if len(grids := findings.table("battery_grids")):
        takeaway = "Orders on smooth data are those of the error in windows, in which a limiter's wiggles cancel."
        section.items.append(
            Plot("errors-by-grid", "Errors of the density", takeaway, partial(_falls, grids, verdicts))
        )
        section.items.append(Table("Errors on every grid", grids, folded=True))
    return section


def _flows(diagram: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1)
    line(axes, diagram, "density", "declared_flow", "tested", color=SHADES[0])
    line(axes, diagram, "density", "flow", "measured", color=SHADES[1], marker="o")
    label_axes(axes, "density ρ", "flow ρV")
    return figure


def _signed(errors: pd.DataFrame, verdicts: dict[str, str]) -> Figure:
    figure, axes = panels(len(views := groups(errors, "test")))
    for each, (test, view) in zip(axes, views, strict=True):
        grids = groups(view, "cells")
        for (_, grid), (label, colour) in zip(grids, list(_GRIDS.items())[-len(grids) :], strict=True):
            line(each, grid, "x", "error", label, color=colour)
        each.ticklabel_format(axis="y", scilimits=(-2, 2))
        label_axes(each, f"x (finest grid: {view.cells.max()} cells)", "error", f"{test}: {verdicts[test]}")
    return figure


def _falls(grids: pd.DataFrame, verdicts: dict[str, str]) -> Figure:
    figure, axes = panels(len(views := groups(pick(grids, quantity="density"), "test")))
    for each, (test, view) in zip(axes, views, strict=True):
        for column, label, colour in (("error", "mean error", SHADES[0]), ("smoothed", "in windows", SHADES[1])):
            line(
                each,
                view.assign(height=view[column].clip(lower=1e-17)),
                "cells",
                "height",
                label,
                color=colour,
                marker="o",
            )
        label_axes(each, "cells", "error", f"{test}: {verdicts[test]}", log="xy")
    return figure
