"""The statistics of exact solutions."""

from .exact import Exact

__all__ = ["Exact"]
