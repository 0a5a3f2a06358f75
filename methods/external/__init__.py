"""A user's deterministic solver, a function or a program, called on one problem without randomness."""
