"""Measured traffic: fields of density and speed, and the series of one detector."""

from .field import Field, builtin_fields
from .loading import read_field

__all__ = ["Field", "builtin_fields", "read_field"]
