"""Stochastic collocation on tensor and sparse grids."""

from .collocation import Collocation

__all__ = ["Collocation"]
