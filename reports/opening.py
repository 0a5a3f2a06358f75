"""The first screen: what was verified and against what, and the warnings by their cause."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ..validation import Check
from ..validation.findings import (
    EXACT,
    INDEPENDENT,
    INVARIANT,
    KNOWN_SOLVER,
    MEASURED_TRAFFIC,
    SAME_KERNEL,
    SAME_SOLVER,
)
from .content import Table, counted, groups, some_of

_STATUSES = {"pass": "passed", "fail": "failed", "skip": "inconclusive", "declined": "not run"}
# What a check was compared with: its name in a sentence, and what a pass shows. The strongest comes first.
_EVIDENCE = {
    EXACT: ("an exact solution", "The answer is right, within a stated tolerance."),
    INDEPENDENT: ("an independent solver", "Two solvers that share no numerics agree."),
    MEASURED_TRAFFIC: ("measured traffic", "One model meets the targets set for it on one recording."),
    INVARIANT: ("an invariant", "A law such as the balance of mass holds."),
    KNOWN_SOLVER: ("a solver known to be right or wrong", "The checks tell the two apart."),
    SAME_KERNEL: ("the same kernel", "Consistency only: a fault in the kernel would pass."),
    SAME_SOLVER: ("another run of your solver", "Consistency only: a fault in your solver would pass."),
}
# Why a check was compared with nothing.
_FAILED, _NOT_RUN = ("nothing: the solve failed", ""), ("nothing: it could not be run", "")
_NO_THEORY = ("nothing: theory gives no guarantee", "")
_UNRECORDED = ("not recorded", "An earlier release did not say.")
_NUMBER = re.compile(r"(?<![\w.])[-+−]?\d[\d.,]*(?:e[-+]?\d+)?")


def outcomes(checks: Sequence[Check]) -> Counter[str]:
    """By status, except that what was declined is not inconclusive."""
    return Counter("declined" if str(each.measured).startswith("declined") else each.status for each in checks)


def _tally(checks: Sequence[Check]) -> dict[str, int]:
    counts = outcomes(checks)
    return {word: counts[status] for status, word in _STATUSES.items()}


def _evidence(check: Check) -> tuple[str, str]:
    if check.against:
        return _EVIDENCE.get(check.against, (check.against, ""))
    return {"a result": _FAILED, "not run": _NOT_RUN, "no guarantee": _NO_THEORY}.get(check.expected, _UNRECORDED)


def by_evidence(checks: Sequence[Check]) -> Table:
    rows = []
    for name, meaning in dict.fromkeys([*_EVIDENCE.values(), *map(_evidence, checks)]):
        if own := [check for check in checks if _evidence(check)[0] == name]:
            rows.append({"compared with": name, **_tally(own), "a pass shows": meaning})
    return Table("Checks, by what they were compared with", pd.DataFrame(rows))


def by_study(checks: Sequence[Check]) -> Table:
    studies: dict[str, list[Check]] = {}
    for check in checks:
        studies.setdefault(check.name.partition("/")[0], []).append(check)
    rows = [{"study": study, **_tally(own)} for study, own in studies.items()]
    return Table("Checks by study", pd.DataFrame(rows), folded=True)


def shows_consistency_only(checks: Sequence[Check]) -> bool:
    kinds = {check.against for check in checks if check.status == "pass"}
    return bool(kinds) and kinds <= {INVARIANT, SAME_KERNEL, SAME_SOLVER}


def verified(checks: Sequence[Check]) -> str:
    """One sentence on how much of what passed was held to something outside the product's own kernels."""
    passed = [check for check in checks if check.status == "pass"]
    if shows_consistency_only(checks):
        return "No pass rests on an exact or independent answer, so they show consistency only."
    outside = sum(check.against in (EXACT, INDEPENDENT) for check in passed)
    return f"Of the passes, {outside} rest{'s' * (outside == 1)} on an exact or independent answer." * bool(outside)


def troubles(checks: Sequence[Check]) -> list[str]:
    """Which solves and checks failed, and what could not be run."""
    solves, others, not_run = [], [], []
    for check in checks:
        if _evidence(check) == _FAILED:
            solves.append(f"{check.name.removeprefix('solve/').rpartition(', ')[0] or check.name} ({check.measured})")
        elif check.status == "fail":
            others.append(check.name)
        elif _evidence(check) == _NOT_RUN and not str(check.measured).startswith("a solve failed"):
            not_run.append(f"{check.name} ({str(check.measured).removeprefix('declined: ')})")
    kinds = {"Failed to solve": solves, "Failed checks": others, "Not run": not_run}
    return [f"{kind}: {some_of(names, 2)}." for kind, names in kinds.items() if names]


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
    note = "Studies also try coarse settings on purpose. The table of every warning names each solve."
    return Table(f"{counted(len(warned), 'warning')} from solves, by cause", pd.DataFrame(rows), note)
