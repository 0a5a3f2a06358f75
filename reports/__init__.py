"""How it is shown: tables, figures and one self-contained page, all from stored findings."""

from .diagram import plot_result
from .page import write_report
from .prediction import write_validation

__all__ = ["plot_result", "write_report", "write_validation"]
