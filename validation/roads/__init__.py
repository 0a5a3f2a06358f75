"""Models against measured traffic: fit them to a field, and judge what they predict of another."""

from .calibration import Fit, calibrate
from .judging import Validation, validate

__all__ = ["Fit", "Validation", "calibrate", "validate"]
