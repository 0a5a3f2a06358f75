"""What the scores say, in plain words."""

import math

import pandas as pd

from ..content import groups, listed

# By the prefix of their columns. Folders of earlier releases hold only the first.
RIVALS = {
    "interpolation": "plain interpolation",
    "smoothing": "adaptive smoothing",
    "causal_smoothing": "causal smoothing",
}
BEYOND_FILTERS = (
    "Adaptive smoothing needs no model, and uses later readings too; its causal form, like the model, does not. "
    "Only a model can predict other demands than the measured ones, and give a risk of instability."
)
_LOW_COVERAGE = 0.85
_ROUND_OFF = 1e-6
_TIE = 0.02  # a gain below this share of the rival's error is none


def model_name(model: str, equilibrium: str) -> str:
    return f"{model.upper()} with the {equilibrium.replace('greenshields', 'Greenshields')} diagram"


def rivals_in(scores: pd.DataFrame) -> dict[str, str]:
    return {key: name for key, name in RIVALS.items() if f"{key}_mae" in scores}


def side_by_side(scores: pd.DataFrame) -> pd.DataFrame:
    """For the two rows of one model on one field: a row for each quantity and predictor. Smoothing has no band."""
    return pd.DataFrame(
        {"quantity": f"{row['quantity']} ({row['unit']})", "predicted by": name}
        | {score: row.get(f"{key}_{score.lower()}".lstrip("_"), math.nan) for score in ("MAE", "coverage", "CRPS")}
        for row in scores.to_dict("records")
        for key, name in ({"": "the model"} | rivals_in(scores)).items()
    )


def _outcome(own: float, rival: float) -> str:
    if own > rival + _ROUND_OFF:
        return "loses to"
    return "beats" if own < (1 - _TIE) * rival - _ROUND_OFF else "is no better than"


def _against(rows: list[dict], key: str, name: str) -> str:
    """Such as "beats plain interpolation (6.3 and 4.6)", with the quantities where they differ."""
    first, *others = (_outcome(row["mae"], row[f"{key}_mae"]) for row in rows)
    errors = listed(format(row[f"{key}_mae"], ".3g") for row in rows)
    text = f"{first} {name} ({errors})"
    if others and others[0] != first:
        return f"{text} in {rows[0]['quantity']}, and {others[0]} it in {rows[1]['quantity']}"
    return text


def verdict_on(scores: pd.DataFrame) -> str:
    """For the two rows of one model on one field."""
    rows = [row for row in scores.to_dict("records") if row["points"]]
    if not rows:
        return f"In {scores.field.iloc[0]} nothing is measured between the ends, so the prediction is not scored."
    errors = listed(f"{row['mae']:.3g} {row['unit']} in {row['quantity']}" for row in rows)
    text = f"On {rows[0]['field']}, {model_name(rows[0]['model'], rows[0]['equilibrium'])} "
    text += f"has a mean absolute error of {errors}."
    text += "".join(f" It {_against(rows, key, name)}." for key, name in rivals_in(scores).items())
    if banded := [row for row in rows if not math.isnan(row["coverage"])]:
        shares = " and ".join(f"{row['coverage']:.0%} in {row['quantity']}" for row in banded)
        is_narrow = any(row["coverage"] < _LOW_COVERAGE for row in banded)
        text += f" Its 95% band covers {shares}{', so it is too narrow here' if is_narrow else ''}."
    if rows[0]["fitted_on_it"]:
        text += " It was fitted on this field, so this is no test of prediction."
    if rows[0].get("direction_in_doubt"):
        text += " The counts of vehicles say that traffic drives the other way than was taken: check --direction."
    return text


def best_model(scores: pd.DataFrame) -> tuple[str, str]:
    """The one with the least error where it was fitted, so that the choice owes nothing to the fields that judge it."""
    fitted = scores.loc[scores.fitted_on_it] if scores.fitted_on_it.any() else scores
    return min(groups(fitted, "model", "equilibrium"), key=lambda group: group[1].mae_ratio.sum())[0]


def headline(scores: pd.DataFrame) -> str:
    model, equilibrium = best_model(scores)
    judged = scores if scores.fitted_on_it.all() else scores.loc[~scores.fitted_on_it]
    sentences = []
    for _, own in groups(judged, "field"):
        sentences.append(verdict_on(own.loc[(own.model == model) & (own.equilibrium == equilibrium)]))
        models = groups(own, "model", "equilibrium")
        unbeaten = [
            name
            for key, name in rivals_in(own).items()
            if not any(set(map(_outcome, rows.mae, rows[f"{key}_mae"])) == {"beats"} for _, rows in models)
        ]
        if len(models) > 1 and unbeaten:
            sentences.append(f"None of the {len(models)} models beats {' or '.join(unbeaten)} there in both.")
    return " ".join(sentences + [BEYOND_FILTERS] * ("smoothing" in rivals_in(scores)))
