"""The first screen: what was verified and against what, and the warnings by their cause."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ..validation import Check, Findings
from ..validation.findings import EXACT, INDEPENDENT, INVARIANT, SAME_KERNEL
from .content import Table, groups

_MEASURED = "measured traffic"
_STATUSES = {"pass": "passed", "fail": "failed", "skip": "no verdict"}
# What a check was compared with: its name in a sentence, and what a pass shows. The strongest comes first.
_EVIDENCE = {
    EXACT: ("an exact solution", "The answer is right, within a stated tolerance."),
    INDEPENDENT: ("an independent solver", "Two solvers that share no numerics agree."),
    _MEASURED: ("measured traffic", "The model describes that road."),
    INVARIANT: ("an invariant", "A law such as the balance of mass holds."),
    "known solver": ("a solver known to be right or wrong", "The checks tell the two apart."),
    SAME_KERNEL: ("the same kernel", "Consistency only: a fault in the kernel would pass."),
}
_UNRECORDED = ("nothing on record", "Not judged, or checked by an earlier release.")
_NUMBER = re.compile(r"(?<![\w.])[-+−]?\d[\d.,]*(?:e[-+]?\d+)?")


def _tally(checks: Sequence[Check]) -> dict[str, int]:
    counts = Counter(check.status for check in checks)
    return {word: counts[status] for status, word in _STATUSES.items()}  # type: ignore[index]


def by_evidence(checks: Sequence[Check]) -> Table:
    rows = []
    for kind in dict.fromkeys([*_EVIDENCE, *(check.against for check in checks)]):
        if own := [check for check in checks if check.against == kind]:
            name, meaning = _EVIDENCE.get(kind, (kind, "") if kind else _UNRECORDED)
            rows.append({"compared with": name, **_tally(own), "a pass shows": meaning})
    return Table("Checks, by what they were compared with", pd.DataFrame(rows))


def by_study(checks: Sequence[Check]) -> Table:
    studies: dict[str, list[Check]] = {}
    for check in checks:
        studies.setdefault(check.name.partition("/")[0], []).append(check)
    rows = [{"study": study, **_tally(own)} for study, own in studies.items()]
    return Table("Checks by study", pd.DataFrame(rows), folded=True)


def verified(findings: Findings) -> str:
    """One sentence on how much of what passed was held to something outside the product's own kernels."""
    passed = [check for check in findings.checks if check.status == "pass"]
    if not any(check.against for check in passed):
        return ""
    outside = sum(check.against in (EXACT, INDEPENDENT, _MEASURED) for check in passed)
    return f"{outside} of the {len(passed)} passes compare a solver with an answer that it had no part in."


def cause_of(warning: str) -> str:
    """A warning's first clause, without its figures."""
    return _NUMBER.sub("…", re.split(r": |; | \(|\. |, (?=down|up|at)", warning)[0]).strip()


def warnings_by_cause(warned: pd.DataFrame) -> Table:
    rows = []
    for cause, own in groups(warned.assign(cause=warned.warning.map(cause_of)) if len(warned) else warned, "cause"):
        cases = ", ".join(dict.fromkeys(solve.partition("/")[0] for solve in own.solve))
        example = f"{own.solve.iloc[0]}: {own.warning.iloc[0]}"
        rows.append({"cause": cause, "warnings": len(own), "cases": cases, "for example": example})
    rows.sort(key=lambda row: -row["warnings"])
    note = "Studies run coarse settings on purpose, and most warnings come from those."
    return Table(f"{len(warned)} warnings from solves, by cause", pd.DataFrame(rows), note)
