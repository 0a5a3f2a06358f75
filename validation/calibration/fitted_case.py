"""The outcome of a fit, and its two files."""

import hashlib
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from ...cases import Case, InputError
from ...cases.io.text import expanded
from ...methods.result import require_writable, writing

_DIGEST = "# The samples were written with the SHA-256 "


@dataclass(frozen=True)
class Fit:
    """What `calibrate` returns.

    Args:
        case: The first field's road, with the joint `samples` as its parameters, and the model discrepancy.
        parameters: A row for each: `parameter`, `unit`, `best`, its 95% confidence interval from `q025` to `q975`,
            whether it is identifiable (`determined`), a warning (`doubt`), and whether it was `held`.
        samples: Equally likely values of the parameters that were fitted.
        notes: Warnings about the data and the fit.
    """

    case: Case
    parameters: pd.DataFrame
    samples: pd.DataFrame
    notes: list[str]

    def save(self, path: str | Path) -> list[Path]:
        """Write the case, and its samples beside it as NAME-samples.csv. Returns both paths.

        Args:
            path: NAME.toml.
        """
        case_path, samples_path = destinations(path)
        data = self.case.to_dict()
        data["name"] = case_path.stem
        for name in self.samples:
            data["model"][name] = {"samples": samples_path.name, "column": name}
        units = dict(zip(self.parameters.parameter, self.parameters.unit, strict=True))
        headers = [f"{name} ({units[name]})" for name in self.samples]
        samples = self.samples.to_csv(index=False, header=headers, lineterminator="\n").encode()
        comments = "".join(f"# {line}\n" for each in self.summary() for line in textwrap.wrap(each, 116))
        comments += f"{_DIGEST}{hashlib.sha256(samples).hexdigest()}\n"
        order = ("name", "description", "units", "model", "calibration", "road", "initial")
        text = comments + _toml({key: data[key] for key in order})
        # The samples take their place last, so a failure to write the case leaves an earlier pair whole.
        with writing(samples_path) as new_samples:
            new_samples.write_bytes(samples)
            with writing(case_path) as new_case:
                new_case.write_text(text, encoding="utf-8", errors="replace")
        return [case_path, samples_path]

    def summary(self) -> list[str]:
        """A line for each parameter, and for the model discrepancy."""
        error, units = self.case.calibration and self.case.calibration.error, self.case.units
        assert error and units
        return [_described(row) for row in self.parameters.to_dict("records")] + [
            f"The model discrepancy is {min(own):.3g} to {max(own):.3g} {unit} (a standard deviation, by density)"
            for own, unit in ((error.density, units.density), (error.velocity, units.speed))
        ]


def _described(row: Mapping[Any, Any]) -> str:
    value = f"{row['parameter']} = {row['best']:.4g} {row['unit']}"
    if row.get("held"):
        return f"{value}, held"
    text = f"{value}, 95% confidence interval {row['q025']:.4g} to {row['q975']:.4g}"
    if row["doubt"]:
        return f"{text}. {'But' if row['determined'] else 'Not identifiable from the data:'} {row['doubt']}"
    return text


def destinations(path: str | Path, inputs: Sequence[str | Path] = ()) -> tuple[Path, Path]:
    """Where a fit is saved, or InputError if it cannot be."""
    case, where = expanded(path), f"out = {str(path)!r}"
    if case.suffix.lower() != ".toml":
        raise InputError(f"{where}: must end in .toml")
    samples = case.with_name(f"{case.stem}-samples.csv")
    for file in (case, samples):
        require_writable(file, where)
    if {case.resolve(), samples.resolve()} & {expanded(each).resolve() for each in inputs}:
        raise InputError(f"{where}: it or {samples.name} would replace a field. Choose another name")
    if samples.exists() and not _belongs_to(case, samples):
        raise InputError(
            f"{where}: the samples would replace {samples}, which is not what a fit of that name wrote. "
            "Choose another name, or move that file"
        )
    return case, samples


def _belongs_to(case: Path, samples: Path) -> bool:
    """Whether `case` is a fit that wrote `samples` as they are. The first releases recorded no digest."""
    try:
        text, digest = case.read_text("utf-8", "replace"), hashlib.sha256(samples.read_bytes()).hexdigest()
    except OSError:
        return False
    if _DIGEST in text:
        return _DIGEST + digest in text
    return bool(re.search(r"^\[calibration\]", text, re.MULTILINE)) and f'"{samples.name}"' in text


def _toml(table: Mapping[str, Any]) -> str:
    """With each array on one line. tomli-w gives each number its own, which makes 17,000 lines of a day's data."""
    return tomli_w.dumps(table, indent=1).replace("[\n ", "[").replace(",\n ", ", ").replace(",\n]", "]")
