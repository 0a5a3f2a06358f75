"""Models against measured traffic: fit them to a field, and judge what they predict of another."""

from .fit import calibrate
from .fitted_case import Fit
from .prediction import Validation, validate

__all__ = ["Fit", "Validation", "calibrate", "validate"]
