"""Verification checks: invariants, observed orders, the extrapolated limit and error norms."""
