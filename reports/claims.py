"""One verdict for each of the paper's statements, from its outcomes under each closure and reading."""

import re
from collections.abc import Iterable

import pandas as pd

from .content import Table, groups, pick

CLOSURE = "mixed"  # that of the built-in paper cases
_EXACT = "exact solution"
_ALWAYS, _SOMETIMES, _GRID, _NEVER = (
    "holds",
    "holds under some readings",
    f"holds only on the paper's grid, {CLOSURE} closure",
    "does not hold",
)


def _verdict(outcomes: pd.DataFrame) -> str:
    """The arz closure has no say: μ vanishes under it for h = ρ, so every statement of zero risk would hold."""
    outcomes = outcomes.loc[outcomes.closure != "arz"]
    true = pick(outcomes, reading=_EXACT)
    if len(true) and pick(outcomes, closure=CLOSURE).holds.any() and not pick(true, closure=CLOSURE).holds.any():
        return _GRID
    holds = (true if len(true) else outcomes).holds
    return _ALWAYS if all(holds) else _SOMETIMES if any(holds) else _NEVER


def verdicts(claims: pd.DataFrame) -> pd.DataFrame:
    rows: list[dict[str, str]] = []
    for (topic, claim), own in groups(claims, "topic", "claim"):
        # In the folders of earlier releases, a claim may continue the one before it.
        statement = f"{rows[-1]['statement']},{claim[1:]}" if claim.startswith("…") and rows else claim
        rows.append({"on": topic, "statement": statement, "verdict": _verdict(own)})
    return pd.DataFrame(rows)


def summary(judged: pd.DataFrame) -> Table:
    """Statements with a plain verdict are spelt out, without their thresholds, and the others counted."""
    rows = []
    for verdict in (_ALWAYS, _SOMETIMES, _GRID, _NEVER):
        if len(own := pick(judged, verdict=verdict)):
            counts = ", ".join(f"{len(each)} on {topic}" for topic, each in groups(own, "on"))
            which = counts if verdict == _SOMETIMES else _spelt(own.statement)
            rows.append({"verdict": verdict, "count": len(own), "in our words": which})
    return Table("", pd.DataFrame(rows))


def _spelt(statements: Iterable[str]) -> str:
    """Those that start with the same case, as in "Shock: …", share a sentence."""
    sentences: dict[str, str] = {}
    for statement in statements:
        case, _, words = re.sub(r" \([^()]*\)$", "", statement).rpartition(": ")
        if case in sentences:
            sentences[case] += f"; {words}"
        else:
            sentences[case or words] = f"{case}: {words}" if case else words
    return " ".join(f"{sentence}." for sentence in sentences.values())


def headline(claims: pd.DataFrame) -> str:
    """The most that hold under one closure and one reading of σ, on the exact solution where there is one."""
    steady, waves = pick(claims, topic="steady state"), pick(claims, topic="waves")
    exactly = waves.claim.isin(pick(waves, reading=_EXACT).claim)
    waves = waves.loc[(waves.reading == _EXACT) | ~exactly].drop_duplicates(["claim", "closure"])
    counts = {
        (closure, reading): own.holds.sum() + pick(waves, closure=closure).holds.sum()
        for (closure, reading), own in groups(steady, "closure", "reading")
    }
    if not counts:
        return ""
    most = max(counts.values())
    best = " or ".join(
        f"the {closure} closure where {reading}" for (closure, reading), count in counts.items() if count == most
    )
    return (
        f"The source paper, by Herty and Iacomini, leaves the closure and the meaning of its spread σ open. The most "
        f"favourable choice is {best}. It makes {most} of the {claims.claim.nunique()} statements hold."
    )
