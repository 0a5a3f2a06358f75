"""Fit a model to measured fields, and write it as a case."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from ...cases import Case, InputError, load_case
from ...cases.detectors import Field, read_field
from ...cases.io.text import expanded
from ...cases.schema.units import KINDS
from ...methods.errors import require_choice
from ...methods.progress import Progress
from ...methods.result import require_writable, writing
from .boundary_data import SCHEME, given_of, withheld
from .driving_direction import for_fit
from .forecast import scatter_of
from .misfit import Misfit, stretches_of
from .optimisation import best_fit, search_box
from .uncertainty import uncertainty_of

Source = str | Path | Field

# For each model, its parameters beyond the diagram's; for each equilibrium, its parameters.
_OF_MODEL = {"arz": ("epsilon",), "lwr": ()}
_OF_EQUILIBRIUM = {
    "triangular": ("free_speed", "jam_density", "wave_speed"),
    "greenshields": ("free_speed", "jam_density"),
    "kinetic": ("free_speed", "jam_density"),
}
_AT_ONCE = 1e-3  # s. The relaxation time in a case that was fitted without one, so that ARZ solves it as LWR.
_FEWEST_TIMES = 6


@dataclass(frozen=True)
class Fit:
    """`case` is the first field's road, with the joint `samples` as its parameters and the model's own error."""

    case: Case
    parameters: pd.DataFrame  # parameter, unit, best, q025, q975, determined, doubt
    samples: pd.DataFrame
    notes: list[str]

    def save(self, path: str | Path) -> list[Path]:
        """Write the case as TOML, and its samples beside it. Returns both paths."""
        case_path, samples_path = destinations(path)
        data = self.case.to_dict()
        data["name"] = case_path.stem
        for name in self.samples:
            data["model"][name] = {"samples": samples_path.name, "column": name}
        headers = [f"{name} ({unit})" for name, unit in zip(self.samples, self.parameters.unit, strict=True)]
        comments = "".join(f"# {line}\n" for each in self.summary() for line in textwrap.wrap(each, 116))
        order = ("name", "description", "units", "model", "calibration", "road", "initial")
        contents = {
            samples_path: self.samples.to_csv(index=False, header=headers, lineterminator="\n"),
            case_path: comments + _toml({key: data[key] for key in order}),
        }
        for destination, text in contents.items():
            with writing(destination) as temporary:
                temporary.write_text(text, encoding="utf-8", errors="replace")
        return [case_path, samples_path]

    def summary(self) -> list[str]:
        error, units = self.case.calibration and self.case.calibration.error, self.case.units
        assert error and units
        return [
            f"{row['parameter']} = {row['best']:.4g} {row['unit']}, 95% interval {row['q025']:.4g} to {row['q975']:.4g}"
            + (
                f". {'But' if row['determined'] else 'Not determined by the data:'} {row['doubt']}"
                if row["doubt"]
                else ""
            )
            for row in self.parameters.to_dict("records")
        ] + [
            f"The model's own error is {min(own):.3g} to {max(own):.3g} {unit} (a standard deviation, by density)"
            for own, unit in ((error.density, units.density), (error.velocity, units.speed))
        ]


def destinations(path: str | Path, inputs: Sequence[str | Path] = ()) -> tuple[Path, Path]:
    """Where a fit is saved, or InputError if it cannot be."""
    case = expanded(path)
    if case.suffix.lower() != ".toml":
        raise InputError(f"out = {str(path)!r}: must end in .toml")
    samples = case.with_name(f"{case.stem}-samples.csv")
    for file in (case, samples):
        require_writable(file, f"out = {str(path)!r}")
    if {case.resolve(), samples.resolve()} & {expanded(each).resolve() for each in inputs}:
        raise InputError(f"out = {str(path)!r}: it or {samples.name} would replace a field. Choose another name")
    return case, samples


def calibrate(
    fields: Source | Sequence[Source],
    *,
    model: str = "arz",
    equilibrium: str = "triangular",
    cells: int | None = None,
    scheme: str = SCHEME,
    max_gap: float | None = None,
    direction: str | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit one set of parameters to all `fields`, each predicted from its first time and its two ends.

    A field is a CSV file or a built-in name. `max_gap` is in seconds. Results are in the first field's units.
    """
    require_choice("model", model, list(_OF_MODEL))
    require_choice("equilibrium", equilibrium, list(_OF_EQUILIBRIUM))
    read = [for_fit(field, max_gap) for field in _read(fields, direction)]
    digests, read = [field.digest for field in read], [field.in_units(read[0].units) for field in read]
    units, givens = read[0].units, [given_of(field, max_gap) for field in read]
    box = search_box(read, _OF_MODEL[model] + _OF_EQUILIBRIUM[equilibrium])
    # The kinetic closures describe the discrete Maxwellian, and not a fitted diagram.
    fixed: dict[str, Any] = {"equilibrium": equilibrium, "closure": "arz"}
    fixed |= {} if "epsilon" in box else {"epsilon": _AT_ONCE / units.size("time")}
    grids = [
        given.problem(model, fixed | {name: box[name][1] for name in box}, cells, scheme).cells for given in givens
    ]

    # Until a fit has errors of its own, those of interpolation weigh density against speed.
    measured, interpolated = _joined([withheld(field) for field in read]), _joined([g.interpolation() for g in givens])
    scales = np.nanmean(np.abs(interpolated - measured) + 1e-2 * measured, axis=1) + 1e-12
    stretches, counter = stretches_of(read, grids), _Counter(progress, 400 * len(box))
    misfit = Misfit(model, fixed, box, *(list(own) for own in zip(*stretches, strict=True)), scheme, scales, counter)  # type: ignore[arg-type]
    misfit, best = best_fit(misfit)
    found = uncertainty_of(misfit, best)

    values = dict(zip(box, misfit.values(best).tolist(), strict=True))
    problems = [given.problem(model, fixed | values, cells, scheme) for given in givens]
    predicted = [next(g.predictions(p, np.full((1, 1), 0.5)))[0] for g, p in zip(givens, problems, strict=True)]
    samples = pd.DataFrame(found.samples, columns=list(box)).map(lambda value: float(f"{value:.6g}"))
    drawn = {name: {"samples": "samples.csv", "column": name, "draws": samples[name].tolist()} for name in box}
    names = [field.name for field in read]
    data = givens[0].case_data(fixed | drawn) | {"name": f"{model}-{equilibrium}"}
    data["description"] = f"{model.upper()} with the {equilibrium} diagram, fitted to {', '.join(names)}"
    data["calibration"] = {
        "model": model,
        "scheme": scheme,
        "cell_length": cells and problems[0].dx,
        "fields": names,
        "digests": digests,
        "undetermined": list(found.doubts),
        "error": scatter_of(_joined(predicted), measured),
        "interpolation_error": scatter_of(interpolated, measured),
    }
    doubts = _extrapolated(measured[0] / values["jam_density"]) | found.doubts
    parameters = [
        {"parameter": name, "unit": getattr(units, KINDS[name]), "best": values[name]}
        | {"q025": samples[name].quantile(0.025), "q975": samples[name].quantile(0.975)}
        | {"determined": name not in found.doubts, "doubt": doubts.get(name, "")}
        for name in box
    ]
    counter.finish()
    return Fit(load_case(data), pd.DataFrame(parameters), samples, _notes(read, misfit, values["jam_density"]))


def _read(fields: Source | Sequence[Source], direction: str | None) -> list[Field]:
    sources = [fields] if isinstance(fields, Source) else list(fields)
    if not sources:
        raise InputError("give at least one field")
    read = [each if isinstance(each, Field) else read_field(each, direction) for each in sources]
    for index, field in enumerate(read):
        if not np.isfinite(withheld(field)).all(axis=0).any():
            raise InputError(
                f"{field.name}: between the ends and after the first time, no density with a speed is measured"
            )
        if len(field.t) < _FEWEST_TIMES:
            raise InputError(f"{field.name}: a fit needs at least {_FEWEST_TIMES} times, and it has {len(field.t)}")
        if twin := next((other for other in read[:index] if other.digest == field.digest), None):
            raise InputError(f"{field.name} holds the same data as {twin.name}, which would count twice. Give it once")
    return read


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
            f"{used / whole:.0%} of the data. The model's own error is measured on all of them"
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


def _toml(table: Mapping[str, Any]) -> str:
    """With each array on one line. tomli-w gives each number its own, which makes 17,000 lines of a day's data."""
    return tomli_w.dumps(table, indent=1).replace("[\n ", "[").replace(",\n ", ", ").replace(",\n]", "]")
