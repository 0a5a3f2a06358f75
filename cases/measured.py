"""The released name of `detectors`."""

from .detectors import Field, builtin_fields, read_field

__all__ = ["Field", "builtin_fields", "read_field"]
