"""Intrusive stochastic Galerkin, in its tuned and its dense form."""

from .galerkin import Galerkin

__all__ = ["Galerkin"]
