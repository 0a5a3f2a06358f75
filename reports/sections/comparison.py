"""Methods and schemes side by side on one case."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ...methods.quantities import QUANTITIES
from ...validation import Findings
from ...validation.road_averages import measure_of
from ..content import Plot, Section, Table, groups, listed, pick
from ..names import PAPER_SCHEME, SHARP_SCHEME, case_title, units_of, without_scheme
from ..profiles import REFERENCES, draw_errors, draw_profiles, draw_side_by_side, draw_steady, is_flat
from ..style import Palette

_GRIDS_IN_A_FIGURE = 3
_ROUND_OFF = 1e-9
_WORDS = {"density_mean": "the mean density", "p_unstable": "the risk"}


def comparison(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Methods compared",
        "Each method's answer at the final time, beside the reference. Where the curves coincide, the figure of errors "
        "tells them apart. Monte Carlo, collocation and wavelet Galerkin run one kernel, so their agreement tests the "
        "treatment of ξ and not the scheme. With local viscosity, which the Lagrangian scheme always has, Galerkin "
        "equals collocation by construction: that agreement is no evidence. With spectral viscosity, the default for "
        "the other schemes, it is more diffusive on a given grid.",
    )
    errors = findings.table("errors")
    if errors.empty:
        return section
    # Two studies on one grid each bring the reference.
    cases = groups(
        findings.table("profiles").drop_duplicates(["case", "model", "grid", "method", "x"]), "case", "model"
    )
    for (case, model), profiles in sorted(cases, key=lambda each: is_flat(each[1])):
        own = pick(errors, case=case, model=model)
        if (profiles := profiles.loc[profiles.grid.isin(own.grid)]).empty:
            continue
        plots = list(_plots(findings, profiles, own, palette))
        section.items += [*plots, _table(own, findings.table("timings"), f"{case}, {model.upper()}")]
        if section.shown is None:
            section.shown, section.picture = min(len(plots), 2), _picture(findings, profiles, palette)
    section.headline = _sharper(errors)
    return section


def _picture(findings: Findings, profiles: pd.DataFrame, palette: Palette) -> Plot | None:
    """For the first screen."""
    if is_flat(profiles):
        return None
    case, model, units = profiles.case.iloc[0], profiles.model.iloc[0], units_of(findings, profiles.case.iloc[0])
    curves = profiles.loc[profiles.grid.isin(profiles.grid.unique()[:_GRIDS_IN_A_FIGURE])].dropna(axis=1, how="all")
    draw = partial(draw_side_by_side, curves.assign(method=curves.method.map(without_scheme)), palette, units)
    when = f"t = {curves.t.iloc[0]:g} {units['time'].strip(' ()')}".strip()
    takeaway = f"{listed(curves.method.map(without_scheme).unique())} at {when}, on {listed(curves.grid.unique())}."
    return Plot("side-by-side", f"{case}, {model.upper()}:", takeaway, draw)


def _sharper(errors: pd.DataFrame) -> str:
    """How much the sharp scheme gains on the paper's, among the methods that ran both on as many cells."""
    grids = errors.grid.str.extract(r"^(?P<scheme>\w+), (?P<cells>\d+) cells$")
    keys, schemes = ["quantity", "case", "model", "cells"], [PAPER_SCHEME, SHARP_SCHEME]
    rows = errors.join(grids).assign(method=errors.method.map(without_scheme))
    paired = rows.pivot_table("L1", [*keys, "method"], "scheme").reindex(columns=schemes).dropna()
    best = pd.DataFrame(paired.groupby(keys).min()).reset_index()
    best = best.loc[best[PAPER_SCHEME] > _ROUND_OFF]
    shares = []
    for name, own in groups(best.loc[best.quantity.isin(list(_WORDS))], "quantity"):
        share = (own[SHARP_SCHEME] / own[PAPER_SCHEME]).tolist()
        shares.append(f"{' to '.join(dict.fromkeys(map(_percent, (min(share), max(share)))))} in {_WORDS[name]}")
    start = f"On as many cells, {SHARP_SCHEME} has this share of {PAPER_SCHEME}'s error:"
    return f"{start} {', and '.join(shares)}." if shares else ""


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}" if share < 0.01 else f"{share:.0%}"


