"""Solvers that are known to be right or wrong. The suite is measured on them; `known.py` lists them all."""
