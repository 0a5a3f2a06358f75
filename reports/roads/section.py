"""The section on measured traffic, for one model on one field or for several on several."""

from functools import partial

import pandas as pd

from ...cases.schema.units import UNITS
from ...validation import Findings
from ..content import Plot, Section, Table, groups, pick
from ..style import Palette
from . import pictures
from .words import best_model, headline, model_name, verdict_on

_INTRODUCTION = (
    "The model is given a field's first time and its two ends, and predicts the rest, which alone is scored. "
    "Beside it stands the simplest rival: at each time, the straight line between the two ends."
)
_SCORES = (
    "MAE is the mean absolute error. Coverage is the share of measurements inside the 95% band. CRPS, the continuous "
    "ranked probability score, judges the whole predicted distribution; less is better, and without a band it is the "
    "MAE. Interpolation's band comes from its errors on the fields of the fit. Bias is predicted minus measured. "
    "Grid error is how far a prediction moves, on average, when the cells are twice as long."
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
        held = "the uncertainty of the parameters" + (" and the model's own error" if run["has_error"] else " alone")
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
        both = [
            {"quantity": f"{row['quantity']} ({row['unit']})", "predicted by": name}
            | {score: row[prefix + score.lower()] for score in ("MAE", "coverage", "CRPS")}
            for row in scores.to_dict("records")
            for name, prefix in (("the model", ""), ("interpolation", "interpolation_"))
        ]
        return Table("The model beside interpolation", pd.DataFrame(both))
    rows: dict[str, dict[str, str]] = {}
    for (field, model, equilibrium), own in groups(scores, "field", "model", "equilibrium"):
        column = field + (" (fitted)" if own.fitted_on_it.all() else "")
        for name, errors in (("interpolation", own.interpolation_mae), (model_name(model, equilibrium), own.mae)):
            rows.setdefault(name, {"model": name})[column] = ", ".join(f"{error:.2f}" for error in errors)
    units = " and ".join(f"{quantity} ({unit})" for (quantity, unit), _ in groups(scores, "quantity", "unit"))
    return Table(f"Mean absolute error in {units}", pd.DataFrame(rows.values()))


def _full(scores: pd.DataFrame) -> pd.DataFrame:
    names = {"field": "field", "model": "model", "equilibrium": "equilibrium"} if len(scores) > 2 else {}
    names |= {"quantity": "quantity", "unit": "unit"}
    for key, name in (("mae", "MAE"), ("coverage", "coverage"), ("crps", "CRPS")):
        names |= {key: name, f"interpolation_{key}": f"{name} of interpolation"}
    names |= {"mae_ratio": "MAE over interpolation's", "bias": "bias", "grid_error": "grid error", "points": "points"}
    return scores.loc[:, list(names)].rename(columns=names)
