"""The figures and statements of Herty and Iacomini's paper."""
