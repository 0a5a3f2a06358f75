"""The commands for measured traffic. Each imports what it needs when it runs, so that --help is quick."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .campaigns import check_folder
from .options import given

if TYPE_CHECKING:
    from ..cases.detectors import Field

_FIELD = (
    "A CSV, Excel or Parquet file with t, x and two of density, speed and flow; or a file for each detector; "
    "or us101-0750, us101-0805 or us101-0820."
)
Cells = Annotated[int | None, Option(help="Cells along the road [four between two detectors, from 64 to 200].")]
Scheme = Annotated[str | None, Option(metavar="llf|muscl|lagrangian", help="The numerical scheme [muscl].")]
MaxGap = Annotated[float | None, Option(metavar="SECONDS", help="The longest gap that is bridged at an end [300].")]
Direction = Annotated[
    str | None, Option(metavar="rising|falling", help="What x does the way traffic drives [told from the data].")
]
Column = Annotated[
    list[str] | None,
    Option(
        metavar="ROLE=HEADER", help="Which column is t, x, density, speed, flow, lanes, lane or station; repeatable."
    ),
]
Unit = Annotated[
    list[str] | None, Option(metavar="ROLE=UNIT", help="The unit of a column whose header has none; repeatable.")
]
Stations = Annotated[Path | None, Option(metavar="FILE", help="A table of station, x and optionally lanes.")]
Lanes = Annotated[int | None, Option(metavar="N", help="Flows and densities are totals over this many lanes.")]
Timezone = Annotated[str | None, Option(metavar="NAME", help="The zone of local clock times, such as Europe/Berlin.")]


def _show_read(fields: Iterable["Field"]) -> set[str]:
    """What was read and what looks wrong, before the long work starts. Returns the notes, as they may come again."""
    shown = set()
    for field in fields:
        print(f"Read {field.name}: " + "\n  ".join(field.summary), flush=True)
        _show_notes(field.notes)
        shown |= {*field.notes, *(f"{field.name}: {note}" for note in field.notes)}
    return shown


def _show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr, flush=True)


def _pairs(option: str, items: list[str] | None) -> dict[str, str] | None:
    from ..cases import InputError

    pairs: dict[str, str] = {}
    for name, equals, value in (item.partition("=") for item in items or []):
        if not equals or name.strip() in pairs:
            raise InputError(f"{option} {name}{equals}{value}: " + ("it is given twice" if equals else "needs an ="))
        pairs[name.strip()] = value.strip()
    return pairs or None


def calibrate(
    fields: Annotated[list[str], Argument(metavar="FIELD...", help=_FIELD)],
    out: Annotated[Path, Option(metavar="FILE", help="The fitted case; its samples go beside it.")] = Path(
        "fitted.toml"
    ),
    model: Annotated[str, Option(metavar="arz|lwr", help="The traffic model.")] = "arz",
    equilibrium: Annotated[
        str, Option(metavar="triangular|greenshields|kinetic", help="The fundamental diagram.")
    ] = "triangular",
    cells: Cells = None,
    scheme: Scheme = None,
    max_gap: MaxGap = None,
    direction: Direction = None,
    column: Column = None,
    unit: Unit = None,
    stations: Stations = None,
    lanes: Lanes = None,
    timezone: Timezone = None,
    fix: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Hold a parameter, in the field's units or as epsilon=20s; repeatable."),
    ] = None,
) -> None:
    """Fit a model to measured traffic, and write it as a case."""
    from ..cases.detectors.loading import read_fields
    from ..validation import calibrate
    from ..validation.calibration.fitted_case import destinations
    from . import terminal

    destinations(out, [*fields, stations] if stations else fields)
    settings = given(cells=cells, scheme=scheme, max_gap=max_gap, fix=_pairs("--fix", fix))
    read = read_fields(fields, direction, column=column, unit=unit, stations=stations, lanes=lanes, timezone=timezone)
    shown = _show_read(read)
    with terminal.progress_bar("Fitting") as progress:
        fit = calibrate(read, model=model, equilibrium=equilibrium, progress=progress, **settings)
    case_path, samples_path = fit.save(out)
    print(fit.case.description, *fit.summary(), sep="\n  ")
    _show_notes(note for note in fit.notes if note not in shown)
    print(f"Wrote {case_path} and {samples_path}. Judge it on another field with `trafficuq validate`.")


def validate(
    case: Annotated[str, Argument(metavar="CASE", help="A TOML file with [units], such as calibrate writes.")],
    field: Annotated[list[str], Argument(metavar="FIELD...", help=_FIELD)],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the report and the prediction there.")] = None,
    model: Annotated[str | None, Option(metavar="arz|lwr", help="The traffic model [that of the fit, or arz].")] = None,
    cells: Cells = None,
    scheme: Scheme = None,
    samples: Annotated[int | None, Option(help="Realisations of the parameters [256; fewer on a large field].")] = None,
    max_gap: MaxGap = None,
    direction: Direction = None,
    column: Column = None,
    unit: Unit = None,
    stations: Stations = None,
    lanes: Lanes = None,
    timezone: Timezone = None,
) -> None:
    """Predict measured traffic from its first time and its two ends, and score that beside rivals without a model."""
    from ..cases import load_case
    from ..cases.detectors import read_field
    from ..reports import write_validation
    from ..reports.roads.words import BEYOND_FILTERS, side_by_side, verdict_on
    from ..validation import validate
    from . import terminal

    check_folder(out)
    settings = given(model=model, cells=cells, scheme=scheme, samples=samples, max_gap=max_gap)
    loaded = load_case(case)
    read = read_field(field, direction, column=column, unit=unit, stations=stations, lanes=lanes, timezone=timezone)
    shown = _show_read([read])
    with terminal.progress_bar("Predicting", after=2) as progress:
        validation = validate(loaded, read, progress=progress, **settings)
    rows = side_by_side(validation.scores).to_numpy().tolist()
    terminal.show_table(validation.findings.about["campaign"], ["", "", "MAE", "coverage", "CRPS"], rows)
    print(verdict_on(validation.scores), BEYOND_FILTERS, sep="\n", flush=True)
    _show_notes(row["note"] for row in validation.findings.rows.get("road_notes", []) if row["note"] not in shown)
    if out is not None:
        with terminal.progress_bar("Drawing") as progress:
            set_aside = write_validation(out, validation, progress=progress)
        terminal.show_report(out, set_aside)
