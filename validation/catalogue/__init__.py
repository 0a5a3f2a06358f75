"""Solvers known to be right or wrong, which measure what the studies catch."""
