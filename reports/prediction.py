"""The folder of a validation."""

from collections.abc import Callable
from pathlib import Path

from ..validation.calibration import Validation
from .page import write_report
from .tables import to_csv


def write_validation(
    folder: str | Path, validation: Validation, *, progress: Callable[[int, int, str], None] | None = None
) -> list[Path]:
    """Write the report of `validate` and its `tables/prediction.csv`. Otherwise this is `write_report`."""
    table = validation.prediction
    rounded = table.round({name: 6 for name in table.columns if name not in ("t", "x")})
    attachments = {"tables/prediction.csv": to_csv(rounded).encode()}
    return write_report(folder, validation.findings, progress=progress, attachments=attachments)
