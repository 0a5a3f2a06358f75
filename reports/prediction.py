"""The folder of a validation."""

from collections.abc import Callable
from pathlib import Path

from ..validation.calibration import Validation
from .page import write_report
from .tables import to_csv


def write_validation(
    folder: str | Path, validation: Validation, *, progress: Callable[[int, int, str], None] | None = None
) -> list[Path]:
    """Write the report of `validate` and its `tables/prediction.csv`.

    Args:
        folder: Where to write.
        validation: What `validate` returns.
        progress: Called with the figures done, their total and a title.

    Returns:
        The new names of any of the user's files that were in the way.
    """
    table = validation.prediction
    rounded = table.round({name: 6 for name in table.columns if name not in ("t", "x")})
    attachments = {"tables/prediction.csv": to_csv(rounded).encode()}
    return write_report(folder, validation.findings, progress=progress, attachments=attachments)
