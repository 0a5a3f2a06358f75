"""Fit a model to measured fields."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...cases import InputError, load_case
from ...cases.detectors import Field
from ...cases.detectors.layout import Assignments
from ...cases.detectors.loading import File, read_fields
from ...cases.schema.units import KINDS, Units
from ...methods.errors import require_choice
from ...methods.limits import Cost, ensemble_cost, refuse_if_too_large
from ...methods.problem import Problem
from ...methods.progress import Progress
from .boundary_data import ADVICE, SCHEME, given_of, withheld
from .driving_direction import for_fit
from .fitted_case import Fit
from .forecast import scatter_of
from .misfit import Misfit, stretches_of
from .optimisation import best_fit, search_box
from .uncertainty import uncertainty_of

# For each model, its parameters beyond the diagram's; for each equilibrium, its parameters.
_OF_MODEL = {"arz": ("epsilon",), "lwr": ()}
_OF_EQUILIBRIUM = {
    "triangular": ("free_speed", "jam_density", "wave_speed"),
    "greenshields": ("free_speed", "jam_density"),
    "kinetic": ("free_speed", "jam_density"),
}
_AT_ONCE = 1e-3  # s. The relaxation time in a case that was fitted without one, so that ARZ solves it as LWR.
_FEWEST_TIMES = 6
_SOLVES_FOR_A_PARAMETER = 400  # rounded up: the four of triangular ARZ take 1278 on US-101


def calibrate(
    fields: File | Field | Sequence[File | Field],
    *,
    model: str = "arz",
    equilibrium: str = "triangular",
    cells: int | None = None,
    scheme: str = SCHEME,
    max_gap: float | None = None,
    direction: str | None = None,
    column: Assignments | None = None,
    unit: Assignments | None = None,
    stations: File | None = None,
    lanes: int | None = None,
    timezone: str | None = None,
    fix: Mapping[str, float | str] | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit one set of parameters to all `fields`, each predicted from its first time and its two ends.

    Args:
        fields: Files or DataFrames of measured traffic, or built-in names: each a whole field, or each a detector
            of one. Results are in the first one's units.
        model: "arz" or "lwr".
        equilibrium: The fundamental diagram: "triangular", "greenshields" or "kinetic".
        cells: Cells along the road. By default four between two detectors, from 64 to 200.
        scheme: The numerical scheme.
        max_gap: The longest gap at an end detector that is bridged, in seconds.
        direction: "rising" or "falling": what x does the way traffic drives. By default the data tell.
        column: The header of each role that its name does not tell, such as `{"flow": "AggFlow"}`.
        unit: The unit of each role whose header has none, such as `{"flow": "veh/5min"}`.
        stations: A table of station, x and optionally lanes.
        lanes: Flows and densities are totals over this many lanes.
        timezone: The zone of local clock times, such as "America/Los_Angeles".
        fix: Parameters to hold, each as a number in the first field's units, or with its own, such as "100 km/h".
        progress: Called with the percentage done, 100 and a label.
    """
    require_choice("model", model, list(_OF_MODEL))
    require_choice("equilibrium", equilibrium, list(_OF_EQUILIBRIUM))
    read = read_fields(fields, direction, column=column, unit=unit, stations=stations, lanes=lanes, timezone=timezone)
    _announce(read, fields if isinstance(fields, Sequence) else [fields])
    _require_enough(read)
    read = [for_fit(field, max_gap) for field in read]
    digests, read = [field.digest for field in read], [field.in_units(read[0].units) for field in read]
    units, givens = read[0].units, [given_of(field, max_gap) for field in read]
    names = _OF_MODEL[model] + _OF_EQUILIBRIUM[equilibrium]
    held = _held(fix or {}, names, units)
    box = search_box(read, [name for name in names if name not in held])
    # The kinetic closures describe the discrete Maxwellian, and not a fitted diagram.
    fixed: dict[str, Any] = {"equilibrium": equilibrium, "closure": "arz"}
    fixed |= held if "epsilon" in names else held | {"epsilon": _AT_ONCE / units.size("time")}
    wholes = [given.problem(model, fixed | {name: box[name][1] for name in box}, cells, scheme) for given in givens]

    # Until a fit has errors of its own, those of interpolation weigh density against speed.
    measured, interpolated = _joined([withheld(field) for field in read]), _joined([g.interpolation() for g in givens])
    scales = np.nanmean(np.abs(interpolated - measured) + 1e-2 * measured, axis=1) + 1e-12
    solves = _SOLVES_FOR_A_PARAMETER * len(box)
    stretches, counter = stretches_of(read, [each.cells for each in wholes]), _Counter(progress, solves)
    pieces, withheld_parts, grids = (list(own) for own in zip(*stretches, strict=True))
    misfit = Misfit(model, fixed, box, pieces, withheld_parts, grids, scheme, scales, counter, [])
    refuse_if_too_large(_cost([(each, solves) for each in misfit.problems] + [(each, 1) for each in wholes]))
    misfit, best = best_fit(misfit)
    found = uncertainty_of(misfit, best)

    values = dict(zip(box, misfit.values(best).tolist(), strict=True))
    problems = [given.problem(model, fixed | values, cells, scheme) for given in givens]
    predicted = [next(g.predictions(p, np.full((1, 1), 0.5)))[0] for g, p in zip(givens, problems, strict=True)]
    samples = pd.DataFrame(found.samples, columns=list(box)).map(lambda value: float(f"{value:.6g}"))
    drawn = {name: {"samples": "samples.csv", "column": name, "draws": samples[name].tolist()} for name in box}
    sources = [field.name for field in read]
    data = givens[0].case_data(fixed | drawn) | {"name": f"{model}-{equilibrium}"}
    data["description"] = f"{model.upper()} with the {equilibrium} diagram, fitted to {', '.join(sources)}"
    data["calibration"] = {
        "model": model,
        "scheme": scheme,
        "cell_length": cells and problems[0].dx,
        "fields": sources,
        "digests": digests,
        "undetermined": list(found.reasons),
        "error": scatter_of(_joined(predicted), measured),
        "interpolation_error": scatter_of(interpolated, measured),
    }
    values |= held
    warnings = _extrapolated(measured[0] / values["jam_density"]) | found.reasons
    parameters = []
    for name in names:
        # At the edge of the searched range every sample lies on one side of the best value.
        interval = [values[name], *(samples[name].quantile([0.025, 0.975]) if name in box else [])]
        parameters.append(
            {"parameter": name, "unit": getattr(units, KINDS[name]), "best": values[name]}
            | {"q025": min(interval), "q975": max(interval), "determined": name not in found.reasons}
            | {"doubt": warnings.get(name, "") if name in box else "", "held": name in held}
        )
    counter.finish()
    return Fit(load_case(data), pd.DataFrame(parameters), samples, _notes(read, misfit, values["jam_density"]))


