"""`check` measured on the catalogue: it must pass each right solver, and fail each wrong one with its cause."""

import json
from collections.abc import Iterator

import xarray as xr

from ..catalogue.known_classes import KNOWN_CLASSES
from ..catalogue.known_solvers import KNOWN
from ..execution.jobs import Job, Study
from ..findings import KNOWN_SOLVER, Check, Findings, verdict
from ..verification.run import check


def diagnosed_studies() -> Iterator[tuple[str, Study]]:
    yield from ((f"catalogue/check/{name}", diagnosed(name)) for name in KNOWN | KNOWN_CLASSES)


def _checked(name: str) -> xr.Dataset:
    if known := KNOWN.get(name):
        findings = check(known.solve, known.order, points=known.points)
    else:
        findings = check(KNOWN_CLASSES[name].solver)
    outcome = "fail" if findings.failed else "inconclusive" if findings.inconclusive else "pass"
    first = next(iter(findings.rows["diagnosis"]), {"cause": "", "evidence": ""})
    return xr.Dataset(
        attrs={"row": json.dumps({"outcome": outcome, "named": first["cause"], "evidence": first["evidence"]})}
    )


def diagnosed(name: str) -> Study:
    known = (KNOWN | KNOWN_CLASSES)[name]
    results = yield {"check": Job(_checked, (name,), f"check of {name}")}
    row, findings = json.loads(results["check"].attrs["row"]), Findings()
    findings.add("diagnosed", solver=name, description=known.description, cause=known.cause, **row)
    expected, measured = f"fail: {known.cause}" if known.cause else "pass", row["outcome"]
    measured += f": {row['named']}" * bool(row["named"])
    title = f"catalogue/check/{name} {'is diagnosed' if known.cause else 'passes'}"
    findings.checks.append(
        Check(title, measured, expected, verdict(measured == expected), known.description, KNOWN_SOLVER)
    )
    return findings
