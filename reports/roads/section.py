"""The section on measured traffic, for one model on one field or for several on several."""

from functools import partial

import pandas as pd

from ...cases.schema.units import UNITS
from ...validation import Findings
from ..content import Plot, Section, Table, groups, pick
from ..style import Palette
from . import pictures
from .words import best_model, headline, model_name, rivals_in, side_by_side, verdict_on

_INTRODUCTION = (
    "A field's first time is the model's initial condition, and its two end detectors are the boundary conditions. "
    "The model predicts the rest, which alone is scored. Its rivals get the same two detectors. Interpolation is the "
    "straight line between them at each time, and adaptive smoothing averages their readings along the traffic's waves."
)
_SCORES = (
    "MAE is the mean absolute error. Coverage is the share of measurements inside the 95% band. CRPS, the continuous "
    "ranked probability score, judges the whole predicted distribution; less is better, and without a band it is the "
    "MAE. Interpolation's band comes from its errors on the fields of the fit. Bias is predicted minus measured. "
    "Grid error estimates the discretisation error: how far a prediction moves, on average, on cells twice as long."
)


def roads(findings: Findings, palette: Palette) -> Section:
    scores, section = findings.table("road_scores"), Section("Against measured traffic", _INTRODUCTION)
    if scores.empty:
        return section
    chosen = dict(zip(("model", "equilibrium"), best_model(scores), strict=True))
    runs = pick(findings.table("road_runs"), **chosen).to_dict("records")
    section.introduction += "".join(f" Data: {each}." for each in dict.fromkeys(run["credit"] for run in runs) if each)
    section.headline, section.summary = headline(scores), _summary(scores)
    shown, folded = list[Plot | Table](), list[Plot | Table]()
    for run in runs:
        field, name = run["field"], model_name(**chosen)
        own, points, series = (
            pick(findings.table(f"road_{each}"), field=field, **chosen) for each in ("scores", "fields", "series")
        )
        suffix, is_fitted = f"-{field}" if len(runs) > 1 else "", bool(own.fitted_on_it.all())
        takeaway = (
            f"{verdict_on(own)} Traffic drives upward{'; grey is a gap' if points.isna().any(axis=None) else ''}."
        )
        plot = Plot(
            f"road{suffix}", f"{field}, measured and predicted", takeaway, partial(pictures.fields, points, run)
        )
        (folded if is_fitted and len(runs) > 1 else shown).append(plot)
        held = "the uncertainty of the parameters" + (" and the model discrepancy" if run["has_error"] else " alone")
        takeaway = f"{name}. The band holds {held}."
        plot = Plot(
            f"road-series{suffix}", f"{field} at single detectors", takeaway, partial(pictures.series, series, run)
        )
        (folded if len(runs) > 1 else shown).append(plot)
        if is_fitted or len(runs) == 1:
            to_flow = 3600 * UNITS["density"][run["density"]] * UNITS["speed"][run["speed"]]
            draw = partial(pictures.diagram, points, pick(findings.table("road_diagram"), field=field), run, to_flow)
            takeaway = (
                "Dots are measured, and lines are the equilibrium, with the 95% interval of its parameters. "
                "A fit matches how waves travel, and not these points. Far from them the lines are a guess."
            )
            shown.append(Plot(f"road-diagram{suffix}", f"The fundamental diagram over {field}", takeaway, draw))
    notes = findings.table("road_notes")
    notes = notes.drop_duplicates(["field", "note"]) if len(runs) > 1 and len(notes) else notes.filter(["note"])
    (folded if len(runs) > 1 else shown).append(Table("Notes on the data and the model", notes))
    shown.append(Table("Parameters, with 95% intervals", findings.table("road_parameters")))
    shown.append(Table("Scores", _full(scores), _SCORES))
    section.items, section.shown = [*shown, *folded], len(shown)
    return section


def _summary(scores: pd.DataFrame) -> Table:
    if len(scores) == 2:
        return Table("The model beside its rivals", side_by_side(scores))
    rows: dict[str, dict[str, str]] = {}
    for (field, model, equilibrium), own in groups(scores, "field", "model", "equilibrium"):
        column = field + (" (fitted)" if own.fitted_on_it.all() else "")
        rivals = {name: own[f"{key}_mae"] for key, name in rivals_in(own).items()}
        for name, errors in (rivals | {model_name(model, equilibrium): own.mae}).items():
            rows.setdefault(name, {"model": name})[column] = ", ".join(f"{error:.2f}" for error in errors)
    units = " and ".join(f"{quantity} ({unit})" for (quantity, unit), _ in groups(scores, "quantity", "unit"))
    return Table(f"Mean absolute error in {units}", pd.DataFrame(rows.values()))


def _full(scores: pd.DataFrame) -> pd.DataFrame:
    names = {"field": "field", "model": "model", "equilibrium": "equilibrium"} if len(scores) > 2 else {}
    names |= {"quantity": "quantity", "unit": "unit"}
    for key, name in (("mae", "MAE"), ("coverage", "coverage"), ("crps", "CRPS")):
        names[key] = name
        names |= {f"{rival}_{key}": f"{name} of {words}" for rival, words in rivals_in(scores).items()}
    names |= {"mae_ratio": "MAE over interpolation's", "bias": "bias", "grid_error": "grid error", "points": "points"}
    return scores.filter(list(names)).rename(columns=names)