def _held(fix: Mapping[str, float | str], names: Sequence[str], units: Units) -> dict[str, float]:
    """The values in `units`."""
    held = {}
    for name, given in fix.items():
        require_choice("parameter to fix", name, names)
        number, unit = re.findall(r"^\s*(inf|[-+.\d]*(?:e[-+]?\d+)?)\s*(.*?)\s*$", str(given), re.DOTALL | re.I)[0]
        try:
            held[name] = float(number) * (units.factor(unit, KINDS[name]) if unit else 1)
        except ValueError as error:
            cause = error if re.search(r"\d", number) and unit else "give a number, and optionally its unit"
            raise InputError(f"fix {name} = {given!r}: {cause}") from None
        if held[name] <= 0 or (math.isinf(held[name]) and name != "epsilon"):
            raise InputError(f"fix {name} = {given!r}: must be above 0{', and finite' * (name != 'epsilon')}")
    if len(held) == len(names):
        raise InputError("every parameter is fixed, so there is nothing to fit. Write them in a case, and validate it")
    return held


def _cost(runs: Sequence[tuple[Problem, int]]) -> Cost:
    """Of each problem so many times. They are solved in small batches, one after another."""
    updates, memory, seconds, _ = zip(*(ensemble_cost(problem, count, 2, "") for problem, count in runs), strict=True)
    return Cost(sum(updates), max(memory), sum(seconds), ADVICE)


def _announce(read: Sequence[Field], sources: Sequence[object]) -> None:
    """Log what looks wrong before the long work starts. Whoever gives a `Field` has had its notes already."""
    for field in read:
        for note in () if any(field is source for source in sources) else field.notes:
            logging.getLogger("trafficuq").warning("%s: %s", field.name, note)


def _require_enough(read: Sequence[Field]) -> None:
    for index, field in enumerate(read):
        if not np.isfinite(withheld(field)).all(axis=0).any():
            raise InputError(
                f"{field.name}: between the ends and after the first time, no density with a speed is measured"
            )
        if len(field.t) < _FEWEST_TIMES:
            raise InputError(f"{field.name}: a fit needs at least {_FEWEST_TIMES} times, and it has {len(field.t)}")
        if twin := next((other for other in read[:index] if other.digest == field.digest), None):
            raise InputError(f"{field.name} holds the same data as {twin.name}, which would count twice. Give it once")


def _joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return np.hstack([each.reshape(2, -1) for each in arrays])


def _extrapolated(fractions: np.ndarray) -> dict[str, str]:
    """An end of the diagram that the densities, as fractions of the jam density, stay far from."""
    lightest, densest = np.nanquantile(fractions, [0.02, 0.98])
    lacking = {
        "free_speed": "free flow" if lightest > 0.2 else "",
        "jam_density": "dense queue" if densest < 0.4 else "",
    }
    return {
        name: f"the data hold almost no {what}, so it need not be the road's" for name, what in lacking.items() if what
    }


def _notes(fields: Sequence[Field], misfit: Misfit, jam: float) -> list[str]:
    notes = [f"{field.name}: {note}" for field in fields for note in field.notes]
    used, whole = (sum(each.t[-1] for each in own) for own in (misfit.givens, fields))
    if used < 0.999 * whole:
        notes.append(
            f"to bound its time, the fit uses {len(misfit.givens)} stretches from light traffic to dense, which are "
            f"{used / whole:.0%} of the data. The model discrepancy is measured on all of them"
        )
    if misfit.breakdowns:
        notes.append(
            f"{len(misfit.breakdowns)} trials could not be solved and were passed over, so the intervals may be too "
            f"narrow. In the first, {misfit.breakdowns[0]}"
        )
    for field in fields:
        if count := int((field.density > jam).sum()):
            notes.append(f"{field.name}: {count} measured densities are above the fitted jam density, {jam:.4g}")
    return notes


class _Counter:
    """Progress in solves. Their number is not known beforehand, so the bar waits just short of its end."""

    def __init__(self, progress: Progress | None, expected: int) -> None:
        self._progress, self._expected, self._solves, self._shown = progress, expected, 0, 0

    def __call__(self, solves: int) -> None:
        self._solves += solves
        self._show(min(100 * self._solves // self._expected, 99))

    def finish(self) -> None:
        self._show(100)

    def _show(self, percent: int) -> None:
        while self._progress and self._shown < percent:
            self._shown += 1
            self._progress(self._shown, 100, f"{self._solves} solves")
