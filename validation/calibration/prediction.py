"""Predict a field from its first time and its two ends, and score that beside rivals that need no model."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from ...cases import Case, InputError, load_case
from ...cases.detectors import Field, read_field
from ...cases.detectors.layout import Assignments
from ...cases.detectors.loading import File
from ...cases.schema.calibration import Calibration
from ...cases.schema.distributions import Distribution, support
from ...cases.schema.units import KINDS
from ...methods.errors import require_whole
from ...methods.limits import as_float, ensemble_cost, refuse_if_too_large
from ...methods.problem import Problem
from ...methods.progress import Progress
from ..execution.scheduler import run_studies
from ..findings import Findings
from .boundary_data import ADVICE, QUANTITIES, SCHEME, Given, given_of, withheld
from .driving_direction import for_prediction, is_contradicted
from .forecast import Forecast, forecast, point_forecast, scores_of
from .plot_data import add_curves
from .smoothing import AdaptiveSmoothing

_MOST_SAMPLES, _FEWEST_SAMPLES = 256, 32
_AFFORDABLE_SECONDS = 160  # of one core by the cost model, for all realisations


@dataclass(frozen=True)
class Validation:
    """What `validate` returns.

    Args:
        prediction: The mean and the 95% band of density and speed, with a row for each row of the field.
        findings: What `reports.write_report` draws.
    """

    prediction: pd.DataFrame
    findings: Findings

    @property
    def scores(self) -> pd.DataFrame:
        """A row each for density and speed, with the rivals' scores beside the model's."""
        return self.findings.table("road_scores")


def validate(
    case: Case | str | Path,
    field: File | Field | Sequence[File],
    *,
    model: str | None = None,
    cells: int | None = None,
    scheme: str | None = None,
    samples: int | None = None,
    max_gap: float | None = None,
    direction: str | None = None,
    column: Assignments | None = None,
    unit: Assignments | None = None,
    stations: File | None = None,
    lanes: int | None = None,
    timezone: str | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Take the model from `case`, and the road, its first time and its two ends from `field`. Predict the rest.

    Args:
        case: A case with [units], such as `calibrate` gives, or its file.
        field: A file or DataFrame of measured traffic, a built-in name, or a list with a file for each detector.
        model: "arz" or "lwr". By default that of the case's fit, as are `cells` and `scheme`.
        cells: Cells along the road.
        scheme: The numerical scheme.
        samples: Realisations of the parameters. By default 256, and down to 32 on a large field.
        max_gap: The longest gap at an end detector that is bridged, in seconds.
        direction: "rising" or "falling": what x does the way traffic drives. By default the two ends tell.
        column: The header of each role that its name does not tell, such as `{"flow": "AggFlow"}`.
        unit: The unit of each role whose header has none, such as `{"flow": "veh/5min"}`.
        stations: A table of station, x and optionally lanes.
        lanes: Flows and densities are totals over this many lanes.
        timezone: The zone of local clock times, such as "America/Los_Angeles".
        progress: Called with the realisations done, their total and the field's name.
    """
    started, case = time.perf_counter(), case if isinstance(case, Case) else load_case(case)
    if case.units is None:
        raise InputError(
            f"{case.name} has no [units], so it cannot be compared with measurements. Add [units], free_speed and "
            "jam_density, or make a case with `trafficuq calibrate`"
        )
    if samples is not None:
        require_whole("samples", samples, 2)
    field = read_field(field, direction, column=column, unit=unit, stations=stations, lanes=lanes, timezone=timezone)
    field = for_prediction(field, max_gap, case)
    fit, in_case = case.calibration or Calibration(), field.in_units(case.units)
    in_field, given = given_of(field, max_gap), given_of(in_case, max_gap)  # a refusal is in the field's units
    if cells is None and fit.cell_length:
        cells = max(round((given.x[-1] - given.x[0]) / fit.cell_length), 2)
    problem = given.problem(model or fit.model, case.to_dict()["model"], cells, scheme or fit.scheme or SCHEME)
    members = _members(given, problem, samples, progress)
    smoothed = {
        name: AdaptiveSmoothing(is_causal).estimate(in_field)
        for name, is_causal in (("smoothing", False), ("causal_smoothing", True))
    }

    # From here on the interior is known, and only scores depend on it.
    measured, error = withheld(in_case), fit.error if problem.model == fit.model else None
    to_field = np.array([case.units.size(kind) / field.units.size(kind) for kind in ("density", "speed")])[
        :, None, None
    ]
    own, plain = (
        Forecast(*(to_field * each for each in forecast(points, scatter, measured)))
        for points, scatter in ((members, error), (given.interpolation()[None], fit.interpolation_error))
    )
    labels = {"field": field.name, "model": problem.model, "equilibrium": case.model.equilibrium}
    findings, truth = run_studies([]), withheld(field)
    grid_errors = (to_field * _grid_change(given, problem)).mean(axis=(1, 2))
    rows = zip(("density", "speed"), scores_of(own, truth), scores_of(plain, truth), grid_errors, strict=True)
    smoothing_scores = {name: scores_of(point_forecast(each, truth), truth) for name, each in smoothed.items()}
    for index, (quantity, score, other, grid_error) in enumerate(rows):
        findings.add(
            "road_scores",
            **labels,
            fitted_on_it=field.digest in fit.digests,
            quantity=quantity,
            unit=getattr(field.units, quantity),
            **score._asdict(),
            **{f"interpolation_{name}": getattr(other, name) for name in ("mae", "coverage", "crps")},
            **{f"{name}_mae": scores[index].mae for name, scores in smoothing_scores.items()},
            mae_ratio=score.mae / other.mae if other.mae else np.nan,
            grid_error=grid_error,
            direction_in_doubt=is_contradicted(field),
        )
    whole = {name: in_field.around(each) for name, each in zip(("mean", "q025", "q975"), own, strict=False)}
    rivals = {"interpolation": in_field.around(plain.mean), "smoothing": in_field.around(smoothed["smoothing"])}
    add_curves(findings, labels, field, whole, rivals, case)
    about = {"cells": problem.cells, "scheme": problem.scheme, "samples": len(members), "has_error": error is not None}
    findings.add(
        "road_runs", **labels, **field.units.model_dump(), direction=field.direction, **about, credit=field.credit
    )
    _add_parameters(findings, case, problem)
    findings.add_columns("road_notes", labels, note=[*field.notes, *_notes(case, in_case, problem)])
    findings.about |= {
        "campaign": f"{field.name}, predicted with the case {case.name}",
        "cases": {case.name: case.description},
        "seeds": [0],
    }
    findings.about |= {"solves": {"computed": len(members)}, "seconds": round(time.perf_counter() - started, 1)}

    columns = {
        f"{name}_{part}": whole[part][index].ravel()[field.cells]
        for index, name in enumerate(QUANTITIES)
        for part in whole
    }
    return Validation(pd.DataFrame({"t": field.rows["t"], "x": field.rows["x"]} | columns | field.rows), findings)


