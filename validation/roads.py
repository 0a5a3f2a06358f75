"""The released name of `calibration`."""

from .calibration import Fit, Validation, calibrate, validate

__all__ = ["Fit", "Validation", "calibrate", "validate"]