def _plots(findings: Findings, profiles: pd.DataFrame, errors: pd.DataFrame, palette: Palette) -> Iterator[Plot]:
    case, model = profiles.case.iloc[0], profiles.model.iloc[0]
    title, units = case_title(findings, case, model), units_of(findings, case)
    errors = pick(errors, t=errors.t.max()) if "t" in errors and errors.t.notna().all() else errors
    profiles, errors = (each.assign(method=each.method.map(without_scheme)) for each in (profiles, errors))
    grids = list(profiles.grid.unique())
    for start in range(0, len(grids), _GRIDS_IN_A_FIGURE):
        chosen = grids[start : start + _GRIDS_IN_A_FIGURE]
        curves, own = (each.loc[each.grid.isin(chosen)].dropna(axis=1, how="all") for each in (profiles, errors))
        name = f"{case}-{model}-{'-'.join(chosen).replace(',', '').replace(' ', '-')}"
        if is_flat(curves):
            takeaway = f"Nothing varies along the road, so this shows what varies with ξ. {_takeaway(own)}"
            yield Plot(f"compare-{name}", title, takeaway, partial(draw_steady, curves, own, palette, units))
            continue
        yield Plot(f"compare-{name}", title, _takeaway(own), partial(draw_profiles, curves, palette, units))
        if curves.method.isin(REFERENCES).any():
            draw = partial(draw_errors, curves, palette, units)
            yield Plot(f"errors-{name}", f"{case}, {model.upper()}: each method's error", _closest(own), draw)


def _takeaway(errors: pd.DataFrame) -> str:
    sentences = []
    for quantity in [each for each in _WORDS if each in set(errors.quantity)] or errors.quantity.iloc[:1]:
        spans = [f"{_span(own.L1)} with {grid}" for grid, own in groups(pick(errors, quantity=quantity), "grid")]
        words = _WORDS.get(quantity, f"the {QUANTITIES[quantity].label}")
        sentences.append(f"The {measure_of(errors)} error of {words} is {', and '.join(spans)}.")
    return " ".join(sentences)


def _span(errors: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{value:.2g}" for value in (errors.min(), errors.max())))


def _closest(errors: pd.DataFrame) -> str:
    """Methods whose errors are alike share the discretisation error, and cannot be ranked by them."""
    quantity, verdicts = errors.quantity.iloc[0], []
    for grid, own in groups(pick(errors, quantity=quantity), "grid"):
        close = own.method.loc[1.1 * own.L1.min() >= own.L1]
        if len(own) > 1:
            verdict = (
                "all are within 10% of each other"
                if len(close) == len(own)
                else f"it is least for {' and '.join(close)}"
            )
            verdicts.append(f"with {grid}, {verdict}")
    against = f"The distance from {' or '.join(errors.reference.unique())}."
    return against + (f" In {_WORDS.get(quantity, quantity)}: {'; '.join(verdicts)}." if verdicts else "")


def _table(errors: pd.DataFrame, timings: pd.DataFrame, title: str) -> Table:
    keys = ["grid", "method", *(["t"] if "t" in errors and errors.t.notna().all() else [])]
    table = errors.pivot_table("L1", keys, "quantity", sort=False).reset_index()
    if len(timings):
        times = pick(timings, case=errors.case.iloc[0], model=errors.model.iloc[0])
        times = times.loc[:, ["grid", "method", "wall_time", "settings"]].drop_duplicates(["grid", "method"])
        table = times.merge(table, how="outer", sort=False).loc[:, [*table.columns, "wall_time", "settings"]]
    table = table.assign(method=table.method.map(without_scheme)).rename(
        columns={name: row.label for name, row in QUANTITIES.items()} | {"wall_time": "wall time (s)"}
    )
    means = errors.drop_duplicates("reference")
    against = (
        f"{row['reference']}, whose mean is good to about {row['reference_error']:.1g}"
        for row in means.to_dict("records")
    )
    note = f"Against {'; or '.join(against)}. Wall times leave out compilation."
    return Table(f"{measure_of(errors).capitalize()} errors, {title}", table, note, folded=True)
