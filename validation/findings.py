"""What studies produce: checks with verdicts, and rows of tidy tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from ..cases import Case

Status = Literal["pass", "fail", "skip"]
Row = dict[str, Any]

# What a check compared with.
EXACT = "exact solution"
INDEPENDENT = "independent solver"
INVARIANT = "invariant"
SAME_KERNEL = "same kernel"
SAME_SOLVER = "same solver"  # another run of a user's own
MEASURED_TRAFFIC = "measured traffic"
KNOWN_SOLVER = "known solver"
# What is expected of a finding that is reported and not judged.
NO_GUARANTEE = "no guarantee"
# Scripts read these tables even where they have no row.
_COLUMNS_WHEN_EMPTY = {"diagnosis": pd.Index(["cause", "evidence"])}


@dataclass(frozen=True)
class Check:
    """One verdict.

    Args:
        name: A path whose first part is the study.
        measured: A number, or why there is none.
        expected: What would pass.
        status: "pass", "fail", or "skip" for inconclusive.
        note: What was measured, or why it is inconclusive.
        against: "exact solution", "independent solver", "invariant", "same kernel" or "same solver"; empty if
            nothing was compared.
    """

    name: str
    measured: float | str
    expected: str
    status: Status
    note: str = ""
    against: str = ""


def verdict(holds: Any) -> Status:
    return "pass" if holds else "fail"


def at_most(name: str, measured: Any, bound: float, note: str = "", against: str = "") -> Check:
    return Check(name, float(measured), f"≤ {bound:.3g}", verdict(measured <= bound), note, against)


def at_least(name: str, measured: Any, bound: float, note: str = "", against: str = "") -> Check:
    return Check(name, float(measured), f"≥ {bound:.3g}", verdict(measured >= bound), note, against)


def skipped(name: str, reason: str) -> Check:
    return Check(name, reason, "not run", "skip")


@dataclass
class Findings:
    """What one or more studies found.

    Args:
        checks: Their verdicts.
        rows: The rows of each table, by its name.
        about: The run's provenance: its name, date, machine, versions and seeds.
    """

    checks: list[Check] = field(default_factory=list)
    rows: dict[str, list[Row]] = field(default_factory=dict)
    about: dict[str, Any] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        return any(check.status == "fail" for check in self.checks)

    @property
    def inconclusive(self) -> bool:
        """Whether a check ran and has no verdict, or none has one. What a method declined did not run."""
        skips = [each for each in self.checks if each.status == "skip"]
        judged = (each for each in skips if each.expected != NO_GUARANTEE)
        return len(skips) == len(self.checks) or any(not str(each.measured).startswith("declined") for each in judged)

    def table(self, name: str) -> pd.DataFrame:
        """The rows of one table; empty if no study wrote to it."""
        rows = self.rows.get(name)
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=_COLUMNS_WHEN_EMPTY.get(name))

    def add(self, table: str, **row: Any) -> None:
        self.rows.setdefault(table, []).append({name: _plain(value) for name, value in row.items()})

    def add_columns(self, table: str, labels: Row, **columns: Any) -> None:
        """One row for each entry of the columns, all with the same labels."""
        for entries in zip(*(pd.Series(values).tolist() for values in columns.values()), strict=True):
            self.add(table, **labels, **dict(zip(columns, entries, strict=True)))

    def extend(self, other: "Findings") -> None:
        self.checks += other.checks
        for table, rows in other.rows.items():
            self.rows.setdefault(table, []).extend(rows)


def about_cases(cases: Sequence[Case]) -> dict[str, Any]:
    """What a report needs to introduce the cases, and to label their axes."""
    return {
        "cases": {case.name: case.description for case in cases},
        "units": {case.name: case.to_dict()["units"] for case in cases if case.units},
    }


def _plain(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return math.nan if value is None else value
