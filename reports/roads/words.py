"""What the scores say, in plain words."""

import math

import pandas as pd

from ..content import groups

_LOW_COVERAGE = 0.85
_ROUND_OFF = 1e-6
_TIE = 0.02  # of interpolation's error


def model_name(model: str, equilibrium: str) -> str:
    return f"{model.upper()} with the {equilibrium.replace('greenshields', 'Greenshields')} diagram"


def verdict_on(scores: pd.DataFrame) -> str:
    """For the two rows of one model on one field."""
    rows, outcomes = [row for row in scores.to_dict("records") if row["points"]], dict[str, list[str]]()
    if not rows:
        return f"In {scores.field.iloc[0]} nothing is measured between the ends, so the prediction is not scored."
    for row in rows:
        gap = row["mae"] - row["interpolation_mae"]
        is_tie = -_TIE * row["interpolation_mae"] - _ROUND_OFF <= gap <= _ROUND_OFF
        outcomes.setdefault("is no better than" if is_tie else "beats" if gap < 0 else "loses to", []).append(
            row["quantity"]
        )
    first, *others = outcomes
    text = f"On {rows[0]['field']}, {model_name(rows[0]['model'], rows[0]['equilibrium'])} {first} plain interpolation "
    text += f"between the ends in {' and '.join(outcomes[first])}"
    text += "".join(f", and {other} it in {outcomes[other][0]}" for other in others)
    errors = (f"{row['mae']:.3g} {row['unit']} against {row['interpolation_mae']:.3g}" for row in rows)
    text += f": its mean absolute error is {', and '.join(errors)}."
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
        if len(models) > 1 and all((rows.mae_ratio > 1).any() for _, rows in models):
            sentences.append(f"None of the {len(models)} models beats interpolation there in both.")
    return " ".join(sentences)
