"""Errors as they are shown: averaged along the road. The stored tables keep them as integrals."""

import math
import re
from dataclasses import replace

import pandas as pd

from ..methods.quantities import COLUMNS
from .findings import Findings, Row

_OF_RUNS = r"accuracy|\w*error(_se)?"
# By table, a pattern for the columns that are integrals along the road.
_INTEGRALS = {
    "errors": r"L1|L2|reference_\w*error",
    "convergence": "L1|L2",
    "orders": "floor",
    "error_split": "total|grid_part|xi_part",
    "limits": "distance|limit_distance|resolved",
    "paper_risk": "L1_error",
    "bgk_arz_gap": "|".join(COLUMNS),
    **dict.fromkeys(("cars_to_arz", "bgk_to_arz", "to_lwr"), "distance|closure_residual"),
    **dict.fromkeys(("map", "map_runs", "map_ranks", "dimension", "ranking"), _OF_RUNS),
    **dict.fromkeys(("work_precision", "work_ranks", "method_ranks", "cheapest"), _OF_RUNS),
}
# What the norms become, once they are taken per length of road.
HEADERS = {"L1": "road average", "L2": "root mean square", "Linf": "largest", "L1_error": "road-averaged error"}


def as_road_averages(findings: Findings) -> Findings:
    """A copy to show. Earlier releases did not store `road_length`, so their errors stay integrals."""
    averaged = {
        table: [_averaged(row, _INTEGRALS[table]) if "road_length" in row else row for row in rows]
        for table, rows in findings.rows.items()
        if table in _INTEGRALS
    }
    return replace(findings, rows=findings.rows | averaged)


def _averaged(row: Row, integrals: str) -> Row:
    length = row["road_length"]
    names = (name for name in row if re.fullmatch(integrals, name))
    return row | {name: row[name] / (math.sqrt(length) if name == "L2" else length) for name in names}


def measure_of(rows: pd.DataFrame) -> str:
    """The word that goes before "error" or "distance", for rows from `as_road_averages`."""
    return "road-averaged" if "road_length" in rows else "L1"


def with_headers(rows: pd.DataFrame) -> pd.DataFrame:
    """Such rows as a table, in which no average goes by the name of an integral."""
    return rows.drop(columns="road_length").rename(columns=HEADERS) if "road_length" in rows else rows