def _members(given: Given, problem: Problem, samples: int | None, progress: Progress | None) -> NDArray[np.float32]:
    """[member, quantity, time, place], at evenly spread values of the model's random parameters."""
    shape = given.interpolation().shape
    affordable = min(_AFFORDABLE_SECONDS / ensemble_cost(problem, 1, 1, "").seconds, 3e7 / np.prod(shape))
    count = int(samples or np.clip(2 ** np.floor(np.log2(affordable)), _FEWEST_SAMPLES, _MOST_SAMPLES))
    count = count if problem.case.dimension else 1
    cost = ensemble_cost(problem, count, 2, ADVICE.replace("cells", "cells or samples"))
    # The members are kept in single precision, and one quantity's are copied once.
    refuse_if_too_large(cost._replace(memory=cost.memory + 6 * as_float(count * math.prod(shape))))
    sequence = scipy.stats.qmc.Sobol(problem.dimension, rng=np.random.default_rng(0))
    xi = sequence.random_base2((count - 1).bit_length())[:count]
    members, done = np.empty((count, *shape), np.float32), 0
    for batch in given.predictions(problem, xi):
        members[done : done + len(batch)], done = batch, done + len(batch)
        if progress:
            progress(done, count, given.name)
    return members


def _grid_change(given: Given, problem: Problem) -> NDArray[np.float64]:
    """How far a middle realisation moves when the cells are twice as long."""
    middle = np.full((1, problem.dimension), 0.5)
    coarse = Problem(problem.case, problem.model, max(problem.cells // 2, 2), problem.scheme, times=problem.times)
    return np.abs(next(given.predictions(problem, middle)) - next(given.predictions(coarse, middle)))[0]


def _add_parameters(findings: Findings, case: Case, problem: Problem) -> None:
    undetermined = case.calibration.undetermined if case.calibration else ()
    for name, value in case.model:
        if name in KINDS and value not in (None, np.inf) and (name != "epsilon" or problem.relaxes):
            levels = np.array([0.5, 0.025, 0.975])
            median, low, high = value.inverse_cdf(levels) if isinstance(value, Distribution) else [value] * 3
            row = {"parameter": name, "unit": getattr(case.units, KINDS[name]), "median": median}
            findings.add("road_parameters", **row, q025=low, q975=high, undetermined=name in undetermined)


def _notes(case: Case, field: Field, problem: Problem) -> list[str]:
    notes, fit, (lowest, highest) = [], case.calibration or Calibration(), support(case.model.jam_density)
    if count := int((field.density > lowest).sum()):
        notes.append(
            f"{count} of {int(np.isfinite(field.density).sum())} measured densities are above the "
            f"{'lowest ' if highest > lowest else ''}jam density, {lowest:.4g} {field.units.density}. "
            "They are scored as measured, and cut to the jam density where the model is given them"
        )
    if case.field:
        notes.append("the case's noise is left out with the rest of [initial]: the measurements are the initial state")
    if fit.error is None:
        notes.append("the case states no model discrepancy, so its band holds only its parameters and is too narrow")
    elif problem.model != fit.model:
        notes.append(f"the case was fitted as {fit.model}, so its discrepancy does not apply: the band is too narrow")
    if fit.undetermined:
        notes.append(f"not identifiable from the data of the fit: {' and '.join(fit.undetermined)}")
    return notes
