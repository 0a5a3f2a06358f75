"""The study `freeway`: four models, fitted on one recording of US-101 and judged on the other two."""

import json
from itertools import product

import xarray as xr

from ...cases.detectors import read_field
from ...methods.result import to_json
from ..calibration.fit import calibrate
from ..calibration.prediction import validate
from ..execution.jobs import Job, Study
from ..findings import MEASURED_TRAFFIC, Check, Findings, at_most, verdict

FITTED, JUDGED = "us101-0805", ("us101-0820", "us101-0750")
MODELS = tuple(product(("lwr", "arz"), ("greenshields", "triangular")))
# What the default model must reach on the recording whose waves come in through the ends.
_HELD = {"field": "us101-0820", "model": "arz", "equilibrium": "triangular"}
_MOST_RATIO, _COVERAGE = 0.65, (0.85, 0.99)


def freeway() -> Study:
    digests = [read_field(name).digest for name in (FITTED, *JUDGED)]
    results = yield {each: Job(_fit_and_judge, (*each, digests), "freeway/{}, {}".format(*each)) for each in MODELS}
    findings = Findings()
    for each in MODELS:
        findings.extend(Findings(rows=json.loads(results[each].attrs["tables"])))
    findings.checks += checks_of(findings)
    return findings


def checks_of(findings: Findings) -> list[Check]:
    checks, (low, high) = [], _COVERAGE
    for row in findings.rows["road_scores"]:
        if _HELD.items() <= row.items():
            name, covered = "freeway/{field}/{model}, {equilibrium}/{quantity}".format(**row), row["coverage"]
            note = f"fitted on {FITTED} alone"
            checks.append(
                at_most(f"{name}/error over interpolation's", row["mae_ratio"], _MOST_RATIO, note, MEASURED_TRAFFIC)
            )
            status = verdict(low <= covered <= high)
            checks.append(
                Check(f"{name}/coverage of the 95% band", covered, f"{low} to {high}", status, note, MEASURED_TRAFFIC)
            )
    return checks


def _fit_and_judge(model: str, equilibrium: str, digests: list[str]) -> xr.Dataset:
    """`digests` is here so that a stored outcome belongs to these data."""
    fit, findings = calibrate(FITTED, model=model, equilibrium=equilibrium), Findings()
    findings.add_columns("road_parameters", {"model": model, "equilibrium": equilibrium}, **dict(fit.parameters))
    for name in (*JUDGED, FITTED):
        tables = validate(fit.case, name).findings.rows
        del tables["road_parameters"]  # the fit's own say more
        findings.extend(Findings(rows=tables))
    return xr.Dataset(attrs={"tables": to_json(findings.rows)})
