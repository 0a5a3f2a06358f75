"""How it is shown: tables, figures and one self-contained page, all from stored findings."""

from .page import write_report

__all__ = ["write_report"]
