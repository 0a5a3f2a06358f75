"""What errors are measured against, and how far that can be trusted."""

from .problems import at_final_time, has_exact, labels_of, on_grid
from .reference import Reference, read_reference, reference_jobs

__all__ = ["Reference", "at_final_time", "has_exact", "labels_of", "on_grid", "read_reference", "reference_jobs"]
