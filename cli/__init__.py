"""The command line: argument parsing, progress and messages."""

from .app import main

__all__ = ["main"]
